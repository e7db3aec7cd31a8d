"""A folder for temporary files, for this process and those that it starts."""

import os

from tailnest.numerics.scratch import temporary_folder
from tailnest_workers.errors import SetupError


def arrange() -> None:
    folder = temporary_folder()
    if folder is None:
        raise SetupError("There is no folder for temporary files. Set TMPDIR to one that can be written.")
    os.environ["TMPDIR"] = str(folder)
