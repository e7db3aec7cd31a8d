"""What the vine wrapper adds to pyvinecopulib: CPU time for the same work, on 12 crisis stocks and 1,158 days.

Both sides compare families by tau inversion and then fit by maximum likelihood. Ours also writes the document and
builds the copula from it. The two take turns, and each figure is the median of five ratios.
"""

import time
from collections.abc import Callable

import numpy as np
import pyvinecopulib

from benchmarks.harness import Row, crisis_returns
from tailnest.copulas.observations import Observations
from tailnest.copulas.vine import VineModel

FAMILIES = ["indep", "gaussian", "student", "clayton", "gumbel", "frank"]
DRAWS = 4096


def _seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def run() -> list[Row]:
    frame = crisis_returns().iloc[-1158:, :12]
    data, model = Observations.from_ranks(list(frame), frame.to_numpy()), VineModel()
    u = np.asfortranarray(data.values)
    families = [getattr(pyvinecopulib.BicopFamily, name) for name in FAMILIES]
    controls = pyvinecopulib.FitControlsVinecop(family_set=families, parametric_method="itau")

    def bare_fit() -> pyvinecopulib.Vinecop:
        return pyvinecopulib.Vinecop.from_data(u, controls).fit(u, pyvinecopulib.FitControlsBicop())

    ours, bare = model.estimate(data), bare_fit()
    work = {
        "select and fit": (lambda: model.estimate(data), bare_fit),
        "refit": (lambda: model.reestimate(data, ours), lambda: bare.fit(u, pyvinecopulib.FitControlsBicop())),
        "log-density": (lambda: ours.log_density(u), lambda: bare.logpdf(u)),
        f"{DRAWS:,} draws": (lambda: ours.sample(DRAWS, seed=1), lambda: bare.sample(DRAWS, seeds=[1])),
    }
    rows = []
    for name, (wrapped, plain) in work.items():
        ratio = float(np.median([_seconds(wrapped) / _seconds(plain) for _ in range(5)]))
        rows.append(Row(f"Vine, {name}: our time over the library's", f"{ratio:.2f}", "at most 1.1", ratio <= 1.1))
    gap = abs(ours.log_density(u).sum() - bare.loglik(u))
    return [*rows, Row("Vine: difference in log-likelihood", f"{gap:.1g}", "below 1e-6", bool(gap < 1e-6))]
