"""Archimedean densities, fits and draws, in CPU time on one core.

The data are the ranks of the first 1,158 crisis returns of 30 stocks. A unit is one cold arch GARCH-t fit of as many
days. Densities at 10, 30 and 100 assets are of a Clayton HOPAC that adds one asset at each fork, the costliest shape.
The peer, rcopula, is timed on the same data if it is installed, with its standard errors turned off.
"""

import importlib.util
from functools import partial

import numpy as np

from benchmarks.harness import Row, arch_unit, cpu_seconds, crisis_returns
from tailnest import notices
from tailnest.copulas.archimedean import (
    FAMILIES,
    ArchimedeanCopula,
    ArchimedeanModel,
    HacModel,
    HopacModel,
    LshacModel,
)
from tailnest.copulas.base import Copula
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.numerics.random import exponentials

ROWS, DRAWS = 1158, 100_000


def _window(first: int = 0, assets: int = 30) -> Observations:
    """Ranked afresh each time, so that no fit finds Kendall's tau already cached."""
    returns = crisis_returns().iloc[first : first + ROWS, :assets]
    return Observations.from_ranks(list(returns), returns.to_numpy())


def _fit_seconds(model: CopulaModel, assets: int = 30, repeats: int = 3) -> float:
    return cpu_seconds(lambda: model.estimate(_window(assets=assets)), repeats)


def _in_units(measure: str, seconds: float, most: float | None = None) -> Row:
    units = seconds / arch_unit()
    measured = f"{units:.2f} units ({1e3 * seconds:,.1f} ms)"
    return Row(measure, measured) if most is None else Row(measure, measured, f"at most {most:g}", units <= most)


def _chain(dimension: int) -> Copula:
    children: list[object] = ["x0", "x1"]
    for j in range(2, dimension):
        children = [f"x{j}", {"theta": 0.5, "beta": 2.0 - 0.8 * j / dimension, "children": children}]
    return load_copula({"type": "archimedean", "family": "clayton", "theta": 0.5, "beta": 1.1, "children": children})


def _draw(copula: Copula) -> None:
    sampler, rng = copula._sampler(), np.random.default_rng(1)
    for start in range(0, DRAWS, sampler.block):
        sampler.draw(min(sampler.block, DRAWS - start), rng)


def _densities_and_fits() -> list[Row]:
    rows, values = [], _window().values
    for family in FAMILIES:
        model = HopacModel(family=family)
        seconds = cpu_seconds(partial(model.estimate(_window()).log_density, values))
        rows.append(_in_units(f"Log-likelihood of 1,158 rows, fitted 30-asset {family} HOPAC", seconds, 1))
        rows.append(_in_units(f"Top-Down {family} HOPAC fit, 30 assets", _fit_seconds(model), 30))
    for dimension in (10, 30, 100):
        copula = _chain(dimension)
        seconds = cpu_seconds(partial(copula.log_density, copula.sample(ROWS, seed=1)))
        rows.append(Row(f"Log-density, {dimension} assets", f"{1e6 * seconds / ROWS:.2f} µs a row"))
    rows.append(_in_units("HOPAC fit with `family: auto`, 30 assets", _fit_seconds(HopacModel(), repeats=1)))
    rows.append(_in_units("LSHAC fit, exhaustive, 6 assets", _fit_seconds(LshacModel(), 6, 1)))
    rows.append(_in_units("LSHAC fit, greedy, 30 assets", _fit_seconds(LshacModel(), 30, 1)))
    return rows


def _backtest_day() -> list[Row]:
    model, rng = HopacModel(family="clayton", method="pooled"), np.random.default_rng(1)
    copula, next_day = model.estimate(_window()), _window(1)
    drawing = cpu_seconds(partial(_draw, copula))
    # One exponential for each leaf, and an exponential and a uniform for each fork.
    count = len(copula.assets) + 2 * len(copula.forks())
    floor = cpu_seconds(lambda: [exponentials(rng, count, 1000).size for _ in range(DRAWS // 1000)])
    return [
        _in_units(
            "Warm pooled Clayton HOPAC refit, 30 assets", cpu_seconds(partial(model.reestimate, next_day, copula))
        ),
        Row("100,000 draws of it", f"{1e3 * drawing:.1f} ms, {drawing / floor:.1f} times its random numbers alone"),
    ]


def _against(measure: str, ours: float, theirs: float) -> Row:
    measured = f"{theirs / ours:.1f} times as fast ({1e3 * ours:,.1f} ms against {1e3 * theirs:,.1f} ms)"
    return Row(f"{measure}, against rcopula", measured, "faster", ours < theirs)


def _peer() -> list[Row]:
    if importlib.util.find_spec("rcopula") is None:
        return [Row("Against rcopula", "not measured: `pip install rcopula`")]
    import rcopula

    def mirrored(copula: ArchimedeanCopula, kind: type, fork: int = 0) -> object:
        subtrees = [mirrored(copula, kind, child) for child in copula.tree.subforks[fork]]
        return rcopula.NestedArchimedean(kind(copula.parameters[fork][0]), copula.tree.leaves[fork].tolist(), subtrees)

    rows, values = [], _window().values
    kinds = {"clayton": rcopula.ClaytonCopula, "gumbel": rcopula.GumbelCopula, "frank": rcopula.FrankCopula}
    for family, kind in kinds.items():
        theirs = cpu_seconds(partial(rcopula.fit, kind(dim=30), values, estimate_variance=False), 1)
        rows.append(_against(f"Flat {family} fit, 30 assets", _fit_seconds(ArchimedeanModel(family=family)), theirs))
    for family in ("clayton", "gumbel"):
        model = HacModel(family=family, method="itau")
        copula = model.estimate(_window())
        tree = mirrored(copula, kinds[family])
        theirs = cpu_seconds(partial(rcopula.fit_nested, tree, values), 1)
        rows.append(_against(f"Nested {family} fit by tau, 30 assets", _fit_seconds(model), theirs))
        theirs = cpu_seconds(partial(tree.rvs, DRAWS, random_state=1), 1)
        rows.append(_against(f"100,000 nested {family} draws", cpu_seconds(partial(copula.sample, DRAWS), 3), theirs))
    return rows


def run() -> list[Row]:
    with notices.collecting():
        return _densities_and_fits() + _backtest_day() + _peer()
