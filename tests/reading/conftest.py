import numpy as np
import pandas as pd
import pytest

from tailnest.reading.datasets import File, read


@pytest.fixture
def prices():
    """Three assets over a month's end, so that the dates show their order; one passes a thousand."""
    values = {
        "BA": [118.32, 118.52, 118.4, 119.85, 119.34, 120.05, 121.11, 122.2],
        "IBM": [995.98, 1005.89, 1015.69, 1007.35, 997.22, 998.07, 1008.12, 1018.0],
        "KO": [39.27, 39.44, 39.18, 38.98, 39.37, 39.79, 40.25, 40.19],
    }
    return pd.DataFrame(values, index=pd.bdate_range("2014-10-23", periods=8, name="date"))


@pytest.fixture
def read_text():
    return lambda text, name="prices.csv", **options: read(File(name, text.encode()), **options)


@pytest.fixture
def assert_holds():
    def check(table, frame):
        assert table.assets == tuple(frame.columns)
        np.testing.assert_array_equal(table.dates, frame.index.to_numpy().astype("datetime64[D]"))
        np.testing.assert_array_equal(table.values, frame.to_numpy())

    return check
