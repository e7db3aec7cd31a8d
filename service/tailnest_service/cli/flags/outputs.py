"""Where a command's answer goes: the screen, a pipe, or files."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from tailnest.errors import InputError
from tailnest_service.cli.flags.groups import flag

STDOUT = Path("-")
_REPORT_FORMS = {"": "html", ".html": "html", ".htm": "html", ".xlsx": "xlsx", ".csv": "csv"}
_SUFFIXES = {"csv": (".csv", ".txt"), "xlsx": (".xlsx",)}

ReportFlag = Annotated[Path | None, flag("--report", "FILE", "Write the result as one HTML page.")]
JsonFlag = Annotated[bool, flag("--json", None, "Print everything as JSON.")]


def say(message: str) -> None:
    print("".join(character if character.isprintable() else " " for character in message), file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Outputs:
    as_json: JsonFlag = False
    csv: Annotated[Path | None, flag("--csv", "[FILE]", "Write the records as CSV, or print them.")] = None
    xlsx: Annotated[Path | None, flag("--xlsx", "FILE", "Write a workbook of every table.")] = None

    @property
    def has_room_for_tables(self) -> bool:
        return not self.as_json and self.csv != STDOUT

    def files(self, report: Path | None = None, inputs: Iterable[Path | None] = ()) -> Mapping[Path, str]:
        """The form of each file that is asked for. What could not be written is refused before the work begins."""
        if self.as_json and self.csv == STDOUT:
            raise InputError("--json and --csv would both print. Give --csv a file.")
        asked: dict[str, tuple[Path, str]] = {}
        for form, path in (("csv", self.csv), ("xlsx", self.xlsx)):
            if path is not None:
                if path.suffix and path.suffix.lower() not in _SUFFIXES[form]:
                    raise InputError(f"--{form}: the name of this file must end in .{form}; got {path}.")
                asked[f"--{form}"] = path, form
        if report is not None:
            if report.suffix.lower() not in _REPORT_FORMS:
                raise InputError(
                    f"--report: cannot write {report.suffix} files, only .html, .xlsx and .csv. For a PDF, print the "
                    ".html page from a browser."
                )
            asked["--report"] = report, _REPORT_FORMS[report.suffix.lower()]
        read = {path.resolve() for path in inputs if path is not None and path != STDOUT}
        for name, (path, form) in asked.items():
            if path.is_dir() or not path.parent.is_dir() or (path == STDOUT and form != "csv"):
                raise InputError(f"{name}: {path} is not a file in a folder that exists.")
            if path.resolve() in read:
                raise InputError(f"{name}: {path} is an input of this command, and would be overwritten.")
        return dict(asked.values())


def write(path: Path, content: str | bytes) -> None:
    from tailnest.presenting import save

    if path == STDOUT:
        sys.stdout.write(content if isinstance(content, str) else content.decode())
    else:
        save(path, content)
        say(f"Wrote {path}.")


def print_json(document: Any) -> None:
    # Ten times as fast as the standard library on the matrices of a large fit.
    from pydantic_core import to_json

    print(to_json(document, ensure_ascii=True, inf_nan_mode="null").decode())
