"""From paths, folders and archives to plain files in memory, within the upload limit."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from tailnest import limits, notices
from tailnest.errors import InputError, listed

_STREAMS: dict[str, tuple[re.Pattern[bytes], Callable[[IO[bytes]], Any]]] = {
    "gzip": (re.compile(rb"\x1f\x8b"), gzip.open),
    "bzip2": (re.compile(rb"BZh[1-9]1AY&SY"), bz2.open),
    "xz": (re.compile(rb"\xfd7zXZ\x00"), lzma.open),
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_CLUTTER = re.compile(r"^(\.|~\$|readme|licen[cs]e|thumbs\.db$|desktop\.ini$)|\.(md|pdf)$", re.IGNORECASE)
_SUFFIXES = re.compile(r"(\.(csv|tsv|tab|txt|dat|prn|xls[xmb]?|ods|parquet|pq|jsonl?|gz|bz2|xz|zip))+$", re.IGNORECASE)
_DOWNLOAD_TAIL = re.compile(r"( (stock price history|historical data))?( \(\d+\))?$", re.IGNORECASE)
_MOST_NESTING = 3
_KEPT_UNMEASURED = 2**24


@dataclass(frozen=True)
class File:
    """A file held in memory. Its name names the asset where the content does not."""

    name: str
    content: bytes = field(repr=False)


@dataclass(frozen=True)
class Unpacked:
    name: str
    content: bytes = field(repr=False)
    compression: str | None = None

    @property
    def label(self) -> str:
        return self.name or "The file"


class Allowance:
    """Counts the files and unpacked bytes of one upload against the limits."""

    def __init__(self) -> None:
        self.spent = 0
        self.files = 0

    def check(self, size: int, subject: str) -> None:
        limits.UPLOAD_BYTES.check(self.spent + size, subject + (", with the files before it," if self.spent else ""))

    def spend(self, size: int, subject: str) -> None:
        self.check(size, subject)
        self.spent += size

    def count_file(self) -> None:
        self.files += 1
        limits.ASSETS.check(self.files, "The number of files")


def asset_name(file_name: str) -> str:
    """The asset that a file is named after: `BRK.B Historical Data (1).csv.gz` holds BRK.B."""
    return _DOWNLOAD_TAIL.sub("", _SUFFIXES.sub("", re.split(r"[/\\]", file_name)[-1]))


def _files_in(folder: Path) -> list[Path]:
    entries = sorted(entry for entry in folder.iterdir() if not _CLUTTER.search(entry.name))
    if inner := [entry.name for entry in entries if entry.is_dir() and not entry.name.startswith("__")]:
        notices.warn("folders_skipped", f"The folders in {folder.name} were not read: {listed(inner)}. Name each too.")
    return [entry for entry in entries if entry.is_file()]


def open_files(source: File | str | os.PathLike[str], allowance: Allowance) -> Iterator[Unpacked]:
    """Every file in a source, unpacked, one at a time."""
    if isinstance(source, File):
        name = "".join(filter(str.isprintable, source.name[-255:]))
        allowance.check(len(source.content), name or "The file")
        yield from _unpack(Unpacked(name, bytes(source.content)), allowance)
        return
    path = Path(source)
    try:
        paths = [path]
        if path.is_dir():
            paths = _files_in(path)
        if not paths:
            raise InputError(f"The folder {path} holds no data files.")
        allowance.check(sum(entry.stat().st_size for entry in paths), str(path))
        for entry in paths:
            with entry.open("rb") as stream:
                # A pipe has no size to check beforehand.
                content = stream.read() if entry.is_file() else _read_within(stream, allowance, entry.name)
            yield from open_files(File(entry.name, content), allowance)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror}.") from None


def _read_within(stream: IO[bytes], allowance: Allowance, subject: str) -> bytes:
    buffer = io.BytesIO()
    while piece := stream.read(2**20):
        allowance.check(buffer.tell() + len(piece), subject)
        buffer.write(piece)
    return buffer.getvalue()


def _inflated(open_stream: Callable[[], IO[bytes]], allowance: Allowance, subject: str) -> bytes:
    """A large stream is measured before it is kept, so that one past the limit costs next to no memory."""
    with open_stream() as stream:
        start = stream.read(_KEPT_UNMEASURED)
        size = len(start)
        allowance.check(size, subject)
        while piece := stream.read(2**20):
            size += len(piece)
            allowance.check(size, subject)
    if size == len(start):
        return start
    with open_stream() as stream:
        return stream.read(size)


def _unpack(file: Unpacked, allowance: Allowance, depth: int = 0) -> Iterator[Unpacked]:
    packing = next((name for name, (magic, _) in _STREAMS.items() if magic.match(file.content)), None)
    is_zip = file.content.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not packing and not is_zip:
        allowance.spend(len(file.content), file.label)
        allowance.count_file()
        yield file
        return
    if depth == _MOST_NESTING:
        raise InputError(f"{file.label} is an archive inside {depth} others: unpack it first.")
    if depth:
        # Archives inside archives would otherwise unpack for ever at no cost.
        allowance.spend(len(file.content), file.label)
    try:
        inner = [_inflate(file, packing, allowance)] if packing else _members(file, allowance)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{file.label} is a damaged or encrypted {packing or 'zip'} file ({error}).") from None
    if inner is None:
        allowance.count_file()
        yield file
    while inner:
        yield from _unpack(inner.pop(0), allowance, depth + 1)


def _inflate(file: Unpacked, packing: str, allowance: Allowance) -> Unpacked:
    unpacker = _STREAMS[packing][1]
    content = _inflated(lambda: unpacker(io.BytesIO(file.content)), allowance, f"{file.label}, once unpacked,")
    return Unpacked(file.name, content, packing)


def _members(file: Unpacked, allowance: Allowance) -> list[Unpacked] | None:
    """The files of a zip archive, or None if the archive is itself a workbook."""
    # Listing the members costs far more memory than they take up in the archive.
    limits.ASSETS.check(file.content.count(b"PK\x01\x02") // 8, f"The number of files in {file.label}")
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        entries = archive.infolist()
        size, subject = sum(entry.file_size for entry in entries), f"{file.label}, once unpacked,"
        allowance.check(size, subject)
        if {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & set(archive.namelist()):
            allowance.spend(size, subject)
            return None
        members = []
        for entry in sorted(entries, key=lambda entry: entry.filename):
            name = "".join(filter(str.isprintable, entry.filename.rpartition("/")[2][-255:]))
            if not name or _CLUTTER.search(name):
                continue
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # zipfile puts no bound on what one read of the other methods yields.
                raise InputError(f"{file.label} uses an unusual zip compression: pack it again with the default one.")
            with archive.open(entry) as stream:
                members.append(Unpacked(name, _read_within(stream, allowance, subject), "zip"))
    if not members:
        raise InputError(f"{file.label} is an archive that holds no data files.")
    return members
