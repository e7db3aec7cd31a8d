import bz2
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from tailnest.errors import InputError
from tailnest.reading.datasets import File, read


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def rows_of(frame):
    return [["date", *frame.columns], *([day.to_pydatetime(), *row] for day, *row in frame.itertuples())]


def xls(frame):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, as_date = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for number, row in enumerate(rows_of(frame)):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, *([as_date] if number and not column else []))
    book.save(buffer)
    return buffer.getvalue()


def long_form(frame):
    return frame.reset_index().melt("date", var_name="ticker", value_name="close")


def body(frame):
    return json.dumps({"dates": list(frame.index.strftime("%Y-%m-%d")), "series": frame.to_dict("list")})


WRITERS = {
    "gzip": lambda frame: gzip.compress(frame.to_csv().encode()),
    "bzip2": lambda frame: bz2.compress(frame.to_csv().encode()),
    "xz": lambda frame: lzma.compress(frame.to_csv().encode()),
    "zip": lambda frame: zipped({"p.csv": frame.to_csv(), "__MACOSX/._p.csv": b"\0\5", "README.txt": "Prices"}),
    "xlsx": lambda frame: xlsx(Notes=[["Source", "a vendor"]], Prices=[["Closes"], [], *rows_of(frame)]),
    "xls": xls,
    "parquet": lambda frame: frame.to_parquet(),
    "parquet with dates in a column": lambda frame: frame.reset_index().to_parquet(),
    "long parquet": lambda frame: long_form(frame).to_parquet(),
    "parquet with two header levels": lambda frame: pd.concat({"Close": frame, "Open": frame + 1}, axis=1).to_parquet(),
    "gzipped parquet": lambda frame: gzip.compress(frame.to_parquet()),
    "json body": body,
    "json by column": lambda frame: frame.to_json(date_format="iso"),
    "json by column with Unix times": lambda frame: frame.set_axis(frame.index.as_unit("ms").asi8).to_json(),
    "json by row": lambda frame: frame.to_json(orient="index", date_format="iso"),
    "json split": lambda frame: frame.to_json(orient="split", date_format="iso"),
    "json table": lambda frame: frame.to_json(orient="table"),
    "json records": lambda frame: frame.reset_index().to_json(orient="records", date_format="iso"),
    "json lines": lambda frame: long_form(frame).to_json(orient="records", lines=True, date_format="iso"),
    "json rows": lambda frame: json.dumps(rows_of(frame), default=str),
    "json in utf-16": lambda frame: body(frame).encode("utf-16"),
    "json in a code fence": lambda frame: f"```json\n{body(frame)}\n```\n",
    "each line in quotes": lambda frame: "".join(f'"{line}"\n' for line in frame.to_csv().splitlines()),
    "spaces": lambda frame: frame.reset_index().to_string(index=False),
    "markdown": lambda frame: "".join(f"| {line.replace(',', ' | ')} |\n" for line in frame.to_csv().splitlines()),
    "old mac line ends": lambda frame: frame.to_csv(lineterminator="\r"),
    "doubled line ends": lambda frame: frame.to_csv(lineterminator="\r\r\n"),
    "declared separator": lambda frame: "sep=~\n" + frame.to_csv(sep="~"),
    "padded quotes": lambda frame: frame.to_csv(quoting=1).replace(",", ", "),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_is_recognised_by_content_alone(name, prices, assert_holds):
    content = WRITERS[name](prices)
    table = read(File("upload", content if isinstance(content, bytes) else content.encode()))
    assert_holds(table, prices)
    assert table.warnings == ()
    assert table.content_hash == read(prices).content_hash


@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame.rename_axis(None),
        lambda frame: frame.reset_index(),
        lambda frame: frame.reset_index().set_axis([3, 5, 8, 13, 21, 34, 55, 89]),
        lambda frame: frame.tz_localize("Asia/Tokyo"),
        lambda frame: frame.to_period("D"),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype("Float64"),
        lambda frame: long_form(frame).set_index(["date", "ticker"]),
        lambda frame: long_form(frame).pivot(index="date", columns="ticker", values="close"),
        lambda frame: pd.concat({"Close": frame, "Volume": frame * 0}, axis=1, names=["Price", "Ticker"]),
        lambda frame: [frame[asset] for asset in frame],
    ],
)
def test_dataframes_of_any_usual_shape_are_read(reshape, prices, assert_holds):
    assert_holds(read(reshape(prices)), prices)


def test_a_table_survives_to_frame_and_a_frame_without_dates_or_names_is_read(prices):
    assert read(read(prices).to_frame()).content_hash == read(prices).content_hash
    table = read(pd.DataFrame(prices.to_numpy()))
    assert (table.assets, table.dates) == (("0", "1", "2"), None)
    np.testing.assert_array_equal(table.values, prices)


def test_the_hash_tells_apart_values_dates_and_names(prices):
    changed = [prices, prices * 2, prices.shift(1, freq="B"), prices.rename(columns={"KO": "PEP"})]
    assert len({read(frame).content_hash for frame in changed}) == 4


@pytest.mark.parametrize(
    ("encoding", "heading", "name"),
    [
        ("utf-8-sig", "date", "Nestlé"),
        ("utf-16", "date", "Nestlé"),
        ("utf-16-le", "date", "Nestlé"),
        ("utf-16-be", "date", "Nestlé"),
        ("utf-32", "date", "Nestlé"),
        ("cp1252", "date", "Münchener Rück"),
        ("cp1251", "Дата", "Газпром"),
        ("cp932", "日付", "トヨタ"),
        ("gb18030", "日期", "贵州茅台"),
    ],
)
def test_names_are_right_in_any_usual_encoding(encoding, heading, name, prices, assert_holds):
    frame = prices.rename(columns={"KO": name}).rename_axis(heading)
    table = read(File("p.csv", frame.to_csv().encode(encoding)))
    assert_holds(table, frame)
    assert [notice.code for notice in table.warnings] == ([] if "utf" in encoding else ["encoding_guessed"])


def test_the_encoding_option_settles_a_code_page(prices):
    content = prices.rename(columns={"KO": "Żywiec"}).to_csv().encode("cp1250")
    table = read(File("p.csv", content), encoding="cp1250")
    assert (table.assets[2], table.warnings) == ("Żywiec", ())
    with pytest.raises(InputError, match="'zlib' is not known"):
        read(File("p.csv", content), encoding="zlib")


def test_two_sheets_of_prices_need_the_sheet_option(prices, assert_holds):
    file = File("p.xlsx", xlsx(Close=rows_of(prices), Open=rows_of(prices + 1)))
    with pytest.raises(InputError, match="Set `sheet` to one of Close, Open"):
        read(file)
    assert_holds(read(file, sheet="open"), prices + 1)
    with pytest.raises(InputError, match="no sheet 'Low'. Its sheets are Close, Open"):
        read(file, sheet="Low")


def test_a_sheet_for_each_asset_is_named_by_the_sheet(prices, assert_holds):
    sheets = {asset: rows_of(prices[[asset]].set_axis(["Close"], axis=1)) for asset in prices}
    assert_holds(read(File("p.xlsx", xlsx(**sheets))), prices)


def test_merged_header_cells_and_numbers_stored_as_text_are_read(prices, assert_holds):
    buffer = io.BytesIO()
    mixed = prices.astype(object)
    mixed.iloc[1, 1] = "1.005,89"
    pd.concat({"Open": prices + 1, "Close": mixed}, axis=1).to_excel(buffer)
    assert_holds(read(File("p.xlsx", buffer.getvalue())), prices)


def test_series_in_the_json_body_are_assets_whatever_their_names(read_text):
    table = read_text('{"series": {"Open": [1, 2.5], "Close": [null, 4], "day": [1, 2]}}')
    assert (table.assets, table.dates) == (("Open", "Close", "day"), None)
    np.testing.assert_array_equal(table.values, [[1, np.nan, 1], [2.5, 4, 2]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"date,BA\n", "no rows of data"),
        (b"<!DOCTYPE html><title>Too many requests</title>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (gzip.compress(b"date,BA\n" * 99)[:-9], "damaged"),
        ("date,Nestlé,Hermès\n2024-01-02,1,2\n".encode() + b"Z\xfcrich", "line 3: UTF-8 is mixed"),
        (b"PAR1\0\0\0\0PAR1", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b'{"dates": ["2024-01-02"], "series": {"A": [1, 2]}}', "A has 2 entries but dates has 1"),
        (b'{"series": {"A": [1], "A": [2]}}', "key 'A' twice"),
        (b'{"series": {"A": [1, true]}}', "row 2, column A: 'True' is not a number"),
        (b'{"series": {"A": [1, 1e999]}}', "not a finite number"),
        (b'{"series": {"A": [1]}, "name": "x"}', "unknown field 'name'"),
        (b'{"dates": ["2024-01-02", "soon"], "series": {"A": [1, 2]}}', "row 2: 'soon' is not a date"),
        (b'{"series": {"A": [1,', "not valid JSON"),
        (b'date,A,note\n2024-01-02,1,"open\n2024-01-03,2,\n2024-01-04,3,\n', "line 2: a quotation mark"),
    ],
)
def test_what_is_no_table_is_refused_with_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(File("upload", content))


def test_a_missing_path_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="Cannot read .*gone.csv"):
        read(tmp_path / "gone.csv")


def test_a_folder_within_a_folder_is_not_skipped_in_silence(prices, tmp_path):
    (tmp_path / "2015").mkdir()
    prices.to_csv(tmp_path / "prices.csv")
    assert [notice.code for notice in read(tmp_path).warnings] == ["folders_skipped"]
