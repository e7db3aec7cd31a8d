"""Recognising a file's format by its content."""

import dataclasses
import re

from tailnest.errors import InputError
from tailnest.market import FileReading
from tailnest.reading.files import Allowance, Unpacked
from tailnest.reading.formats.decoding import decode
from tailnest.reading.formats.delimited import delimited_grid
from tailnest.reading.formats.frames import parquet_grid
from tailnest.reading.formats.json_tables import json_grid, json_in, load_json
from tailnest.reading.formats.workbooks import workbook_grids
from tailnest.reading.grid import Grid
from tailnest.reading.options import ReadOptions

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(rb"\s*<(?:!doctype|html|head|table|\?xml|meta)", re.IGNORECASE)


def grids_of(file: Unpacked, options: ReadOptions, allowance: Allowance) -> list[Grid]:
    """The file's grid; a workbook has one for each sheet."""

    def about(kind: str, encoding: str | None = None) -> FileReading:
        return FileReading(name=file.name, format=kind, compression=file.compression, encoding=encoding)

    if file.content.startswith(_WORKBOOK_STARTS):
        return workbook_grids(file.content, about("workbook"), options.sheet)
    if file.content.startswith(b"PAR1") and b"\0" in file.content:
        return [parquet_grid(file.content, about("parquet"), allowance)]
    text = decode(file.content, options.encoding, file.label)
    if _MARKUP.match(text.utf8):
        raise InputError(
            f"{file.label} is a web page or XML, whatever its name says. Open it in a spreadsheet and save it as "
            "xlsx or CSV; if it is an error page, download the data again."
        )
    if document := json_in(text.utf8):
        grid = json_grid(load_json(document, file.label), about("json", text.encoding))
    else:
        grid = delimited_grid(text.utf8, about("text", text.encoding))
    return [dataclasses.replace(grid, encoding_guessed=text.guessed)]
