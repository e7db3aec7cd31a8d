import numpy as np
import pandas as pd
import pytest

from tailnest import notices
from tailnest.errors import InputError
from tailnest.market import Selection, select
from tailnest.reading import File, read

DAYS = pd.bdate_range("2020-04-13", periods=8, name="date")
OIL = pd.DataFrame(
    {"WTI": [22.4, 20.1, 19.9, 19.8, 18.3, -37.6, 10.0, 13.8], "BA": [147, 141, 146, 134, 154, 143, 136, 135]}, DAYS
)


def warnings_of(table, **fields):
    with notices.collecting() as found:
        select(table, Selection(**fields))
    return {notice.code: notice for notice in found}


def test_a_negative_price_is_read_and_refused_only_where_it_is_used():
    table = read(OIL)
    assert table.values[5, 0] == -37.6
    assert "WTI (-37.6 on 2020-04-20)" in next(w.message for w in table.warnings if w.code == "not_positive")
    with pytest.raises(InputError, match=r"WTI, 2020-04-20: -37.6 is not a price.*market.changes.*2020-04-22.*assets"):
        select(table, Selection())
    assert select(table, Selection(start="2020-04-22")).values[0, 0] == pytest.approx(np.log(1.38))
    assert len(select(table, Selection(assets=["BA"])).values) == 7
    assert len(select(table, Selection(end="2020-04-17")).values) == 4


def test_the_days_around_a_negative_price_do_not_pass_for_returns():
    assert read(OIL[["WTI"]].iloc[4:7]).values[:, 0].tolist() == [18.3, -37.6, 10.0]


@pytest.mark.parametrize("scale", [0.01, 1, 10])
def test_a_file_of_returns_given_as_prices_is_refused(scale):
    values = scale * np.random.default_rng(0).standard_normal((60, 2))
    frame = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=60), ["A", "B"]).assign(RF=0.01)
    with pytest.raises(InputError, match="is not a price.*values=log_returns"):
        read(frame)


@pytest.mark.parametrize("name", ["USD_10Y", "DGS10", "10 Yr", "3 Mo", "^TNX", "US10Y", "Bund yield", "SOFR"])
def test_a_yield_is_not_modelled_as_a_price_in_silence(name):
    table = read(OIL[["BA"]].assign(**{name: [0.76, 0.75, 0.63, 0.61, 0.65, 0.63, 0.58, 0.62]}))
    assert warnings_of(table)["yields_as_prices"].severity == "serious"
    assert "yields_as_prices" not in warnings_of(table, assets=["BA"])


@pytest.mark.parametrize("name", ["3M", "F", "High Yield ETF", "EURUSD", "4300.T"])
def test_a_cheap_stock_is_no_yield(name):
    assert "yields_as_prices" not in warnings_of(read((OIL[["BA"]] / 100).set_axis([name], axis=1)))


def test_yields_with_percent_signs_are_read_in_percent_and_said_to_be():
    table = read(File("y.csv", b"date,Bund\n2024-01-15,2.21%\n2024-01-16,2.25%\n2024-01-17,2.31%\n"))
    assert table.values[:, 0].tolist() == [2.21, 2.25, 2.31]
    assert "percent_levels" in warnings_of(table)


@pytest.mark.parametrize("name", ["oil", "curve_usd_par", "curve_eur_zero_2019", "curve_jpy_jgb"])
def test_real_files_with_zero_and_negative_values_are_read_whole(market_data, name):
    expected = pd.read_csv(market_data / f"{name}.csv", index_col=0)
    table = read(market_data / f"{name}.csv")
    np.testing.assert_allclose(table.values, expected.to_numpy(), rtol=1e-12)
    assert "returns_as_prices" not in {notice.code for notice in table.warnings}
