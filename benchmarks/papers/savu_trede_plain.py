"""Savu and Trede's test of a Gumbel null at d = 5 and n = 200, by a second implementation that shares no code with
the product: NumPy, Kanter's stable draws, the density's polynomial and a golden-section search. Each sample
has one bootstrap replication, and those are pooled into one critical value.
"""

import math

import numpy as np
from scipy import special

from benchmarks.harness import Row
from benchmarks.studies.gof_tables import observed_and_replicated
from tailnest.copulas import ArchimedeanModel, Observations

ROWS, ASSETS, TAU, BINS = 200, 5, 0.3, 20
CELLS = {"gumbel": (0.029, 40), "gaussian": (0.06, 40), "t2": (0.05, 240)}
"""The printed rate, and the hundreds of samples here."""


def gumbel(theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One sample for each theta, on a scale that keeps the ranks."""
    a = 1 / theta[:, None, None]
    angle, e = rng.uniform(0, np.pi, (len(theta), ROWS, 1)), rng.exponential(size=(len(theta), ROWS, 1))
    frailty = np.sin(a * angle) / np.sin(angle) ** (1 / a) * (np.sin((1 - a) * angle) / e) ** ((1 - a) / a)
    return -rng.exponential(size=(len(theta), ROWS, ASSETS)) / frailty


def samples(name: str, count: int, rng: np.random.Generator) -> np.ndarray:
    if name == "gumbel":
        return gumbel(np.full(count, 1 / (1 - TAU)), rng)
    rho = math.sin(math.pi * TAU / 2)
    x = rho**0.5 * rng.normal(size=(count, ROWS, 1)) + (1 - rho) ** 0.5 * rng.normal(size=(count, ROWS, ASSETS))
    return x if name == "gaussian" else x / np.sqrt(rng.chisquare(2, (count, ROWS, 1)))


def polynomial(order: int, a: np.ndarray, x: np.ndarray) -> np.ndarray:
    """t^k |psi^(k)(t)| / psi(t) at x = t^a. Differentiating takes a term c x^j to c (a x^(j+1) + (k - a j) x^j)."""
    terms = [np.ones_like(a)]
    for k in range(order):
        terms = [
            a * lower + (k - a * j) * own for j, (lower, own) in enumerate(zip([0, *terms], [*terms, 0], strict=True))
        ]
    return sum(term * x**j for j, term in enumerate(terms))


def statistic(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's chi-square, and its estimate of theta."""
    log_depths = np.log(-np.log((data.argsort(axis=1).argsort(axis=1) + 1) / (ROWS + 1)))

    def argument(theta: np.ndarray) -> np.ndarray:
        return np.exp(theta[:, None, None] * log_depths).sum(axis=2)

    def likelihood(theta: np.ndarray) -> np.ndarray:
        t, a = argument(theta), 1 / theta[:, None]
        joint = (np.log(polynomial(ASSETS, a, t**a)) - t**a - ASSETS * np.log(t)).sum(axis=1)
        return joint + ROWS * ASSETS * np.log(theta) + theta * log_depths.sum(axis=(1, 2))

    low, high, golden = np.full(len(data), 1.0), np.full(len(data), 2.2), (3 - 5**0.5) / 2
    theta = low + golden * (high - low)
    best = likelihood(theta)
    for _ in range(14):
        trial = low + high - theta
        value = likelihood(trial)
        theta, beaten, best = (
            np.where(value > best, trial, theta),
            np.where(value > best, theta, trial),
            np.maximum(value, best),
        )
        low, high = np.where(beaten < theta, beaten, low), np.where(beaten < theta, high, beaten)
    a, edges = 1 / theta[:, None], np.arange(1, BINS + 1) / BINS
    kendall = edges * sum(polynomial(k, a, -np.log(edges)) / special.factorial(k) for k in range(ASSETS))
    expected = ROWS * np.diff(kendall, prepend=0.0)
    bins = (BINS * np.exp(-(argument(theta) ** a))).astype(int)
    observed = (bins[..., None] == np.arange(BINS)).sum(axis=1)
    return ((observed - expected) ** 2 / expected).sum(axis=1), theta


def rejection_rate(name: str, batches: int) -> tuple[float, float]:
    """With a standard error from resampling the samples."""
    rng, found = np.random.default_rng(1), []
    for _ in range(batches):
        observed, theta = statistic(samples(name, 100, rng))
        found.append(np.column_stack([observed, statistic(gumbel(theta, rng))[0]]))
    pairs = np.vstack(found)
    resampled = np.concatenate([pairs[None], pairs[rng.integers(len(pairs), size=(200, len(pairs)))]])
    rates = (resampled[..., 0] > np.quantile(resampled[..., 1], 0.95, axis=1, keepdims=True)).mean(axis=1)
    return rates[0], rates[1:].std()


def gap_to_product() -> float:
    """The median relative gap between the two implementations' statistics, on the same 100 Student t samples."""
    data, model = samples("t2", 100, np.random.default_rng(2)), ArchimedeanModel(family="gumbel", reflect="none")
    found = [observed_and_replicated(model, Observations.from_ranks("ABCDE", x), ["savu_trede"], 1, 1) for x in data]
    return float(np.median(np.abs(statistic(data)[0] / np.array(found)[:, 0, 0] - 1)))


def run() -> list[Row]:
    rows = [Row("Median gap to the product's statistic", f"{gap_to_product():.2%}")]
    for name, (printed, batches) in CELLS.items():
        rate, error = rejection_rate(name, batches)
        rows.append(Row(f"{name} data, {100 * batches:,} samples", f"{rate:.3f} ± {error:.3f}", f"printed: {printed}"))
    return rows
