"""Sobol against random draws for the headline portfolio's last day under `student`: the spread of the estimate over 200
seeds of 100,000 simulations, and the gain in 1 / (variance x CPU time) of the simulation.
"""

import time

import numpy as np

from benchmarks.harness import Row, crisis_returns
from tailnest.copulas.elliptical import StudentModel
from tailnest.copulas.observations import Observations
from tailnest.forecasting.accounts import Accounts
from tailnest.forecasting.forecast import Forecast
from tailnest.forecasting.outcome import outcome_of
from tailnest.forecasting.scenarios import Scenarios
from tailnest.forecasting.settings import Simulation
from tailnest.margins.fitting import fit_margins
from tailnest.margins.spec import Margins
from tailnest.numerics.random import stream
from tailnest.portfolio.revaluation import Linear


def run() -> list[Row]:
    assets, window = list(crisis_returns().columns), crisis_returns().to_numpy()[-1158:].copy()
    margins = fit_margins(Margins(), window, assets)
    forecast = Forecast(window, margins, StudentModel().estimate(Observations.from_ranks(assets, margins.residuals)))
    errors, seconds = {}, {}
    for draws in ("random", "sobol"):
        estimates, times = [], []
        for seed in range(200):
            began = time.process_time()
            scenarios = Scenarios(
                forecast, Simulation(draws=draws), Accounts(Linear(tuple(assets), 1.0, np.full(30, 1 / 30)))
            )
            tail = outcome_of(scenarios, scenarios.blocks(stream(seed))).tails[0]
            estimates.append([tail.var(0.95), tail.var(0.99), tail.es(0.95), tail.es(0.99)])
            times.append(time.process_time() - began)
        errors[draws], seconds[draws] = np.std(estimates, axis=0) / np.mean(estimates, axis=0), np.median(times)
    gains = (errors["random"] / errors["sobol"]) ** 2 * seconds["random"] / seconds["sobol"]
    return [Row("CPU time", f"{seconds['sobol'] * 1e3:.0f} ms", f"random: {seconds['random'] * 1e3:.0f} ms")] + [
        Row(
            name,
            f"{errors['sobol'][k]:.3%}, a gain of {gains[k]:.1f}",
            f"random: {errors['random'][k]:.3%}",
            gains[k] > 1,
        )
        for k, name in enumerate(("VaR 0.95", "VaR 0.99", "ES 0.95", "ES 0.99"))
    ]
