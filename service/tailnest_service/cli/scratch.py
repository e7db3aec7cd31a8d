"""Somewhere to write, for a process whose code and user folder are read-only. It must be settled before numba loads."""

import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

import tailnest
from tailnest_workers.errors import SetupError

_SHARED_MEMORY = Path("/dev/shm")


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _temporary_folder() -> Path:
    with suppress(FileNotFoundError):
        return Path(tempfile.gettempdir())
    if not (_SHARED_MEMORY.is_dir() and _can_write(_SHARED_MEMORY)):
        raise SetupError("There is no folder for temporary files. Set TMPDIR to one that can be written.")
    os.environ["TMPDIR"] = str(_SHARED_MEMORY)
    return _SHARED_MEMORY


def _private_folder(within: Path) -> Path:
    """Kernels are code, so a folder that anyone else could have written is not used."""
    folder = within / f"tailnest-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
        return folder
    return Path(tempfile.mkdtemp(prefix="tailnest-kernels-", dir=within))


def _copy_kernels(source: Path, target: Path) -> None:
    for file in source.glob("*/*.nb[ic]"):
        copy = target / file.relative_to(source)
        if not copy.exists():
            copy.parent.mkdir(exist_ok=True)
            # Another process may be loading from here already, and must never find half a file.
            shutil.copyfile(file, unfinished := copy.with_suffix(f".{os.getpid()}"))
            unfinished.replace(copy)


def _can_cache(named: str | None) -> bool:
    if named:
        return _can_write(Path(named))
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return _can_write(Path(tailnest.__file__).parent / "__pycache__") or (
        user_cache.is_absolute() and _can_write(user_cache / "numba")
    )


def arrange() -> None:
    """If numba would find no folder for its cache, give it one, with the kernels of a read-only NUMBA_CACHE_DIR."""
    if os.name != "posix":
        return
    temporary, named = _temporary_folder(), os.environ.get("NUMBA_CACHE_DIR")
    if _can_cache(named):
        return
    folder = _private_folder(temporary)
    if named:
        # What cannot be copied is compiled again.
        with suppress(OSError):
            _copy_kernels(Path(named), folder)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
