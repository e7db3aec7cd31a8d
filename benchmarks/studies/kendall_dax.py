"""Tables 1 and 2 of Brechmann (2014), on the 15 of its 30 DAX stocks that are public, with nothing reflected.

Table 1 can be compared for the two sectors that are whole. The figures of Table 2 belong to all 30 stocks, so only
the models' order by AIC can be compared. The vine compares its pair families at their maximum likelihood.
"""

import math

import numpy as np
import pandas as pd

from benchmarks.harness import Row, market_file
from tailnest.copulas.elliptical import GaussianModel, StudentModel
from tailnest.copulas.kendall import KendallModel
from tailnest.copulas.model import CopulaModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.vine import VineModel

SECTORS = {
    "financials": ["ALV", "DBK", "MUV2"],
    "chemicals": ["BAS", "BAYN", "LIN"],
    "automobile": ["BMW", "DAI", "VOW3"],
    "utilities": ["EOAN", "RWE"],
    "IT": ["DTE", "SAP"],
    "health care": ["FME"],
    "industrials": ["SIE"],
}
PRINTED_SECTORS = {"utilities": "tau 0.56, df 4.63", "automobile": "tau 0.39, df 12.65"}
PRINTED_ORDER = [
    "vine",
    "student",
    "gaussian",
    "frank in student",
    "gumbel in student",
    "clayton in student",
    "frank in frank",
    "gumbel in gumbel",
    "clayton in clayton",
]


def _models(name: str) -> list[CopulaModel]:
    """For a hierarchical Kendall copula: the sequential, then the joint estimator."""
    rivals = {
        "vine": VineModel(selection="ml"),
        "student": StudentModel(method="ml"),
        "gaussian": GaussianModel(method="ml"),
    }
    if name in rivals:
        return [rivals[name]]
    cluster, nesting = name.split(" in ")
    options = {"structure": SECTORS, "cluster_family": cluster, "nesting_family": nesting}
    return [KendallModel.model_validate(options | {"method": method}) for method in ("sequential", "joint")]


def run() -> list[Row]:
    frame = pd.read_csv(market_file("dax15_uniforms.csv"))
    data = Observations(tuple(name.removesuffix(".DE") for name in frame), frame.to_numpy())
    rows = []
    for sector, printed in PRINTED_SECTORS.items():
        own = data.columns([data.assets.index(asset) for asset in SECTORS[sector]])
        tau = own.kendall_tau[np.triu_indices(own.dimension, 1)].mean()
        measured = f"tau {tau:.2f}, df {StudentModel(method='ml').estimate(own).document()['df']:.2f}"
        rows.append(Row(sector, measured, printed, measured == printed))
    aic, figures = {}, {}
    for name in PRINTED_ORDER:
        fits = [model.estimate(data) for model in _models(name)]
        likelihoods, count = [fit._log_likelihood(data) for fit in fits], fits[-1].n_parameters
        aic[name], bic = 2 * count - 2 * likelihoods[-1], count * math.log(data.rows) - 2 * likelihoods[-1]
        shown = ", then ".join(f"{value:.2f}" for value in likelihoods)
        figures[name] = f"{count} parameters, log-likelihood {shown}, AIC {aic[name]:.1f}, BIC {bic:.1f}"
    for rank, name in enumerate(sorted(aic, key=aic.__getitem__), 1):
        rows.append(Row(name, f"rank {rank}: {figures[name]}", f"printed: rank {PRINTED_ORDER.index(name) + 1}"))
    return rows
