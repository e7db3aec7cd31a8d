"""The price files that version 0.1.0 misread or refused, with their right values."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

FILES = Path(__file__).parents[1] / "fixtures" / "market_files"
RETURNS = {"values": "simple_returns"}
PERCENT = RETURNS | {"percent": True}
QUOTED, SPLIT = [100.5, 102.5, 101.5, 103.5, 104.5, 102.5], [100, 102, 101, 103, 104, 102]


@dataclass(frozen=True)
class Sample:
    asset: str
    right: pd.Series
    """Its prices or log returns, by date."""
    code: str | None = None
    """A warning that goes with it. Without one, the file has none."""
    options: dict = field(default_factory=dict)

    def check(self, dates, values, codes):
        assert [str(date)[:10] for date in dates] == list(self.right.index.strftime("%F"))
        np.testing.assert_allclose(np.array(values, float), self.right)
        assert self.code in codes if self.code else not codes


def files_of(name):
    return sorted((FILES / name).iterdir()) if (FILES / name).is_dir() else [FILES / name]


def _daily(values, first="2024-03-04", freq="B"):
    return pd.Series(values, pd.date_range(first, periods=len(values), freq=freq), float)


def _logs(percents, *dating):
    return np.log1p(_daily(percents, *dating) / 100)


_LATE = pd.read_csv(FILES / "p_french_late.csv", skiprows=4, na_values=["-99.99"])["Bbb"].tolist()
_KOREAN = _daily([14870, 14853, 14775, 14783, 14713, 14608], "2023-01-13")
SAMPLES = {
    "p_alpaca.json": Sample("p_alpaca", _daily(QUOTED)),
    "p_alpha_vantage.json": Sample("AAA", _daily(QUOTED) - 0.25),
    "p_binance_futures.csv": Sample("p_binance_futures", _daily(QUOTED, "2024-12-29", "D"), "weekend_rows"),
    "p_compustat.csv": Sample("AAA", _daily(SPLIT), "prices_adjusted"),
    "p_crsp_negative_prc.csv": Sample("BBB", _daily([50, 49, 51, 52, 50, 51]), "signs_dropped"),
    "p_crsp_ret_letter.csv": Sample("BBB", _logs([np.nan, -2, 4.0816, 1.9608, -3.8462, 2]), "missing_codes", RETURNS),
    "p_french_late.csv": Sample("Bbb", _logs(_LATE, "2023-01-16"), "missing_codes", PERCENT),
    "p_french_missing.csv": Sample("Bbb", _logs([-0.13, -0.47, np.nan, 0.53, -0.13, 0.2]), "missing_codes", PERCENT),
    "p_french_monthly.csv": Sample(
        "Aaa", _logs([-1.5, 0.5, -0.5, 1.5, 2.5, 0.5], "2023-10", "MS"), "not_daily", PERCENT
    ),
    "p_french_two_tables.csv": Sample("Aaa", _logs([-0.5, 0.17, -0.17, 0.5, 0.83, 0.17]), "second_table", PERCENT),
    "p_jp_adjusted.csv": Sample("p_jp_adjusted", _daily(SPLIT)),
    "p_korean_ohlcv_small.csv": Sample("p_korean_ohlcv_small", _KOREAN),
    "p_negative_one_asset.csv": Sample("OIL", _daily([-5.5, 49, 51, 52, 50, 51]), "not_positive"),
    "p_nse_udiff.csv": Sample("AAA", _daily(QUOTED)),
    "series": Sample("BBB", _daily([50.5, 49.5, 51.5]), "rows_skipped"),
    "stamps": Sample("AAA", _daily(QUOTED), "dates_shifted"),
}
