"""One warm day of the headline `student` backtest, stage by stage, beside a floor: the one step that the
stage's plain form cannot do without, by NumPy or SciPy alone.
"""

import numpy as np
from scipy import special

import tailnest
from benchmarks.harness import Row, cpu_seconds, crisis_returns
from tailnest.copulas.elliptical import StudentModel
from tailnest.copulas.observations import Observations
from tailnest.forecasting.marginals import next_day_moves
from tailnest.forecasting.measures import Tail
from tailnest.margins.fitting import fit_margins
from tailnest.margins.spec import Margins
from tailnest.numerics.random import stream
from tailnest.numerics.singles.random import single_normals

DRAWS = 100_000


def run() -> list[Row]:
    frame, rng = crisis_returns(), stream(1)
    assets, yesterday, today = list(frame.columns), frame.to_numpy()[-1159:-1].copy(), frame.to_numpy()[-1158:].copy()
    before = fit_margins(Margins(), yesterday, assets)
    margins = fit_margins(Margins(), today, assets, before)
    previous = StudentModel().estimate(Observations.from_ranks(assets, before.residuals))
    observations = Observations.from_ranks(assets, margins.residuals)
    copula: tailnest.StudentCopula = StudentModel().reestimate(observations, previous)
    sampler = copula._sampler().for_losses()
    blocks, draws, losses = (
        range(round(DRAWS / sampler.block)),
        sampler.draw(sampler.block, rng),
        rng.random(DRAWS),
    )
    singles, factor, weights = draws.astype(np.float32), np.eye(30, dtype=np.float32), np.full(30, 1 / 30)

    def repeat(work):
        for _ in blocks:
            work()

    def to_losses():
        marginals = next_day_moves(margins, sampler.law, (), 1, 10)
        repeat(lambda: weights @ marginals(draws))

    stages = {
        "GARCH refit": (
            lambda: fit_margins(Margins(), today, assets, before).residuals,
            "one logarithm per return",
            lambda: np.log1p(today**2),
        ),
        "Ranks and Kendall's tau": (
            lambda: Observations.from_ranks(assets, margins.residuals).kendall_tau,
            "sorting the residuals",
            lambda: np.argsort(margins.residuals.T),
        ),
        "Correlation and degrees of freedom": (
            lambda: StudentModel().reestimate(observations, previous),
            "three sets of t quantiles",
            lambda: special.stdtrit(copula.df, np.tile(np.arange(1, 580) / 1159, 3)),
        ),
        "Three million normals": (
            lambda: repeat(lambda: single_normals(rng, 30, sampler.block)),
            "NumPy's own normals",
            lambda: repeat(lambda: rng.standard_normal(draws.shape, np.float32)),
        ),
        "Multivariate t draws, normals included": (
            lambda: repeat(lambda: sampler.draw(sampler.block, rng)),
            "the matrix product",
            lambda: repeat(lambda: factor @ singles),
        ),
        "Draws to losses": (to_losses, "one exponential per draw", lambda: repeat(lambda: np.expm1(draws))),
        "VaR and ES": (lambda: Tail.of(losses, 0.95).es(0.95), "one partition", lambda: np.partition(losses, 95_000)),
    }
    return [
        Row(name, f"{cpu_seconds(stage, 21) * 1e3:.2f} ms", f"{label}: {cpu_seconds(floor, 21) * 1e3:.2f} ms")
        for name, (stage, label, floor) in stages.items()
    ]
