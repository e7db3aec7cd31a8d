import numpy as np
import pandas as pd
import pytest

from tailnest.errors import InputError
from tailnest.reading.datasets import File, read


def fields(frame, names=("Price", "Ticker")):
    parts = {"Close": frame + 7, "Adj Close": frame, "High": frame + 9, "Volume": frame * 0}
    return pd.concat(parts, axis=1, names=names)


def by_ticker(frame):
    return fields(frame).swaplevel(axis=1).sort_index(axis=1)


def long_form(frame, ticker="ticker", value="close"):
    return frame.reset_index().melt("date", var_name=ticker, value_name=value)


def under_header(frame, line):
    return frame.to_csv().replace("\n", f"\n{line}\n", 1)


def joined(frame, pattern):
    return fields(frame).set_axis([pattern.format(*pair) for pair in fields(frame).columns], axis=1).to_csv()


LAYOUTS = {
    "unnamed dates": lambda frame: frame.rename_axis(None).to_csv(),
    "dates last": lambda frame: frame.assign(date=frame.index).to_csv(index=False),
    "pandas row numbers": lambda frame: frame.reset_index().to_csv(),
    "R row names": lambda frame: frame.to_csv(sep=" ").removeprefix("date "),
    "padded": lambda frame: frame.to_csv().replace(",", " , ").replace("date", "DATE"),
    "titles": lambda frame: "My prices\nAs of,2014-11-03\nRows,8\n,,,\n" + frame.to_csv(),
    "a date for a title": lambda frame: "2014-11-03\n" + frame.rename_axis("").to_csv(),
    "footer": lambda frame: frame.to_csv() + ",,,\nSource: a vendor (2014)\n(c) 2014,all rights,reserved\n",
    "units": lambda frame: under_header(frame, ",USD,USD,USD"),
    "groups": lambda frame: ",Industry,,Staples\n" + frame.to_csv(),
    "a title over the values": lambda frame: ",Prices,,\n" + frame.to_csv(),
    "pasted together": lambda frame: frame[:4].to_csv() + "\n" + frame[4:].to_csv(),
    "blocks with dates last": lambda frame: (
        ",BA,,IBM,,KO\n"
        + pd.concat(
            [frame[[asset]].set_axis(["PX_LAST"], axis=1).assign(Date=frame.index) for asset in frame], axis=1
        ).to_csv(index=False)
    ),
    "a second date column": lambda frame: frame.assign(updated="2020-01-01").to_csv(),
    "long": lambda frame: long_form(frame).to_csv(index=False),
    "long by date": lambda frame: long_form(frame).sort_values(["date", "ticker"]).to_csv(index=False),
    "long with odd headings": lambda frame: long_form(frame, "Papier", "px").to_csv(index=False),
    "long with more fields": lambda frame: long_form(frame).assign(open=1, currency="USD").to_csv(index=False),
    "long, ticker first": lambda frame: long_form(frame)[["ticker", "close", "date"]].to_csv(index=False),
    "yfinance": lambda frame: fields(frame).to_csv(),
    "yfinance by ticker": lambda frame: by_ticker(frame).to_csv(),
    "old yfinance": lambda frame: fields(frame, None).to_csv(),
    "quantmod": lambda frame: joined(frame, "{1}.{0}"),
    "flattened": lambda frame: joined(frame, "{0}_{1}"),
    "Bloomberg's builder": lambda frame: under_header(
        frame.rename_axis(None), ",Last Price,Last Price,Last Price\nDates,PX_LAST,PX_LAST,PX_LAST"
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_clean_table(name, prices, read_text, assert_holds):
    table = read_text(LAYOUTS[name](prices))
    assert_holds(table, prices)
    assert table.warnings == ()


@pytest.mark.parametrize(
    ("name", "header", "line"),
    [
        ("{}.csv", "Date,Open,High,Low,Close,Adj Close,Volume", "{day:%Y-%m-%d},1,2,0.5,7,{price},0"),
        ("{}.CSV", "Date,Close/Last,Volume,Open,High,Low", "{day:%m/%d/%Y},${price},100,$1.00,$2.00,$0.50"),
        ("{} Historical Data (1).csv", "Date,Price,Open,Vol.,Change %", '{day:%m/%d/%Y},"{price:,}",1,1.2M,-0.1%'),
        ("{}.txt", "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen", "{day:%Y-%m-%d},1,2,0.5,{price},9"),
        ("x{}.txt", "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>", "{asset},D,{day:%Y%m%d},000000,1,{price},9"),
        ("x{}.csv", "Price,Close,Open\nTicker,{0},{0}\nDate,,", "{day:%Y-%m-%d},{price},1"),
        ("{}.csv", "date,close,volume,sma,rsi,macd", "{day:%Y-%m-%d},{price},9,1.5,50,0.1"),
        ("{}.csv", "", "{day:%Y-%m-%d},{price}"),
    ],
)
def test_a_folder_has_one_file_for_each_asset(name, header, line, prices, tmp_path, assert_holds):
    for asset, series in prices.items():
        lines = [line.format(day=day, price=price, asset=asset) for day, price in series.items()]
        (tmp_path / name.format(asset)).write_text("\n".join([header.format(asset), *lines]))
    (tmp_path / ".DS_Store").write_bytes(b"\0\1")
    assert_holds(read(tmp_path), prices)


def test_the_column_option_chooses_the_field(prices, read_text, assert_holds):
    assert_holds(read_text(fields(prices).to_csv(), column="close"), prices + 7)
    with pytest.raises(InputError, match="no column 'Mid'"):
        read_text(fields(prices).to_csv(), column="Mid")
    quotes = long_form(prices, value="bid").assign(ask=1).to_csv(index=False)
    with pytest.raises(InputError, match="Set `column` to one of .*bid, ask"):
        read_text(quotes)
    assert_holds(read_text(quotes, column="bid"), prices)


@pytest.mark.parametrize("names", ["A,,,B,", ",A,,,B"])
def test_blocks_keep_their_own_dates(names, read_text):
    table = read_text(
        f"{names}\nDate,PX_LAST,,Date,PX_LAST\n41935,1.5,,41936,10\n41936,#N/A N/A,,41939,11\n41939,2.5\n41940,3.5,,,"
    )
    assert table.assets == ("A", "B")
    assert table.dates.astype(str).tolist() == ["2014-10-23", "2014-10-24", "2014-10-27", "2014-10-28"]
    np.testing.assert_array_equal(table.values.T, [[1.5, np.nan, 2.5, 3.5], [np.nan, 10, 11, np.nan]])


@pytest.mark.parametrize(
    "names", [["NA", "NULL", "NAN"], ["LOW", "OPEN", "NAV"], ["7203", "0700", "6758"], ["DATA", "T", "TIME"]]
)
def test_a_ticker_is_a_ticker_whatever_it_spells(names, prices, read_text, assert_holds):
    frame = prices.set_axis(names, axis=1)
    assert_holds(read_text(frame.to_csv()), frame)
    assert_holds(read_text(long_form(frame).to_csv(index=False)), frame)
    assert read_text(frame.to_csv(index=False)).assets == tuple(names)


def test_one_column_without_dates_may_have_decimal_commas(read_text):
    table = read_text("DEMGBP\n0,125\n-0,25\n\n1,5\n", values="log_returns", percent=True)
    assert (table.assets, table.values[:, 0].tolist()) == (("DEMGBP",), [0.00125, -0.0025, 0.015])


def test_files_that_continue_each_other_are_joined_and_must_agree(prices, assert_holds):
    first, second = File("a.csv", prices[:5].to_csv().encode()), File("b.csv", prices[4:].to_csv().encode())
    assert_holds(read(second, first), prices)
    with pytest.raises(InputError, match="a.csv and c.csv both hold an asset named BA, with different .* 2014-10-29"):
        read(first, File("c.csv", (prices[4:] + 1).to_csv().encode()))


@pytest.mark.parametrize(
    ("write", "code", "message"),
    [
        (lambda frame: frame.assign(note="ok").to_csv(), "columns_ignored", "left out note"),
        (lambda frame: long_form(frame).to_csv(index=False).replace("KO", "ko", 1), "names_merged", "took ko for KO"),
        (lambda frame: frame.to_csv() + "\nticker,weight\nBA,0.5\n", "rows_skipped", "row 12 ('BA')"),
        (lambda frame: frame.assign(GONE=np.nan).to_csv(), "columns_ignored", "no values at all: GONE"),
        (lambda frame: frame.to_csv() + "Total,1,2,3\n", "rows_skipped", "row 10 ('Total')"),
        (lambda frame: frame.iloc[[0, 1, 1, *range(2, 8)]].to_csv(), "duplicate_dates", "repeats 2014-10-24"),
        (lambda frame: frame.iloc[[0, 2, 1, *range(3, 8)]].to_csv(), "unordered_dates", "row 4: 2014-10-24 follows"),
    ],
)
def test_what_is_left_out_or_put_right_is_reported(write, code, message, prices, read_text, assert_holds):
    table = read_text(write(prices))
    assert_holds(table, prices)
    assert [notice.code for notice in table.warnings] == [code]
    assert message in table.warnings[0].message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A,B,A\n2024-01-15,1,2,3", "columns 2 and 4 are both named A"),
        ("date,A\n2024-01-15,1\n2024-01-16,2\n2024-01-15,3", "rows 2 and 4: A has two different values on 2024-01-15"),
        ("date,ticker,close\n2024-01-15,A,1\n2024-01-15,A,2", "rows 2 and 3: A has two different values"),
        ("date,ticker,close\n2024-01-15,A,1\n2024-01-15,,2", "row 3 has values but no asset name"),
        ("date,A,B\n2024-01-15,1,2\n2024-01-16,1,000.5,2", "row 3 has 4 cells where the table has 3"),
        ("date,A,B\n2024-01-15,1,2\n2024-01-16,2\n2024-01-17,1,2", "row 3 has 2 cells where the table has 3"),
        ("date,A\n2024-01-15,118,32\n2024-01-16,118,52", "column 3 has numbers but no heading"),
        ("2024-01-15,1.5,2\n2024-01-16,1.6,2", "no row above it names the columns"),
        ("date,A,B\n2024-01-15,1,2\ndate,B,A\n2024-01-16,2,1", "row 3: 'date' is not a date"),
        ("Date,Close,Date,Close\n2024-01-15,1,2024-01-15,2", "no row gives each a name"),
        ("Date,Open,High,Low\n2024-01-15,1,2,1", "Set `column` to one of Open, High, Low"),
        ("ticker,2024-01-15,2024-01-16\nA,1,2", "dates run across the columns"),
        ("Gün,A\n15 Ocak 2024,1.5\n16 Ocak 2024,1.6", "row 2: '15 Ocak 2024' is not a date"),
        ("date,A,B\n2024-01-15,1.5 pts,2\n2024-01-16,1.6 pts,2.1", "row 2, column A: '1.5 pts' is not a number"),
        ("year,month,day,A\n2024,1,15,2.5", "join year, month and day"),
    ],
)
def test_a_table_that_could_be_misread_is_refused_with_the_place(text, message, read_text):
    with pytest.raises(InputError, match=message):
        read_text(text)


@pytest.mark.parametrize(("cells", "message"), [("1,000.5,2", "has 4 cells"), ("2", "has 2 cells")])
def test_a_fault_far_down_a_file_has_the_right_row_number(cells, message, read_text):
    lines = [f"{day:%Y-%m-%d},1.5,2" for day in pd.bdate_range("2020-01-01", periods=400)]
    lines[300] = lines[300][:11] + cells
    lines[200:200] = ["", "a note"]
    with pytest.raises(InputError, match=f"row 305.*{message}"):
        read_text("\n".join(["Title", "date,A,B", *lines]))


def test_a_run_of_rows_without_their_last_cells_is_padded_and_reported(read_text):
    table = read_text("date,A,B\n2024-01-15,1.5\n2024-01-16,1.6\n2024-01-17,1.7,2\n")
    np.testing.assert_array_equal(table.values, [[1.5, np.nan], [1.6, np.nan], [1.7, 2]])
    assert [notice.code for notice in table.warnings] == ["short_rows"]


def test_the_reading_says_what_was_decided(prices):
    text = "Kurse für 2014\n" + prices[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    reading = read(File("kurse.csv", text.encode("cp1252"))).reading
    (file,) = reading.files
    assert (file.encoding, file.separator, file.decimal, file.date_format) == (
        "cp1252",
        "semicolon",
        "comma",
        "day first",
    )
    assert (file.layout, file.newest_first, file.skipped_rows, file.rows, file.assets) == ("wide", True, 1, 8, 3)
    assert "kurse.csv: cp1252 text, separated by semicolons" in reading.summary
