import numpy as np
import pytest

from tailnest.errors import InputError


def column(cells, separator=";", days=None):
    days = days or [f"2024-01-{day:02}" for day in range(15, 15 + len(cells))]
    return "\n".join(
        [f"date{separator}A", *(f'"{day}"{separator}"{cell}"' for day, cell in zip(days, cells, strict=True))]
    )


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "12.25"], [1234.5, 12.25]),
        (["1.234,5", "12,25"], [1234.5, 12.25]),
        (["1 234,5", "1\u00a0234\u00a0000"], [1234.5, 1234000]),
        (["1'234.5", "1’000"], [1234.5, 1000]),
        (["12,34,567.5", "999"], [1234567.5, 999]),
        (["$1,234.50", " $ 12 "], [1234.5, 12]),
        (["12,5 €", "1.000 €"], [12.5, 1000]),
        (["Fr. 12.50", "Fr. 13"], [12.5, 13]),
        (["EUR 1.5E+02", "EUR .5"], [150, 0.5]),
        (["１２.５", "+7"], [12.5, 7]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["998", "1,002"], [998, 1002]),
        (["998", "1.002"], [998, 1002]),
    ],
)
def test_numbers_are_read_in_any_notation(cells, numbers, read_text):
    assert read_text(column(cells)).values[:, 0].tolist() == numbers


def test_signs_and_percent_signs_give_decimal_returns(read_text):
    table = read_text(column(["−1,5 %", "(2,5%)", "3,5-%", "+4%", "0"]), values="log_returns")
    assert table.values[:, 0].tolist() == [-0.015, -0.025, -0.035, 0.04, 0]
    assert read_text(column(["1.5%", "2.5"]), values="log_returns", percent=True).values.tolist() == [[0.015], [0.025]]


def test_simple_returns_become_log_returns(read_text):
    table = read_text(column(["10.0", "-50.0"]), values="simple_returns", percent=True)
    assert table.holds == "log_returns"
    np.testing.assert_allclose(np.exp(table.values[:, 0]), [1.1, 0.5])


@pytest.mark.parametrize("cell", ["", " ", "NA", "n/a", "null", "NaN", "#N/A N/A", "#DIV/0!", "-", "—", ".", "$ -"])
def test_missing_values_are_gaps(cell, read_text):
    np.testing.assert_array_equal(read_text(column(["1.5", cell, "2.5"])).values[:, 0], [1.5, np.nan, 2.5])


def test_a_mark_that_may_mean_either_is_settled_by_the_file_or_the_option(read_text):
    text = column(["1.234", "1.250"])
    with pytest.raises(InputError, match="row 2, column A: the point in '1.234'.*`decimal=point`.*`decimal=comma`"):
        read_text(text)
    assert read_text(text, decimal="point").values[0, 0] == 1.234
    assert read_text(text, decimal="comma").values[0, 0] == 1234
    assert read_text(column(["1.234", "1.250"], ",")).values[0, 0] == 1.234
    assert read_text("date;A;B\n2024-01-15;1.234;2,5\n").values[0, 0] == 1234
    assert read_text('Datum,Zuletzt,Änderung %\n15.01.2024,"14.459","0,10%"\n').values[0, 0] == 14459
    with pytest.raises(InputError, match="the comma in '1,234'"):
        read_text(column(["1,234", "1,250"], ","))


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["12.5", "about 13"], {}, "row 3, column A: 'about 13' is not a number"),
        (["12.5", "13²"], {}, "row 3, column A: '13²' is not a number"),
        (["12.5", "1.2M"], {}, "'1.2M' is not a number"),
        (["12.5", "inf"], {}, "'inf' is not a number"),
        (["12.5", "13,5"], {}, "row 3, column A: '13,5' does not have the decimal mark of '12.5'"),
        (["12.5", "0,125"], {}, "'0,125' is not a number with a decimal point"),
        (["12.5", "13.5"], {"decimal": "comma"}, "'12.5' is not a number with a decimal comma"),
        (["£1.20", "121p"], {}, "'121p' is in another currency than '£1.20'"),
        (["0.012", "-0.027"], {}, "prices.csv, row 3, column A: -0.027 is not a price.*values=log_returns"),
        (["1.5%", "2.5%"], {}, "1.5% is not a price"),
        (["1.5", "2.5"], {"percent": True}, "`percent` is for returns"),
        (["1.5%", "2.5"], {"values": "log_returns"}, "2.5 has no percent sign"),
        (["0.5", "-1.5"], {"values": "simple_returns"}, "-1.5 as a simple return.*`percent=true`"),
        (["0.5", "1"], {"values": "uniforms"}, "1 is not a uniform"),
        (["0.5", "1"], {"values": "levels"}, "values: Input should be"),
    ],
)
def test_a_cell_that_cannot_be_right_is_refused_with_its_place(cells, options, message, read_text):
    with pytest.raises(InputError, match=message):
        read_text(column(cells), **options)


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%m/%d/%y",
        "%y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%Y%m%d 16:00",
        "%d-%b-%y",
        "%d%b%Y",
        "%B %d, %Y",
        "%a, %d %b %Y 17:30:00 GMT",
        "%m/%d/%Y 4:00 PM",
        "%Y-%m-%dT00:00:00+09:00",
        "%Y-%m-%d 23:30:00-05:00",
        "%Y-%m-%dT00:00:00.000Z",
        "%Y年%m月%d日",
    ],
)
def test_dates_are_read_in_any_form_and_keep_their_local_day(form, prices, read_text, assert_holds):
    written = prices.set_axis([day.strftime(form) for day in prices.index])
    assert_holds(read_text(written.iloc[::-1].to_csv()), prices)


@pytest.mark.parametrize("heading", ["Date", "", "Päiväys"])
@pytest.mark.parametrize("days", [["41935", "41936", "41939"], ["41935.0", "41936.0", "41939.0"]])
def test_serial_numbers_are_dates_under_any_heading(heading, days, read_text):
    table = read_text(column([1, 2, 3], days=days).replace("date", heading))
    assert table.dates.astype(str).tolist() == ["2014-10-23", "2014-10-24", "2014-10-27"]


def test_prices_that_look_like_serial_numbers_are_not_dates(read_text):
    table = read_text("NIKKEI,DOW\n38100,41935\n38350,41990\n38120,42400\n")
    assert (table.assets, table.dates) == (("NIKKEI", "DOW"), None)


@pytest.mark.parametrize(
    "days", [["3. März 2014", "1. Dez. 2014"], ["3 mars 2014", "1er déc. 2014"], ["3 de marzo de 2014", "1-dic-14"]]
)
def test_month_names_are_read_in_other_languages(days, read_text):
    assert read_text(column([1, 2], days=days)).dates.astype(str).tolist() == ["2014-03-03", "2014-12-01"]


def test_day_or_month_first_is_decided_by_the_whole_column_or_the_option(read_text):
    early = ["01/02/2024", "02/02/2024", "03/02/2024"]
    with pytest.raises(InputError, match=r"row 2: '01/02/2024' may be 2024-02-01 \(`dates=dmy`\) or 2024-01-02"):
        read_text(column([1, 2, 3], days=early))
    assert str(read_text(column([1, 2, 3], days=early), dates="mdy").dates[0]) == "2024-01-02"
    late = [*early * 100, "13/02/2024"]
    assert str(read_text(column([1] * 301, days=late)).dates[0]) == "2024-02-01"


@pytest.mark.parametrize(
    ("days", "options", "message"),
    [
        (["2024-02-28", "2024-02-30"], {}, "row 3: '2024-02-30' is not a date in the calendar"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], {}, "row 4: '01/15/2024' is not a date with the day first"),
        (["13/01/2024", "14/01/2024"], {"dates": "mdy"}, "row 2: '13/01/2024' is not a date with the month first"),
        (["2024-O1-15", "2024-01-16", "2024-01-17"], {}, "row 2: '2024-O1-15' is not a date"),
        (["2024-01-15", "2024-01-16", "2024-O1-17"], {}, "row 4: '2024-O1-17' is not a date"),
        (["2024-01-15", "", "2024-01-17"], {}, "row 3: there are values but no date"),
        (["2024-01-15", "12345", "2024-01-17"], {}, "row 3: '12345' is not a date"),
        (["Q1 2024", "Q2 2024"], {}, "row 2: 'Q1 2024' is not a date"),
        (["2024-11-01", "2024-12-01", "15/01/2024"], {}, "swaps day and month"),
    ],
)
def test_a_date_that_cannot_be_right_is_refused_with_its_row(days, options, message, read_text):
    with pytest.raises(InputError, match=message):
        read_text(column([1.5] * len(days), days=days), **options)
