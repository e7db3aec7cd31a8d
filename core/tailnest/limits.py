"""The size limits on input, each set by an environment variable."""

import os
from dataclasses import dataclass

from tailnest.errors import InputError, LimitError


@dataclass(frozen=True)
class Limit:
    """The most of something that a file or a request may hold."""

    variable: str
    default: int
    unit: str

    @property
    def value(self) -> int:
        setting = os.environ.get(self.variable, "").strip()
        if setting and not setting.isdecimal():
            raise InputError(f"{self.variable} must be a whole number; it is {setting!r}.")
        return int(setting) if setting else self.default

    def check(self, amount: int, subject: str) -> None:
        """Refuse `amount` if it is past the limit; `subject` says what holds it."""
        if amount > self.value:
            raise LimitError(f"{subject} is past the limit of {self.value:,} {self.unit} (set by {self.variable}).")


UPLOAD_BYTES = Limit("TAILNEST_MAX_UPLOAD_BYTES", 256 * 2**20, "bytes")
ASSETS = Limit("TAILNEST_MAX_ASSETS", 6_000, "assets")
ROWS = Limit("TAILNEST_MAX_ROWS", 100_000, "rows")
TABLE_VALUES = Limit("TAILNEST_MAX_TABLE_VALUES", 200_000_000, "dates times assets")
MODEL_ASSETS = Limit("TAILNEST_MAX_MODEL_ASSETS", 6_000, "assets in one model")
PAIRED_ASSETS = Limit(MODEL_ASSETS.variable, 500, "assets in a copula that is not in factor form")
HOLDINGS = Limit("TAILNEST_MAX_HOLDINGS", 100_000, "holdings")
TREE_DEPTH = Limit("TAILNEST_MAX_TREE_DEPTH", 100, "forks deep")
SIMULATIONS = Limit("TAILNEST_MAX_SIMULATIONS", 10_000_000, "simulations")
MODELS = Limit("TAILNEST_MAX_MODELS", 40, "models in one request")
SAMPLE_VALUES = Limit("TAILNEST_MAX_SAMPLE_VALUES", 20_000_000, "values in one sample")
REPLICATIONS = Limit("TAILNEST_MAX_REPLICATIONS", 100_000, "bootstrap replications")
OPTIMISED_VALUES = Limit("TAILNEST_MAX_OPTIMISED_VALUES", 50_000_000, "values in one optimisation")
