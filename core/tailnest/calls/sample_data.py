"""The data that installs with the package."""

import pandas as pd

from tailnest.errors import InputError, listed
from tailnest.market import SAMPLES


def load_sample(name: str = "demo") -> pd.DataFrame:
    """Daily prices to try things on, which need no download.

    `demo` is the S&P 500, the NASDAQ and WTI oil from 1999 to 2018; `book` is the S&P 500, WTI and the VIX from 2014;
    `sectors` is twelve simulated stocks in four sectors.
    """
    if name not in SAMPLES:
        raise InputError(f"There is no sample named {name!r}; there are {listed(list(SAMPLES))}.")
    return SAMPLES[name].table().to_frame()
