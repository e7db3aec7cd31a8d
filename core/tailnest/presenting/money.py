"""How the amounts of one result are written."""

import math
from dataclasses import dataclass

from tailnest.presenting.tables import Column, Form, Json
from tailnest.presenting.wording import written

# Where longs and shorts nearly cancel, the net value says little of the size, and a share of it misleads.
_LEAST_NET_SHARE = 0.1


@dataclass(frozen=True)
class Money:
    """One form for all the amounts of a result, so that the digits of a column line up."""

    form: Form
    currency: str | None
    value: float
    gross: float

    @classmethod
    def of(cls, result: Json, typical: float) -> "Money":
        """`typical` is an amount that must be readable, such as the ES."""
        value = result["value"]
        gross = result.get("gross_exposure") or sum(map(abs, result.get("exposures", {}).values()))
        form: Form = "whole_amount" if abs(typical) >= 1000 else "amount" if abs(typical) >= 1 else "plain"
        return cls("share" if math.isclose(value, 1) else form, result.get("currency"), value, gross)

    @property
    def has_base(self) -> bool:
        """Whether the value is one to state a loss as a share of."""
        return self.value > _LEAST_NET_SHARE * self.gross

    def columns(self, *headings: str) -> list[Column]:
        return [Column(heading, self.form) for heading in headings]

    def text(self, amount: float) -> str:
        figure = written(float(amount), self.form)
        return f"{figure} {self.currency}" if self.currency and self.form != "share" else figure

    def titled(self, title: str) -> str:
        if self.form == "share":
            return f"{title}, as shares of the value"
        return f"{title}, in {self.currency}" if self.currency else title

    def sized(self, title: str) -> str:
        if self.form == "share":
            return self.titled(title)
        if self.has_base or not self.gross:
            return f"{title}, on a value of {self.text(self.value)}"
        return f"{title}, on a gross exposure of {self.text(self.gross)}"
