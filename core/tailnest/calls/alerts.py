"""Serious warnings for a script that reads a figure and never looks at the result."""

import warnings

from tailnest.analyses.base import Result
from tailnest.notices import TailnestWarning


def warn_of_serious(result: Result) -> None:
    """As Python warnings, at the line that called the public function."""
    for notice in result.warnings:
        if notice.severity == "serious":
            warnings.warn(f"{notice.code}: {notice.message}", TailnestWarning, stacklevel=4)
