"""From a copula's latent draws to each asset's innovation or return, through one table per asset."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from tailnest.copulas import LARGEST_UNIFORM, SMALLEST_UNIFORM, LatentLaw
from tailnest.margins import FittedMargins
from tailnest.numerics.compiled import Floats, Singles
from tailnest.numerics.tables import Grid, Tables, fill_gaps

_TABULATED_TAIL = 1e-7


class Marginals:
    """Maps draws, one row per asset, to `finish(asset, innovation)`: by table in the body and exactly in the tails."""

    def __init__(
        self,
        margins: FittedMargins,
        law: LatentLaw | None,
        finish: Callable[[np.ndarray, Floats], Floats] = lambda assets, innovations: innovations,
        tabulable: Callable[[Floats], np.ndarray] = np.isfinite,
    ) -> None:
        """`tabulable` picks the values near which `finish` is smooth."""
        self._margins, self._law, self._finish = margins, law, finish
        if law is None:
            grid = Grid.of_uniforms()
            uniforms = grid.nodes
        else:
            reach = min(-float(law.quantile(np.array(_TABULATED_TAIL))), 1e6)
            # A light latent tail crowds the margin's heavy one into few octaves, which need finer cells.
            grid = Grid.of_reals(reach, octave_bits=7 if reach < 6.5 else 6)
            uniforms = law.cdf(grid.nodes)
        # Only the lower half is accurate in the tail; the grid and the law are symmetric.
        lower = special.ndtri(uniforms[: uniforms.size // 2 + 1])
        values = finish(np.arange(len(margins.laws))[:, None], margins.innovations_at(np.append(lower, -lower[-2::-1])))
        values = np.where(tabulable(values), values, np.nan)
        # A law with kinks cannot be a cubic: its table stops at the uniform.
        self._kinked = [j for j, margin in enumerate(margins.laws) if not margin.smooth]
        values[self._kinked] = uniforms
        self._tables = Tables(grid, values)

    def __call__(self, draws: Floats | Singles) -> Floats:
        # Single precision would blur the upper tail of a kinked law's uniforms.
        values, missed = self._tables(np.asarray(draws, np.float64) if self._kinked else draws)
        for j in self._kinked:
            values[j] = np.where(np.isnan(values[j]), np.nan, self._at_uniforms(j, np.nan_to_num(values[j], nan=0.5)))
        if missed:
            fill_gaps(values, draws, lambda j, x: self._at_uniforms(j, x if self._law is None else self._law.cdf(x)))
        return values

    def _at_uniforms(self, asset: int, u: Floats) -> Floats:
        innovations = self._margins.laws[asset].quantile(np.clip(u, SMALLEST_UNIFORM, LARGEST_UNIFORM))
        return self._finish(np.array(asset), innovations)


def next_day_moves(
    margins: FittedMargins, law: LatentLaw | None, absolute: Sequence[int], multiplier: float, price_cap: float
) -> Marginals:
    """The map from draws to tomorrow's moves, with no price above `price_cap` times today's."""
    is_absolute = np.isin(np.arange(len(margins.assets)), absolute)

    def moves(assets: np.ndarray, innovations: Floats) -> Floats:
        changes = margins.next_mean[assets] + multiplier * margins.next_volatility[assets] * innovations
        returns = np.expm1(np.minimum(changes, math.log(price_cap)))
        return np.where(is_absolute[assets], changes, returns) if absolute else returns

    def tabulable(values: Floats) -> np.ndarray:
        # The cap is a kink, and past a tenfold price the exponential bends too fast for a cubic.
        return is_absolute[:, None] | (values < 0.999 * (min(price_cap, 10) - 1))

    return Marginals(margins, law, moves, tabulable)
