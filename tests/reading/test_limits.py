import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tailnest.errors import LimitError
from tailnest.reading.datasets import File, read


def table_of(rows, assets):
    values = np.arange(1, rows * assets + 1).reshape(rows, assets) + 0.5
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=rows, name="date")).add_prefix("A")


def workbook(frame):
    buffer = io.BytesIO()
    frame.to_excel(buffer)
    return buffer.getvalue()


def long_form(frame):
    return frame.reset_index().melt("date", var_name="ticker", value_name="close")


WRITERS = {
    "csv": lambda frame: ("Title\n" + frame.to_csv() + "Footer\n").encode(),
    "undated": lambda frame: frame.to_csv(index=False).encode(),
    "long": lambda frame: long_form(frame).to_csv(index=False).encode(),
    "json": lambda frame: json.dumps({"series": frame.to_dict("list")}).encode(),
    "long json": lambda frame: long_form(frame).to_json(orient="records", date_format="iso").encode(),
    "parquet": lambda frame: frame.to_parquet(),
    "long parquet": lambda frame: long_form(frame).to_parquet(),
    "xlsx": workbook,
}


@pytest.mark.parametrize("name", WRITERS)
def test_rows_and_assets_are_read_up_to_their_limits_and_refused_past_them(name, monkeypatch):
    monkeypatch.setenv("TAILNEST_MAX_ROWS", "20")
    monkeypatch.setenv("TAILNEST_MAX_ASSETS", "5")
    assert read(File("p", WRITERS[name](table_of(20, 5)))).values.shape == (20, 5)
    with pytest.raises(LimitError, match="limit of 20 rows.*TAILNEST_MAX_ROWS"):
        read(File("p", WRITERS[name](table_of(21, 5))))
    with pytest.raises(LimitError, match="limit of 5 assets.*TAILNEST_MAX_ASSETS"):
        read(File("p", WRITERS[name](table_of(20, 6))))


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("p.csv", content)
    return buffer.getvalue()


def sparse_long():
    days = pd.bdate_range("2020-01-01", periods=500).strftime("%Y-%m-%d")
    return ("date,ticker,close\n" + "".join(f"{day},A{row},1\n" for row, day in enumerate(days))).encode()


@pytest.mark.parametrize(
    "write",
    [
        lambda: gzip.compress(b"A\n" + b"1.5\n" * 30_000),
        lambda: gzip.compress(gzip.compress(b"A\n" + b"1.5\n" * 30_000)),
        lambda: zipped(b"A\n" + b"1.5\n" * 30_000),
        lambda: workbook(table_of(400, 10)),
        lambda: pd.DataFrame(np.ones((5000, 4))).add_prefix("A").to_parquet(),
        lambda: pd.DataFrame({"A": 1.5, "note": ["x" * 5000] * 100}).to_parquet(),
        sparse_long,
    ],
)
def test_a_small_file_that_unpacks_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setenv("TAILNEST_MAX_UPLOAD_BYTES", "100000")
    content = write()
    assert len(content) < 50_000
    with pytest.raises(LimitError, match="limit of 100,000 bytes"):
        read(File("p", content))


def test_the_byte_limit_counts_all_files_together(prices, monkeypatch):
    file = File("p", prices.to_csv().encode())
    monkeypatch.setenv("TAILNEST_MAX_UPLOAD_BYTES", str(2 * len(file.content)))
    assert read(file, file).values.shape == (8, 3)
    with pytest.raises(LimitError, match="with the files before it"):
        read(file, file, file)


@pytest.mark.parametrize("start", ["[", '{"series":', '[{"a":'])
@pytest.mark.parametrize("padding", [0, 70_000])
def test_very_deep_json_is_refused(start, padding):
    with pytest.raises(LimitError, match="nested past the limit"):
        read(File("p", ("[" + " " * padding + start * 1500).encode()))


def test_a_stray_cell_in_the_far_corner_of_a_sheet_cannot_exhaust_memory():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(buffer)
    with pytest.raises(LimitError, match="stray cell"):
        read(File("p.xlsx", buffer.getvalue()))
