"""Somewhere to write, for a process whose code and user folder are read-only."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

_SHARED_MEMORY = Path("/dev/shm")


def can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def temporary_folder() -> Path | None:
    """Python's own, or else shared memory, which a read-only container can still write."""
    with suppress(FileNotFoundError):
        return Path(tempfile.gettempdir())
    if _SHARED_MEMORY.is_dir() and can_write(_SHARED_MEMORY):
        return _SHARED_MEMORY
    return None


def private_folder(name: str) -> Path | None:
    """A temporary folder that this user's processes share, and that nobody else could have written."""
    within = temporary_folder()
    if within is None or os.name != "posix":
        return None
    folder = within / f"{name}-{os.getuid()}"
    try:
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        found = folder.lstat()
        is_private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
        if is_private and can_write(folder):
            return folder
        return Path(tempfile.mkdtemp(prefix=f"{name}-", dir=within))
    except OSError:
        return None
