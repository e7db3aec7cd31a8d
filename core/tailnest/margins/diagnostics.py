"""Whether the residuals look like independent draws from the fitted law."""

import math

import numpy as np
from scipy import special

from tailnest.margins.fitted import FittedMargins
from tailnest.margins.form import TAIL, persistence
from tailnest.notices import warn
from tailnest.numerics.compiled import Flags, Floats

# Three tests on each of dozens of assets would raise a false alarm in most jobs at the usual levels.
_ALARM = 0.001
_EDGE = 0.999
_WILD_NU = 2.5


def lags_for(days: int) -> int:
    return min(10, days // 5)


def autocorrelations(series: Floats, lags: int) -> Floats:
    """Lags 1 to `lags` by columns of `series`; zero for a column that never changes."""
    centred = (series - series.mean(axis=0)).T
    sums = np.array(
        [np.einsum("jt,jt->j", centred[:, lag:], centred[:, : len(series) - lag]) for lag in range(lags + 1)]
    )
    return sums[1:] / np.where(sums[0] > 0, sums[0], 1.0)


def ljung_box(series: Floats, fitted_lags: Floats | int = 0) -> tuple[Floats, Floats]:
    """Each column's Q = n (n + 2) sum of r_k^2 / (n - k), and its p-value (Ljung and Box, 1978)."""
    days, lags = len(series), lags_for(len(series))
    statistic = days * (days + 2) / (days - np.arange(1, lags + 1)) @ autocorrelations(series, lags) ** 2
    return statistic, special.chdtrc(np.maximum(lags - fitted_lags, 1), statistic)


def serial_correlation(fitted: FittedMargins) -> tuple[Floats, Floats]:
    """Ljung-Box on the residuals, with a degree of freedom less for each ARMA coefficient."""
    return ljung_box(fitted.residuals, np.array([float(sum(form.arma_order)) for form in fitted.forms]))


def uniformity(fitted: FittedMargins) -> tuple[Floats, Floats]:
    """Each asset's Kolmogorov-Smirnov distance of the transform from uniform, and its p-value by Stephens's formula."""
    uniforms = np.sort(fitted.uniforms().T)
    days = uniforms.shape[1]
    distance = np.abs(uniforms - (np.arange(days) + 0.5) / days).max(axis=1) + 0.5 / days
    return distance, _kolmogorov(distance, days)


def _kolmogorov(distance: Floats, days: int) -> Floats:
    return special.kolmogorov(distance * (days**0.5 + 0.12 + 0.11 / days**0.5))


def _law_p_values(fitted: FittedMargins) -> Floats:
    """Those of `uniformity` wherever they may raise the alarm. Every few residuals clear most of the rest."""
    days = fitted.window.days
    step, p_values = math.ceil(days**0.5 / 4), np.ones(len(fitted.assets))
    places = (np.arange(days) + 0.5) / days
    for j, (form, law, z) in enumerate(zip(fitted.forms, fitted.laws, np.sort(fitted.residuals.T), strict=True)):
        for every in (step, 1) if form.innovations != "empirical" else ():
            chosen = np.append(np.arange(0, days, every), days - 1)
            distance = np.abs(law.uniforms(z[chosen]) - places[chosen]).max() + (every - 0.5) / days
            p_values[j] = _kolmogorov(distance, days)
            if p_values[j] >= _ALARM:
                break
    return p_values


def warn_about_fit(fitted: FittedMargins) -> None:
    """Warn, once for all assets, of margins that fit badly or are on the edge of stationarity."""
    forms, parameters = fitted.forms, fitted.parameters
    modelled = ~fitted.calibration.stand_ins

    def names(flags: Flags) -> str:
        return fitted.names(flags & modelled)

    edge = [
        form.volatility != "ewma" and persistence(form, p) >= _EDGE for form, p in zip(forms, parameters, strict=True)
    ]
    if found := names(np.array(edge)):
        warn(
            "stationarity_edge",
            f"The volatility of {found} is on the edge of stationarity (persistence of {_EDGE} or more): it does not "
            "return to a long-run level. This matters little for one day, and more for long horizons.",
            "info",
        )
    has_nu = np.array([form.family.names[:1] == ("nu",) for form in forms])
    if found := names(has_nu & (parameters[:, TAIL] > 1 / _WILD_NU)):
        warn(
            "heavy_tails",
            f"The innovations of {found} have under {_WILD_NU} degrees of freedom. Their variance barely exists, so "
            "volatility overstates the usual move and ES is unsteady. Compare with nig or empirical innovations.",
        )
    tests = (
        (serial_correlation(fitted)[1], "returns of {} stay autocorrelated (try an arma mean)"),
        (ljung_box(fitted.residuals**2)[1], "volatility clustering is left in {} (try gjr or auto volatility)"),
        (_law_p_values(fitted), "the innovation law does not fit {} (try auto or empirical)"),
    )
    if findings := [text.format(found) for p_values, text in tests if (found := names(p_values < _ALARM))]:
        warn("poor_margin_fit", f"Some margins fit badly, at p < {_ALARM}: {'; '.join(findings)}.")
