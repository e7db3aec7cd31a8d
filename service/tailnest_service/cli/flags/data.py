"""The flags that say how to read data. They mirror `ReadOptions`, which is too slow to import for `--help`."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from pydantic import ValidationError

from tailnest.errors import explain
from tailnest_service.cli.flags.groups import flag


@dataclass(frozen=True)
class DataFlags:
    values: Annotated[str, flag("--values", "prices|log_returns|simple_returns|uniforms", "What the numbers are.")] = (
        "prices"
    )
    percent: Annotated[bool, flag("--percent", None, "Returns are in percent: 1.5 means 0.015.")] = False
    dates: Annotated[str | None, flag("--dates", "dmy|mdy|ymd", "The order, where no row shows it.")] = None
    times: Annotated[
        str | None, flag("--times", "written|midnight", "A timestamp's date: as written, or where it is midnight.")
    ] = None
    decimal: Annotated[str | None, flag("--decimal", ".|,", "The decimal mark, where no number shows it.")] = None
    encoding: Annotated[str | None, flag("--encoding", "NAME", "Of text that is not Unicode, such as cp1251.")] = None
    sheet: Annotated[str | None, flag("--sheet", "NAME", "The sheet of a workbook.")] = None
    column: Annotated[str | None, flag("--column", "NAME", "Where each asset has several, such as Close.")] = None

    def options(self) -> dict[str, Any]:
        """Checked, before anything slow is loaded."""
        from tailnest.reading import ReadOptions

        try:
            ReadOptions(**asdict(self))
        except ValidationError as error:
            raise explain(error) from None
        return asdict(self)
