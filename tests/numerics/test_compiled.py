import os
import shutil
import subprocess
import sys
from pathlib import Path

import tailnest

CALLER = """
from tailnest.middle import offset
from tailnest.numerics.compiled import kernel

@kernel
def answer():
    return offset() + 1
"""
CALLEE = """
from tailnest.numerics.compiled import kernel

@kernel
def offset():
    return {}
"""


def test_a_cached_kernel_is_reused_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "tailnest"
    (package / "numerics").mkdir(parents=True)
    for source in (Path(tailnest.__file__).parent / "numerics").glob("*.py"):
        shutil.copy(source, package / "numerics")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    (package / "middle.py").write_text("from tailnest.callee import offset\n")
    code = "from tailnest.caller import answer; print(answer(), len(answer.stats.cache_hits))"
    printed = []
    for offset in (1, 1, 41):
        (package / "callee.py").write_text(CALLEE.format(offset))
        run = subprocess.run(
            [sys.executable, "-c", code],
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        printed.append(run.stdout.split())
    assert printed == [["2", "0"], ["2", "1"], ["42", "0"]]
