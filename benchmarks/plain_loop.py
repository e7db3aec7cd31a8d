"""The baseline: a day's forecast as it is usually written with arch and SciPy, from the same model as `student`."""

import time
import warnings

import numpy as np
from arch import arch_model
from scipy import optimize, stats


def _student_copula(uniforms: np.ndarray) -> tuple[np.ndarray, float]:
    """The correlation from Kendall's tau, and the degrees of freedom of highest likelihood."""
    assets = uniforms.shape[1]
    correlation = np.eye(assets)
    for row in range(assets):
        for column in range(row):
            tau = stats.kendalltau(uniforms[:, row], uniforms[:, column]).statistic
            correlation[row, column] = correlation[column, row] = np.sin(tau * np.pi / 2)

    def negative_log_likelihood(log_df: float) -> float:
        scores = stats.t.ppf(uniforms, np.exp(log_df))
        joint = stats.multivariate_t.logpdf(scores, shape=correlation, df=np.exp(log_df))
        return stats.t.logpdf(scores, np.exp(log_df)).sum() - joint.sum()

    found = optimize.minimize_scalar(negative_log_likelihood, bounds=(0.75, 4.6), options={"xatol": 0.01})
    return correlation, float(np.exp(found.x))


def _value_at_risk(window: np.ndarray, yesterday: dict[int, np.ndarray], simulations: int) -> float:
    """At 99%, for equal weights. Each margin starts from yesterday's parameters, and leaves today's there."""
    residuals, laws = [], []
    for asset, returns in enumerate(100 * window.T):
        fit = arch_model(returns, dist="t").fit(disp="off", starting_values=yesterday.get(asset), show_warning=False)
        mu, omega, alpha, beta, nu = yesterday[asset] = fit.params.to_numpy()
        variance = omega + alpha * fit.resid[-1] ** 2 + beta * fit.conditional_volatility[-1] ** 2
        residuals.append(fit.std_resid)
        laws.append((nu, mu / 100, np.sqrt(variance * (nu - 2) / nu) / 100))
    correlation, df = _student_copula(stats.rankdata(np.transpose(residuals), axis=0) / (len(window) + 1))
    uniforms = stats.t.cdf(stats.multivariate_t.rvs(shape=correlation, df=df, size=simulations, random_state=1), df)
    losses = -np.expm1(stats.t.ppf(uniforms, *np.transpose(laws))).mean(axis=1)
    return float(np.quantile(losses, 0.99))


def seconds_per_day(log_returns: np.ndarray, window: int, simulations: int, days: int = 5) -> float:
    """The CPU time of forecasting each of the last few days."""
    yesterday: dict[int, np.ndarray] = {}
    began = time.process_time()
    with warnings.catch_warnings():
        # arch objects when yesterday's parameters lie on a bound.
        warnings.simplefilter("ignore")
        for end in range(len(log_returns) - days, len(log_returns)):
            _value_at_risk(log_returns[end - window : end], yesterday, simulations)
    return (time.process_time() - began) / days
