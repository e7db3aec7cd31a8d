"""A fitted copula as `fit`, `gof` and `risk` report it, and the steps that lead to one."""

import re
from typing import Literal

from tailnest import progress
from tailnest.copulas import (
    Candidate,
    Copula,
    CopulaModel,
    Dependence,
    Document,
    Model,
    Observations,
    check_model,
    compared_candidates,
    describe,
    fit_copula,
    load_copula,
    named_parameters,
    scored,
)
from tailnest.errors import InputError, TooFewRows
from tailnest.forecasting import Forecast, margins_of, observations_of
from tailnest.margins import fewest_rows, fit_margins, warn_about_fit
from tailnest.market import Returns, Selection, Table, select
from tailnest.notices import warn

DEFAULT_WINDOW = 1000
_MOST_IN_MATRICES = 1000

Detail = Literal["full", "summary"]


class FitSummary(Dependence):
    copula: Document
    """`evaluate`, `sample` and the `fixed` model take it back unchanged, unless `detail` was `summary`."""
    rows: int
    log_likelihood: float | None
    n_parameters: int
    aic: float | None
    bic: float | None
    reason: str | None = None
    """Why the likelihood is null."""
    empirical_kendall_tau: list[list[float]] | None
    candidates: list[Candidate]
    """The models that were compared, best first; one, unless the model is `auto`."""

    def to_copula(self) -> Copula:
        """The fitted copula, to evaluate and to draw from."""
        try:
            return load_copula(self.copula, self.assets)
        except InputError as error:
            raise InputError(f"This result does not hold the whole copula: set `detail` to full. ({error})") from None

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter under a name to read: `theta`, `df`, `correlation[A, B]`, or `theta[A, B]` in a tree."""
        places = named_parameters(self.to_copula())
        if len(places) > self.n_parameters:
            # An outer power that the model holds at 1 is no parameter of it.
            places = {place: value for place, value in places.items() if not (place.endswith(".beta") and value == 1)}
        return {self._readable(place): value for place, value in places.items()}

    def _readable(self, place: str) -> str:
        at_fork = re.fullmatch(r"forks\[(\d+)\]\.(.+)", place)
        if at_fork is None:
            return _pair_named(place, self.assets) or place
        index, name = int(at_fork[1]), at_fork[2]
        assets = self.forks[index].assets
        joins_assets_alone = all(fork.parent != index for fork in self.forks)
        if joins_assets_alone and (pair := _pair_named(name, assets)):
            return pair
        return name if len(self.forks) == 1 else f"{name}[{', '.join(assets)}]"


def _pair_named(place: str, assets: list[str]) -> str | None:
    """`correlation[0][1]` as `correlation[A, B]`."""
    pair = re.fullmatch(r"(correlation|dcc\.long_run)\[(\d+)\]\[(\d+)\]", place)
    return None if pair is None else f"{pair[1]}[{assets[int(pair[2])]}, {assets[int(pair[3])]}]"


def fitted_returns(table: Table, request: Selection, window: int | None) -> Returns:
    """The last `window` of the chosen returns, or all of them."""
    returns = select(table, request, last=window)
    rows = len(returns.values)
    if window and rows < window:
        raise TooFewRows(f"Too few rows: `window` is {window}, and the chosen assets have {rows} returns.")
    return returns


def check_fit(model: CopulaModel, returns: Returns) -> None:
    """Refuse what can be known to be wrong before fitting."""
    rows = len(returns.values)
    if returns.holds != "uniforms" and model.margins != "none" and rows < fewest_rows(model.margins):
        raise TooFewRows(
            f"Too few rows: these margins need at least {fewest_rows(model.margins)} returns, and there are {rows}."
        )
    if len(returns.assets) < 2:
        raise InputError(f"A copula needs at least 2 assets, and only {returns.assets[0]} is chosen.")
    check_model(model, returns.assets, rows)


def observe(model: CopulaModel, returns: Returns) -> Observations:
    """The uniforms that the model's copula is fitted to."""
    if returns.holds == "uniforms":
        return Observations(returns.assets, returns.values)
    if model.margins == "none":
        return Observations.from_ranks(returns.assets, returns.values)
    margins = fit_margins(model.margins, returns.values, returns.assets)
    warn_about_fit(margins)
    return observations_of(model.margins, margins, returns.assets)


def fitted_forecast(model: Model, returns: Returns, rows: range, detail: Detail) -> tuple[Forecast, FitSummary | None]:
    """A model fitted to these rows, with the summary of its copula if it has one."""
    window, absolute = returns.values[rows.start : rows.stop], returns.absolute
    if (spec := margins_of(model)) is None:
        return Forecast(window, absolute=absolute), None
    with progress.span(0, 0.2):
        margins = fit_margins(spec, window, returns.assets)
    if model.margins != "none":
        warn_about_fit(margins)
    if not isinstance(model, CopulaModel):
        return Forecast(window, margins, absolute=absolute), None
    observations = observations_of(spec, margins, returns.assets)
    with progress.span(0.2, 1):
        copula = fit_copula(model, observations)
    return Forecast(window, margins, copula, model.sampling_options(), absolute), summarise(
        copula, observations, model, detail
    )


def summarise(copula: Copula, observations: Observations, model: CopulaModel, detail: Detail = "full") -> FitSummary:
    rows = compared_candidates(copula) or [scored(model.name or model.type, model, copula, observations)]
    chosen = next((row for row in rows if row.chosen), rows[0]).model_copy(update={"chosen": True})
    others = sorted(
        (row for row in compared_candidates(copula) if not row.chosen), key=lambda row: (row.bic is None, row.bic)
    )
    matrices, document = detail == "full", copula.document()
    if matrices and observations.dimension > _MOST_IN_MATRICES:
        warn("matrices_left_out", f"Beyond {_MOST_IN_MATRICES:,} assets, no matrix of their pairs is reported.", "info")
        matrices = False
    return FitSummary(
        **dict(describe(copula, matrices)),
        **chosen.model_dump(include={"log_likelihood", "n_parameters", "aic", "bic", "reason"}),
        copula=document if detail == "full" else _without_matrices(document),
        rows=observations.rows,
        empirical_kendall_tau=observations.kendall_tau.tolist() if matrices else None,
        candidates=[chosen, *others],
    )


def _without_matrices(document: Document) -> Document:
    kept = {name: value for name, value in document.items() if name not in ("correlation", "long_run", "loadings")}
    return {name: _without_matrices(value) if isinstance(value, dict) else value for name, value in kept.items()}
