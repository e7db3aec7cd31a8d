"""Spreadsheets: xlsx, xlsb, xls and ods."""

import io
import marshal
import os
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

from tailnest import limits
from tailnest.errors import InputError, LimitError, listed
from tailnest.market import FileReading
from tailnest.reading.cells.column import Cells
from tailnest.reading.grid import Grid, check_width, grid_of
from tailnest.reading.vocabulary import TICKER_HINT, tidy_name

_SCRIPT = Path(__file__).with_name("workbook_process.py")
_SECONDS = 120
# Titles and footers that a sheet may have besides its rows.
_SPARE_ROWS = 200


def workbook_grids(content: bytes, about: FileReading, sheet: str | None) -> list[Grid]:
    """One grid for each visible sheet, or for the one named."""
    label = about.name or "The file"
    kind = _inspect_package(content, label, sheet) if content.startswith(b"PK") else "xls"
    names, sheets = _parse(content, label, sheet)
    if sheet is not None and not sheets:
        raise InputError(f"{label} has no sheet {sheet!r}. Its sheets are {listed(names)}.")
    grids = []
    for name in list(sheets):
        columns = sheets.pop(name)
        check_width(len(columns), f"{label}, sheet {name}")
        described = about.model_copy(update={"format": kind, "sheet": tidy_name(name)})
        grids.append(grid_of(described, [Cells.of(column) for column in columns]))
    if not grids:
        raise InputError(f"{label} has no visible sheet of cells.")
    return grids


def _inspect_package(content: bytes, label: str, sheet: str | None) -> str:
    """Name the format, and refuse what can be refused without parsing any cell."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            rows, long_table = [0], False
            for entry in package.infolist():
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile("unusual compression")
                # Reading to the end checks the checksum, and with it the size that was counted against the limit.
                with package.open(entry) as part:
                    count = 0
                    while piece := part.read(2**20):
                        if "sheets/" in entry.filename or "sharedStrings" in entry.filename:
                            long_table = long_table or (not count and bool(TICKER_HINT.search(piece, 0, 2**16)))
                            count += piece.count(b"</c></row>")
                    rows.append(count)
            names = package.namelist()
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError, OverflowError) as error:
        raise InputError(f"{label} is a damaged workbook ({error}).") from None
    if not long_table and sheet is None:
        limits.ROWS.check(max(rows) - _SPARE_ROWS, f"{label}, with {max(rows):,} rows on a sheet,")
    return "ods" if "mimetype" in names else "xlsb" if "xl/workbook.bin" in names else "xlsx"


def _parse(content: bytes, label: str, sheet: str | None) -> tuple[list[str], dict[str, list[list[object]]]]:
    memory = max(4 * limits.UPLOAD_BYTES.value, 2**29)
    command = [sys.executable, "-P", str(_SCRIPT), str(memory), *([] if sheet is None else [tidy_name(sheet)])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "RUST_BACKTRACE": "0"}
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS, env=environment)
    except subprocess.TimeoutExpired:
        raise InputError(f"{label} could not be parsed in {_SECONDS} seconds. Save the table as CSV.") from None
    if done.returncode == 0:
        return marshal.loads(done.stdout)
    if any(sign in done.stderr for sign in (b"memory allocation", b"MemoryError", b"Cell limit")):
        raise LimitError(
            f"{label}, once unpacked, is past the limit of {limits.UPLOAD_BYTES.value:,} bytes (set by "
            f"{limits.UPLOAD_BYTES.variable}). A stray cell far from the table can cause this, and so can damage."
        )
    if b"Password" in done.stderr:
        raise InputError(f"{label} is protected by a password. Save a copy without one.")
    cause = tidy_name(done.stderr.decode(errors="replace").strip().rpartition("\n")[2].partition(": ")[2])
    raise InputError(f"{label} is damaged, or is not a workbook ({cause[:200] or 'the parser gave up'}).")
