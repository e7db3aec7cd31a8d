"""Reading and selecting data.

Speed: CPU time of `read` (parsing, checks and quality warnings) over that of `pandas.read_csv` on the same bytes, told
the locale and with dates parsed. Growth: ten times the rows, each read in a fresh process; memory is the rise in peak
resident size over the imports. Limits: each oversized file is read in a fresh process whose address space is capped
at 1 GB; the figure is the CPU time from the call to the refusal. The prices are seeded random walks.
"""

import gzip
import io
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, cpu_seconds
from tailnest import limits
from tailnest.market.selection import Selection, select
from tailnest.notices import collecting
from tailnest.reading.datasets import File, read

_CHILD = """
import json, os, resource, sys
if sys.argv[2] == "capped":
    resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
from tailnest.reading.datasets import File, read
from tailnest.errors import InputError
from benchmarks.memory import peak_megabytes

read(File("warm", b"date,A\\n2024-01-02,1.5\\n2024-01-03,1.6"))
before, began, outcome = peak_megabytes(), sum(os.times()[:4]), "read"
try:
    read(sys.argv[1])
except InputError as error:
    outcome = str(error)
print(json.dumps([sum(os.times()[:4]) - began, peak_megabytes() - before, outcome]))
"""


def _prices(rows: int, assets: int) -> pd.DataFrame:
    steps = np.random.default_rng(1).normal(0, 0.003, (rows, assets))
    days = pd.Index((np.datetime64("1800-01-01") + np.arange(rows)).astype(str), name="date")
    return pd.DataFrame((1000 * np.exp(steps.cumsum(axis=0))).round(2), days).add_prefix("A")


def _long(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index().melt("date", var_name="ticker", value_name="close")


def _in_fresh_process(content: bytes, mode: str) -> tuple[float, float, str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_bytes(content)
        done = subprocess.run([sys.executable, "-c", _CHILD, path, mode], capture_output=True, text=True)
    return json.loads(done.stdout) if done.returncode == 0 else (0.0, 0.0, f"died: {done.stderr[-200:]}")


def _speed() -> Iterator[Row]:
    frame = _prices(20_000, 50)
    german = frame.set_axis(pd.to_datetime(frame.index).strftime("%d.%m.%Y"))
    cases = {
        "clean CSV": (frame.to_csv(), {"date_format": "%Y-%m-%d"}),
        "German CSV": (german.to_csv(sep=";", decimal=","), {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}),
        "long CSV": (_long(frame).to_csv(index=False), {"date_format": "%Y-%m-%d"}),
    }
    for name, (text, locale) in cases.items():
        content = text.encode()
        ours = cpu_seconds(lambda content=content: read(File("p", content)), 3)
        plain = cpu_seconds(lambda c=content, locale=locale: pd.read_csv(io.BytesIO(c), parse_dates=[0], **locale), 3)
        measured = f"{ours / plain:.1f} x pandas ({len(content) / ours / 1e6:.0f} MB/s)"
        yield Row(f"Read a {name} of a million prices", measured, "at most 4 x", ours < 4 * plain)

    table = read(_prices(4000, 30).mask(np.random.default_rng(2).random((4000, 30)) < 0.001))
    with collecting():
        seconds = cpu_seconds(lambda: select(table, Selection()), 21)
    plain = cpu_seconds(lambda: np.log(table.to_frame().dropna()).diff().corr(), 21)
    measured = f"{seconds / plain:.2f} x pandas' dropna, diff and corr ({1000 * seconds:.1f} ms)"
    yield Row("Select 30 assets by 4,000 rows, with every check", measured, "at most 1 x", seconds < plain)


def _growth() -> Iterator[Row]:
    frame = _prices(100_000, 30)
    writers: dict[str, Callable[[pd.DataFrame], bytes]] = {
        "CSV": lambda part: part.to_csv().encode(),
        "long CSV": lambda part: _long(part.iloc[:, :15]).to_csv(index=False).encode(),
        "Parquet": lambda part: part.to_parquet(),
    }
    for name, write in writers.items():
        small, large = (_in_fresh_process(write(frame[:rows]), "free") for rows in (10_000, 100_000))
        time, memory = large[0] / small[0], large[1] / small[1]
        measured = f"{time:.1f} x the time, {memory:.1f} x the memory ({large[1]:.0f} MB)"
        met = small[2] == large[2] == "read" and max(time, memory) < 13
        yield Row(f"Ten times the rows, {name}", measured, "about 10 x at most", met)


def _zipped(parts: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _workbook(rows: int, filler: bytes = b"") -> bytes:
    """An empty workbook with its sheet replaced, which is far quicker than writing the cells."""
    buffer = io.BytesIO()
    pd.DataFrame().to_excel(buffer)
    with zipfile.ZipFile(buffer) as empty:
        parts = {name: empty.read(name) for name in empty.namelist()}
    header = b'<row><c t="str"><v>date</v></c><c t="str"><v>A</v></c></row>'
    cells = b"".join(b"<row><c><v>%d</v></c><c><v>1.5</v></c></row>" % (10_000 + row % 90_000) for row in range(rows))
    sheet = b"<worksheet><sheetData>" + header + cells + filler + b"</sheetData></worksheet>"
    return _zipped(parts | {"xl/worksheets/sheet1.xml": sheet})


def _oversized() -> Iterator[tuple[str, bytes]]:
    size, rows, assets = limits.UPLOAD_BYTES.value, limits.ROWS.value + 1, limits.ASSETS.value + 1
    days = [day.encode() for day in _prices(rows, 1).index]

    def wide(days: list[bytes], width: int) -> bytes:
        header = b"date" + b"".join(b",A%d" % asset for asset in range(width))
        return (b",123.45" * width + b"\n").join([b"", *days, b""]).replace(b",123.45" * width, header, 1)

    def series(count: int, length: int) -> bytes:
        values = b"[" + b"123.45," * (length - 1) + b"1]"
        return b'{"series": {' + b",".join(b'"A%d": %s' % (asset, values) for asset in range(count)) + b"}}"

    yield "One byte too many", b"1" * (size + 1)
    yield "gzip that unpacks to 4 GB", gzip.compress(b"1.5\n" * 2**22) * 256
    yield "zip that unpacks past the limit", _zipped({"p.csv": b"1" * (size + 1)})
    yield "xlsx that unpacks past the limit", _workbook(1, b" " * size)
    yield "Parquet that unpacks to 400 MB", pd.DataFrame(np.ones((50_000, 1000), "int8")).add_prefix("A").to_parquet()
    yield "250 MB CSV with one row too many", wide(days, 350)
    yield "250 MB CSV with one asset too many", wide(days[:17_000], assets)
    yield "250 MB CSV of one column", b"A\n" + b"1.5\n" * 62_000_000
    yield "250 MB CSV of one line", b"A," * 125_000_000
    one_asset = b",A,123.45\n".join([*days, b""])
    yield "100 MB long CSV with one date too many", b"date,ticker,close\n" + one_asset * 50
    yield "xlsx with too many rows", _workbook(2 * rows)
    yield "Parquet with one row too many", _prices(rows, 30).to_parquet()
    yield "250 MB JSON with one row too many", series(350, rows)
    yield "250 MB JSON with one asset too many", series(assets, 17_000)
    yield "JSON 100 million levels deep", b"[" * 10**8


def _refusals() -> Iterator[Row]:
    for name, content in _oversized():
        seconds, _, outcome = _in_fresh_process(content, "capped")
        refused = "past the limit" in outcome
        measured = f"refused in {seconds:.2f} s" if refused else outcome
        yield Row(f"{name}, under a 1 GB cap", measured, "refused within 2 s", refused and seconds < 2)


def run() -> list[Row]:
    return [*_speed(), *_growth(), *_refusals()]
