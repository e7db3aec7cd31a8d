"""Rolling GARCH(1,1)-t fits to 30 Dow stocks in windows of 1,158 days, over 25 calm days of 2007 and the last 25 of
the crisis data. Each run of days starts cold and goes on warm, for tailnest and for arch alike; tailnest's time
includes its residuals and warnings. multiarch has no warm start, so it is timed on each run's first day, without
standard errors. The other margins are timed on ten stocks."""

import time
import warnings
from collections.abc import Callable

import numpy as np
from arch import arch_model

from benchmarks.harness import Row, arch_unit, cpu_seconds, crisis_returns
from tailnest.margins.fitting import fit_margins
from tailnest.margins.spec import Margins
from tailnest.notices import collecting

WINDOW, DAYS, FIRST_DAYS = 1158, 25, (60, 475)
OTHERS = {
    "GJR": Margins(volatility="gjr"),
    "EGARCH": Margins(volatility="egarch"),
    "ARMA(1,1)": Margins(mean="arma"),
    "skewed t": Margins(innovations="skew_student"),
    "NIG": Margins(innovations="nig"),
    "variance gamma": Margins(innovations="variance_gamma"),
}

Windows = list[np.ndarray]


def _tailnest(windows: Windows, spec: Margins) -> np.ndarray:
    fitted, likelihoods = None, []
    with collecting():
        for window in windows:
            fitted = fit_margins(spec, window, [str(j) for j in range(window.shape[1])], fitted)
            likelihoods.append(fitted.log_likelihoods)
    return np.array(likelihoods)


def _arch(windows: Windows) -> np.ndarray:
    starts, likelihoods = [None] * windows[0].shape[1], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # yesterday's optimum can sit on a bound
        for window in windows:
            fits = [
                arch_model(100 * series, dist="t").fit(disp="off", starting_values=start, show_warning=False)
                for series, start in zip(window.T, starts, strict=True)
            ]
            starts = [fit.params.to_numpy() for fit in fits]
            likelihoods.append([fit.loglikelihood + WINDOW * np.log(100) for fit in fits])
    return np.array(likelihoods)


def _timed(work: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def _likelihood_row(peer: str, gains: np.ndarray) -> Row:
    worse, better = int((gains < -0.01).sum()), int((gains > 0.01).sum())
    measured = f"{worse} below and {better} above, of {gains.size:,}; the least difference is {gains.min():+.4f}"
    return Row(f"Log-likelihoods more than 0.01 from {peer}'s", measured, "none below", worse == 0)


def _against_multiarch(windows: Windows, cold: float, rolling: float) -> list[Row]:
    try:
        from multiarch import UnivariateSpec, fit_univariate
    except ImportError:
        return [Row("Against multiarch", "not measured: multiarch is not installed")]
    spec = UnivariateSpec(dist="t")

    def fits() -> list:
        return [fit_univariate(series, spec, compute_cov=False) for window in windows for series in window.T]

    theirs = cpu_seconds(fits, 1) / len(windows)
    # Its backcast moves with mu, so its likelihoods are not quite ours: judge its parameters on arch's definition.
    likelihoods = [
        arch_model(series, dist="t", rescale=False).fix(fit.params).loglikelihood
        for series, fit in zip(np.hstack(windows).T, fits(), strict=True)
    ]
    ours = np.concatenate([_tailnest([window], Margins())[0] for window in windows])
    return [
        Row("Cold fit against multiarch", f"{theirs / cold:.0f} times faster", "ahead", theirs > cold),
        Row("Rolling fits against multiarch", f"{theirs / rolling:.0f} times faster", "ahead", theirs > rolling),
        _likelihood_row("multiarch", ours - likelihoods),
    ]


def run() -> list[Row]:
    returns, assets = np.ascontiguousarray(crisis_returns().to_numpy()), list(crisis_returns())
    runs = [[returns[day : day + WINDOW] for day in range(first, first + DAYS)] for first in FIRST_DAYS]
    firsts, days = [windows[0] for windows in runs], len(runs) * DAYS

    def ours() -> np.ndarray:
        return np.vstack([_tailnest(windows, Margins()) for windows in runs])

    rolling = cpu_seconds(ours) / days
    cold = cpu_seconds(lambda: [_tailnest([window], Margins()) for window in firsts]) / len(runs)
    warm = (DAYS * rolling - cold) / (DAYS - 1)
    theirs, seconds = _timed(lambda: np.vstack([_arch(windows) for windows in runs]))
    ratio = seconds / days / rolling
    fitted, scores = fit_margins(Margins(), firsts[0], assets), np.linspace(-38, 38, 600)
    tables = cpu_seconds(lambda: [fitted.innovations_at(scores) for _ in range(20)]) / 20
    rows = [
        Row("Rolling fits against warm-started arch", f"{ratio:.0f} times faster", "100", ratio >= 100),
        _likelihood_row("arch", ours() - theirs),
        Row(
            "30 fits: warm, cold, and by arch", f"{1e3 * warm:.1f}, {1e3 * cold:.0f} and {1e3 * seconds / days:.0f} ms"
        ),
        Row("600 quantiles of each of 30 new laws", f"{1e3 * tables:.2f} ms"),
        *_against_multiarch(firsts, cold, rolling),
    ]
    few = [window[:, :10] for window in runs[-1][:6]]
    for name, spec in OTHERS.items():
        first = cpu_seconds(lambda spec=spec: _tailnest(few[:1], spec), 1) / 10
        later = (_timed(lambda spec=spec: _tailnest(few, spec))[1] / 10 - first) / 5
        measured = f"{later / arch_unit():.3f} and {first / arch_unit():.3f}"
        rows.append(Row(f"{name}: a warm and a cold fit, in cold arch GARCH-t fits", measured))
    return rows
