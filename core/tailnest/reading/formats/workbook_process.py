"""Run as a script: a workbook on standard input, its visible sheets' columns on standard output.

The parser is native code that aborts its process when a damaged or sparse workbook asks for too much memory, so it
gets a process of its own, with a cap. Importing nothing from tailnest keeps the start-up short.
"""

import contextlib
import io
import marshal
import sys
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _columns(rows: list[list[Any]]) -> list[list[Any]]:
    """Dates become ISO text, and empty cells None."""
    plain = (float, int, str)
    return [
        [(None if cell == "" else cell) if type(cell) in plain else str(cell) for cell in column]
        for column in zip(*rows, strict=True)
    ]


def main(memory: int, wanted: str | None = None) -> None:
    # Not every system has these caps.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {}
    for sheet in book.sheets_metadata:
        visible = sheet.visible == SheetVisibleEnum.Visible
        chosen = visible if wanted is None else sheet.name.strip().casefold() == wanted.strip().casefold()
        if chosen and sheet.typ == SheetTypeEnum.WorkSheet:
            sheets[sheet.name] = _columns(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
    sys.stdout.buffer.write(marshal.dumps((book.sheet_names, sheets)))


if __name__ == "__main__":
    main(int(sys.argv[1]), *sys.argv[2:])
