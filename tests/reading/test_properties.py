import contextlib
import csv
import gzip
import io
import json

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from tailnest.errors import InputError
from tailnest.reading.datasets import File, read

NAMES = st.sampled_from(["NA", "BRK.B", "7203", "Nestlé", "A, Inc.", "T", "LOW", "^GSPC", 'The "Q"', "BA US Equity"])
PRICES = st.integers(1, 10**8)
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]
DATE_FORMS = {
    "%Y-%m-%d": None,
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%d.%m.%y": "dmy",
    "%d %b %Y": None,
    "%Y%m%d": None,
}


@st.composite
def saved_tables(draw):
    """A table, the bytes that someone saved it as, and the options that describe them."""
    assets = draw(st.lists(NAMES, min_size=1, max_size=4, unique=True))
    dates = pd.bdate_range(
        draw(st.dates().map(lambda day: day.replace(1990 + day.year % 40, day=1))), periods=draw(st.integers(2, 16))
    )
    places = draw(st.integers(0, 4))
    values = np.array(draw(st.lists(PRICES, min_size=len(assets) * len(dates), max_size=len(assets) * len(dates))))
    values = values.reshape(len(dates), -1) / 10**places
    for row in draw(st.sets(st.integers(1, len(dates) - 1), max_size=2)) - {len(dates) - 1}:
        values[row, draw(st.integers(0, len(assets) - 1))] = np.nan
    (decimal, grouper), form = draw(st.sampled_from(MARKS)), draw(st.sampled_from(list(DATE_FORMS)))
    money, missing = draw(st.sampled_from(["{}", "${}", "{} €"])), draw(st.sampled_from(["", "NA", "#N/A N/A", "-"]))

    def spell(value):
        marked = f"{value:,.{places}f}".translate({ord(","): grouper, ord("."): decimal})
        return missing if np.isnan(value) else money.format(marked)

    days = list(zip(dates.strftime(form), values, strict=True))[:: draw(st.sampled_from([1, -1]))]
    if draw(st.booleans()):
        rows = [[draw(st.sampled_from(["Date", ""])), *assets], *([day, *map(spell, row)] for day, row in days)]
    else:
        cells = ([day, asset, spell(value)] for day, row in days for asset, value in zip(assets, row, strict=True))
        rows = [["date", "ticker", "close"], *cells]
    title, footer = (
        draw(st.sampled_from([[], [["Closing prices"], []]])),
        draw(st.sampled_from([[], [[], ["The end"]]])),
    )
    text = io.StringIO()
    separator, line_end = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=draw(st.sampled_from([0, 1])))
    writer.writerows(title + rows + footer)
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    options = {"dates": DATE_FORMS[form], "decimal": "point" if decimal == "." else "comma"}
    return pd.DataFrame(values, dates, assets), draw(st.sampled_from([bytes, gzip.compress]))(content), options


@settings(max_examples=200)
@given(saved_tables())
def test_a_generated_table_is_read_exactly_or_refused_with_the_option_that_settles_it(assert_holds, saved):
    frame, content, options = saved
    assert_holds(read(File("p", content), **options), frame)
    try:
        table = read(File("p", content))
    except InputError as error:
        assert "Set `decimal" in str(error) or "Set `dates" in str(error)
        return
    # A lone point before three digits is a decimal point, where nothing in the file hints at another locale.
    if not (options["decimal"] == "comma" and table.reading.files[0].decimal == "point"):
        assert_holds(table, frame)
    else:
        assert (frame.fillna(0) % 1 == 0).all(axis=None) and table.reading.files[0].separator != "semicolon"


@given(st.lists(st.floats(min_value=5e-324, allow_infinity=False), min_size=2, max_size=30))
def test_every_double_survives_text_exactly(numbers):
    text = "A\n" + "\n".join(map(repr, numbers))
    assert read(File("p", text.encode())).values[:, 0].tolist() == numbers


def gives_a_sound_table_or_our_error(content, **options):
    with contextlib.suppress(InputError):
        table = read(File("p", content), **options)
        assert table.values.shape[1] == len(set(table.assets)) > 0 and all(table.assets)
        assert not np.isinf(table.values).any()
        assert table.dates is None or (np.diff(table.dates).astype(int) > 0).all()
        table.reading.model_dump_json()


PIECES = [
    *["date", "Date", "ticker", "Close", "Open", "PX_LAST", "A", "B", "NA", "é", "sep=", "Total"],
    *["2024-01-15", "2024-01-16", "01/02/03", "41935", "20240117", "1 May 24", "1", "0", "1.5", "1,5", "-2%", "1e999"],
    *[",", ",", ",", ";", "\t", " ", "\n", "\n", "\n", "\r", '"', "\0"],
]
KEYS = st.sampled_from(["dates", "series", "date", "A", "columns", "data", "index", "ticker", "", "\ud800"])
DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*PIECES, "\ud800"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=10,
)
STARTS = st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"{", b"date,A\n"])


@settings(max_examples=500)
@given(
    st.builds(bytes.__add__, STARTS, st.binary(max_size=60))
    | st.lists(st.sampled_from(PIECES), max_size=40).map(lambda pieces: "".join(pieces).encode())
    | st.lists(st.lists(st.sampled_from([*PIECES[:24], ""]), max_size=5).map(",".join), max_size=6)
    .map("\n".join)
    .map(str.encode)
    | DOCUMENTS.map(lambda document: json.dumps(document).encode()),
    st.sampled_from(["prices", "simple_returns"]),
)
def test_any_bytes_give_a_table_or_our_own_error(content, values):
    gives_a_sound_table_or_our_error(content, values=values)


def test_damaged_binary_files_give_a_table_or_our_own_error(prices):
    workbook = io.BytesIO()
    prices.to_excel(workbook)
    random = np.random.default_rng(8)
    for whole, trials in ((prices.to_parquet(), 150), (workbook.getvalue(), 40), (gzip.compress(b"A\n1\n2\n"), 30)):
        for _ in range(trials):
            content = np.frombuffer(whole, np.uint8).copy()
            content[random.integers(4, len(whole), 2)] = random.integers(0, 256, 2)
            gives_a_sound_table_or_our_error(content.tobytes())
