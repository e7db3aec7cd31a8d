"""Saying in words how a dataset was read."""

from collections import Counter

from tailnest.errors import listed
from tailnest.market import FileReading, Reading
from tailnest.reading.options import ReadOptions

_LAYOUTS = {
    "wide": "a column for each asset",
    "long": "a row for each date and asset",
    "single_asset": "one asset",
    "fields_by_asset": "several columns for each asset",
    "blocks": "blocks side by side, each with its own dates",
}


def account_of(files: list[FileReading], options: ReadOptions) -> Reading:
    descriptions = [_describe(file) for file in files]
    sentences = []
    for description, _ in Counter(descriptions).most_common(3):
        names = [_name(file) for file, own in zip(files, descriptions, strict=True) if own == description]
        sentences.append(f"{listed(names, 3)}: {description}.")
    what = options.values.replace("_", " ") + (" in percent" if options.percent else "")
    summary = " ".join([*sentences, f"The values were taken as {what}."])
    return Reading(summary=summary, values=options.values, percent=options.percent, files=tuple(files))


def _name(file: FileReading) -> str:
    return (file.name or "The file") + (f" (sheet {file.sheet})" if file.sheet else "")


def _describe(file: FileReading) -> str:
    parts = [
        " ".join(filter(None, (file.encoding, file.format, file.compression and f"in {file.compression}"))),
        file.separator and f"separated by {file.separator.rstrip('s')}s",
        _LAYOUTS[file.layout],
        file.columns and f"read from {listed(file.columns, 3)}",
        file.adjusted_by and f"adjusted by {file.adjusted_by}",
        file.decimal and f"decimal {file.decimal}",
        f"dates ({file.date_format})" if file.date_format else "no dates",
        file.newest_first and "newest row first",
        file.skipped_rows and f"{file.skipped_rows} title or footer row{'s' * (file.skipped_rows > 1)} skipped",
    ]
    return ", ".join(part for part in parts if isinstance(part, str) and part)
