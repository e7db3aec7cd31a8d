"""Returns simulated and fitted by arch, and the calls that the margin tests share."""

import numpy as np
import pandas as pd
from arch import univariate

from tailnest.margins.fitting import fit_margins
from tailnest.margins.spec import Margins
from tailnest.notices import collecting


def simulated(days=1000, seed=0, parameters=(0.03, 0.04, 0.04, 0.12, 0.86, 6.0, -0.25)):
    """Decimal returns from GJR with skewed t innovations: mu, omega, alpha, gamma, beta, nu and skew, in percent."""
    model = univariate.ConstantMean(
        volatility=univariate.GARCH(1, 1, 1), distribution=univariate.SkewStudent(seed=np.random.default_rng(seed))
    )
    return model.simulate(np.array(parameters), days)["data"].to_numpy() / 100


def crisis(market_data):
    return pd.read_csv(market_data / "dow30_crisis_log_returns.csv", index_col=0)


def fit(returns, previous=None, reselect=True, **spec):
    """The margins of one series or of several columns, named A, B, ..., and the warnings by code."""
    returns = np.asarray(returns).reshape(len(returns), -1)
    assets = [chr(65 + j) for j in range(returns.shape[1])]
    with collecting() as notices:
        fitted = fit_margins(Margins(**spec), returns, assets, previous, reselect)
    return fitted, {notice.code: notice.message for notice in notices}
