"""What a solution must respect, as named linear rules, and which of them conflict when none can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import optimize, sparse

from tailnest.errors import InputError, listed
from tailnest.numerics.compiled import Floats
from tailnest.schema import Schema

Size = Annotated[float, Field(ge=-1e18, le=1e18)]
_MOST_RULES_NAMED = 12
_DEFINITION = ""
"""The name of a row that only defines a variable, and so can neither bind nor conflict."""


class Group(Schema):
    """Bounds on the summed weight of some assets."""

    name: str | None = Field(None, min_length=1, max_length=200)
    assets: list[str] = Field(min_length=1)
    min_weight: Size | None = None
    max_weight: Size | None = None


class Constraints(Schema):
    """Weights are shares of the value. For a hedge, only the first two apply, to the multiple of each hedge."""

    min_weight: Size | dict[str, Size] | None = 0.0
    """For all, or by name with 0 for the rest. Null allows any short; a hedge has no bound unless one is given."""
    max_weight: Size | dict[str, Size] | None = None
    budget: Size = 1.0
    """The sum of the weights."""
    groups: list[Group] = Field([], max_length=1000)
    turnover: float | None = Field(None, ge=0)
    """The most that the changes from the weights of `portfolio` may add up to, purchases and sales alike."""
    min_return: Size | None = None
    expected_returns: dict[str, Size] | None = None
    """One's own, for every asset, in the unit of `min_return`."""

    @model_validator(mode="after")
    def _has_returns(self) -> Self:
        if self.min_return is not None and self.expected_returns is None:
            raise ValueError("`min_return` needs your own `expected_returns`: a window's means are mostly noise")
        return self


@dataclass(frozen=True)
class Rules:
    """`rows @ x <= limits`. The first variables are the sizes; any others serve the rules alone."""

    rows: sparse.csr_array
    limits: Floats
    names: list[str]
    """Of each row, in the request's words. Several rows may share one."""

    def among(self, names: Sequence[str]) -> "Rules":
        kept = np.flatnonzero(np.isin(self.names, [*names, _DEFINITION]))
        return Rules(self.rows[kept], self.limits[kept], [self.names[row] for row in kept])

    def can_be_met(self) -> bool:
        if not self.names:
            return True
        nothing = np.zeros(self.rows.shape[1])
        return optimize.linprog(nothing, self.rows, self.limits, bounds=(None, None)).status != 2

    def binding(self, solution: Floats) -> list[str]:
        tight = self.rows @ solution >= self.limits - 1e-7 * np.maximum(np.abs(self.limits), 1)
        names = dict.fromkeys(name for name, is_tight in zip(self.names, tight, strict=True) if is_tight)
        return [name for name in names if name != _DEFINITION]


class _Writer:
    def __init__(self, names: Sequence[str], variables: int) -> None:
        self._column, self._variables = {name: j for j, name in enumerate(names)}, variables
        self._rows: list[tuple[Mapping[int, float], float, str]] = []

    def columns(self, names: Sequence[str] | Mapping[str, float], field: str) -> list[int]:
        if unknown := [name for name in names if name not in self._column]:
            raise InputError(f"constraints.{field}: {listed(unknown)} is not among {listed(list(self._column))}.")
        return [self._column[name] for name in names]

    def at_most(self, terms: Mapping[int, float], limit: float | None, name: str) -> None:
        if limit is not None:
            self._rows.append((terms, limit, name))

    def at_least(self, terms: Mapping[int, float], limit: float | None, name: str) -> None:
        if limit is not None:
            self.at_most({column: -factor for column, factor in terms.items()}, -limit, name)

    def rules(self) -> Rules:
        rows = sparse.lil_array((len(self._rows), self._variables))
        for number, (terms, _, _) in enumerate(self._rows):
            rows[number, list(terms)] = list(terms.values())
        return Rules(rows.tocsr(), np.array([row[1] for row in self._rows]), [row[2] for row in self._rows])


def _write_bounds(writer: _Writer, names: Sequence[str], constraints: Constraints, usual_least: float | None) -> None:
    for field, write, usual in (("min_weight", writer.at_least, usual_least), ("max_weight", writer.at_most, None)):
        bound = getattr(constraints, field)
        if isinstance(bound, dict):
            writer.columns(bound, field)
        for column, name in enumerate(names):
            if isinstance(bound, dict) and name in bound:
                write({column: 1.0}, bound[name], f"`{field}` {bound[name]:g} of {name}")
            elif (common := usual if isinstance(bound, dict) else bound) is not None:
                write({column: 1.0}, common, f"`{field}` {common:g}")


def hedge_rules(names: Sequence[str], constraints: Constraints) -> Rules:
    writer = _Writer(names, len(names))
    _write_bounds(writer, names, constraints, None)
    return _feasible(writer.rules())


def weight_rules(names: Sequence[str], constraints: Constraints, current: Floats | None) -> Rules:
    count = len(names)
    writer = _Writer(names, count if constraints.turnover is None else 2 * count)
    _write_bounds(writer, names, constraints, 0.0)
    for write in (writer.at_least, writer.at_most):
        write(dict.fromkeys(range(count), 1.0), constraints.budget, f"`budget` {constraints.budget:g}")
    for number, group in enumerate(constraints.groups, 1):
        members, label = dict.fromkeys(writer.columns(group.assets, "groups"), 1.0), group.name or number
        writer.at_least(members, group.min_weight, f"at least {group.min_weight} in group {label}")
        writer.at_most(members, group.max_weight, f"at most {group.max_weight} in group {label}")
    if (expected := constraints.expected_returns) is not None:
        if absent := [name for name in names if name not in expected]:
            raise InputError(f"constraints.expected_returns: none is given for {listed(absent)}.")
        # In units of the largest, since the solver's tolerance is absolute and daily returns are tiny.
        unit = max(abs(expected[name]) for name in names) or 1.0
        least = None if constraints.min_return is None else constraints.min_return / unit
        terms = {column: expected[name] / unit for column, name in enumerate(names)}
        writer.at_least(terms, least, f"`min_return` {constraints.min_return}")
    if (turnover := constraints.turnover) is not None:
        if current is None:
            raise InputError("constraints.turnover: it is measured from `portfolio`, which is not given.")
        # The second half of the variables are the sizes of the trades.
        for column, weight in enumerate(current.tolist()):
            writer.at_most({column: 1.0, count + column: -1.0}, weight, _DEFINITION)
            writer.at_least({column: 1.0, count + column: 1.0}, weight, _DEFINITION)
        writer.at_most(dict.fromkeys(range(count, 2 * count), 1.0), turnover, f"`turnover` {turnover:g}")
    return _feasible(writer.rules())


def _feasible(rules: Rules) -> Rules:
    """Refuse rules that cannot all be met, naming a set of them in which every one matters."""
    if rules.can_be_met():
        return rules
    conflict = [name for name in dict.fromkeys(rules.names) if name != _DEFINITION]
    for name in list(conflict):
        others = [other for other in conflict if other != name]
        if not rules.among(others).can_be_met():
            conflict = others
    raise InputError(f"constraints: these cannot all be met: {listed(conflict, _MOST_RULES_NAMED)}. Ease one of them.")
