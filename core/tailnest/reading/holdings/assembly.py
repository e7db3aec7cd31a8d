"""From lines to the forms of a portfolio."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tailnest.errors import InputError, explain, listed
from tailnest.portfolio import Form, Holding
from tailnest.reading.cells.column import quoted
from tailnest.reading.holdings.document import HoldingsOptions
from tailnest.reading.holdings.instruments import Fields, terms_of
from tailnest.reading.holdings.layout.journal import Journal
from tailnest.reading.holdings.lines.currencies import major
from tailnest.reading.holdings.lines.line import Line
from tailnest.reading.holdings.lines.weights import sums_by_book
from tailnest.reading.vocabulary import spelling_key

_HOLDING: TypeAdapter[Holding] = TypeAdapter(Holding)


class Assembly:
    """Lines that are each one holding, in a portfolio of one currency."""

    def __init__(self, lines: list[Line], base: str | None, options: HoldingsOptions, journal: Journal) -> None:
        self.lines, self._base, self._options, self._journal = lines, base, options, journal
        self._priced = [line for line in lines if line.kind != "cash"]
        self._books = {line.book for line in lines}
        self._currencies = Counter(major(line.currency) for line in lines if line.currency)
        self.currency = options.currency or base or self._commonest_currency()
        self._is_foreign = bool({*(line.currency for line in lines), base} - {self.currency, None, ""})

    def _commonest_currency(self) -> str | None:
        bought = [line.terms["sell"].upper() for line in self.lines if line.kind == "fx_forward"]
        counts = self._currencies or Counter(bought)
        if len(counts) > 1 or (bought and not self._currencies):
            message = "The file does not name the portfolio's currency, so {} was taken. Set `currency` for another."
            self._journal.warn("currency_assumed", "caution", message, counts.most_common(1)[0][0])
        return counts.most_common(1)[0][0] if counts else None

    def forms(self) -> tuple[dict[str, Any], Form]:
        """Every form that states the portfolio rightly, and the one that says the most."""
        forms: dict[str, Any] = {"positions": self._by_asset(_units, ("stock", "future"))}
        if not forms["positions"] and not self._is_foreign:
            forms["amounts"] = self._by_asset(lambda line: line.value, ("stock",))
        is_each_whole = len(self._books) > 1 and abs(sum(sums_by_book(self.lines).values())) > 1.5
        if not is_each_whole:
            forms["weights"] = self._by_asset(lambda line: line.weight, ("stock",))
        plain: Form | None = next((form for form in _PLAIN_FORMS if forms.get(form)), None)
        if all(line.sizes == [line.weight] for line in self.lines):
            return self._of_weights(forms, is_each_whole)
        if plain and not self._says_more(plain):
            return forms, plain
        if forms.get("weights") and not all(map(_has_size, self.lines)):
            return forms, "weights"
        return forms | {"holdings": self._holdings(self._sized())}, "holdings"

    def _of_weights(self, forms: dict[str, Any], is_each_whole: bool) -> tuple[dict[str, Any], Form]:
        label = self.lines[0].table.label
        if is_each_whole:
            headings = self.lines[0].table.headings_of("book")
            raise InputError(
                f"{label}: {listed(headings) or 'a title'} divides it into {listed(sorted(self._books))}, each with "
                "its own weights, and nothing says how large each is. Add market values, or keep one of them."
            )
        if len(self._currencies) > 1:
            message = f"{label}: weights carry no currency, so the prices of holdings in {{}} must be in one."
            self._journal.warn("currency_unused", "caution", message, listed(sorted(self._currencies)))
        if len(self._books) == 1 and forms["weights"]:
            return forms, "weights"
        for line in self.lines:
            line.local_value, line.currency = line.weight, ""
        return forms | {"holdings": self._holdings(self.lines)}, "holdings"

    def _says_more(self, plain: Form) -> bool:
        """Whether `holdings` would hold anything that the plain form does not."""
        tags = {tag for line in self.lines for tag in line.tags.items()}
        has_tags = len(tags) > len({name for name, _ in tags})
        kinds = {line.kind for line in self.lines} - {"stock", "cash" if plain == "weights" else "stock"}
        has_extras = any("proxy" in line.terms or (line.id and not line.id.isdigit()) for line in self.lines)
        has_extras = has_extras or (plain != "positions" and any(line.quantity for line in self.lines))
        has_books = len(self._books) > 1 or "book" in self._options.columns
        return bool(kinds) or has_books or self._is_foreign or has_tags or has_extras

    def _by_asset(self, size_of: Callable[[Line], float | None], kinds: tuple[str, ...]) -> dict[str, float] | None:
        """None unless every line but cash has this size, and no book's holding would cancel another's."""
        sizes: dict[str, float] = defaultdict(float)
        for line in self._priced:
            size = size_of(line)
            if size == 0 and line.kind not in kinds:
                continue
            if size is None or line.kind not in kinds or (len(self._books) > 1 and size * sizes[line.asset] < 0):
                return None
            sizes[line.asset or line.terms["underlying"]] += size
        return dict(sizes) if any(sizes.values()) else None

    def _sized(self) -> list[Line]:
        for line in self.lines:
            if not _has_size(line):
                line.lose(self._journal, "a weight but no quantity or value")
        self.lines = list(filter(_has_size, self.lines))
        return self.lines

    def _holdings(self, lines: list[Line]) -> list[Holding]:
        ids = [line.id or (line.asset or line.code or line.name if line.kind in _KEEP_NAMES else "") for line in lines]
        taken = Counter(ids) + Counter(line.asset for line in lines if line.kind in ("stock", "future") and not line.id)
        holdings = []
        for line, name in zip(lines, ids, strict=True):
            tags = line.tags | ({"sector": line.sector} if line.sector else {})
            fields = self._fields(line) | {"type": line.kind, "book": line.book or None, "tags": tags}
            fields["id"] = name if name and taken[name] == 1 else None
            try:
                holdings.append(_HOLDING.validate_python({k: v for k, v in fields.items() if v is not None}))
            except ValidationError as error:
                raise InputError(f"{line.place}: {explain(error)}") from None
        return holdings

    def _fields(self, line: Line) -> Fields:
        if line.kind not in ("stock", "cash"):
            fields = terms_of(line, self._options)
        elif line.kind == "cash":
            amount = line.quantity if line.local_value is None else line.local_value
            fields = self._money(line, amount)
        elif line.quantity is None:
            fields = {"asset": line.asset, "proxy": line.terms.get("proxy"), **self._money(line, line.local_value)}
        else:
            fields = {"asset": line.asset, "proxy": line.terms.get("proxy"), "currency": line.currency or None}
            fields |= {"quantity": line.quantity, "multiplier": line.multiplier}
        if line.kind != "fx_forward" and not fields["currency"]:
            fields["currency"] = self._base
        return fields

    def _money(self, line: Line, amount: float | None) -> Fields:
        if amount is None and major(line.currency) == (self._base or self.currency):
            amount = line.value
        if amount is not None and line.price is None and line.currency != major(line.currency):
            message = (
                f"{line.table.label}: the value of {{}} was taken to be in {major(line.currency)}. If it is in "
                f"{line.currency}, as its row may say, divide it by 100."
            )
            self._journal.warn("size_assumed", "serious", message, line.called)
        if amount is not None:
            return {"currency": major(line.currency) or None, "amount": amount}
        message = (
            f"{line.table.label} gives no quantity or local value for {{}}, so each is held as money in the "
            "portfolio's currency, and its currency risk is left out unless its prices are converted."
        )
        self._journal.warn("currency_unused", "serious", message, f"{line.called} in {line.currency}")
        return {"currency": None, "amount": line.value}

    def shares(self) -> dict[str, float]:
        """Each asset's share of the gross value, a future by its notional, if the file has all in one currency."""
        in_one_currency = len(self._currencies) <= 1
        has_futures = any(line.kind == "future" for line in self.lines)
        measures: list[Callable[[Line], float | None]] = [] if has_futures else [lambda line: line.weight]
        if in_one_currency or self._base:
            measures.insert(0, lambda line: line.notional if line.kind == "future" else line.value)
        if in_one_currency:
            measures.append(_worth)
        for size_of in measures:
            sizes = list(map(size_of, self.lines))
            if None not in sizes and (gross := sum(abs(size or 0.0) for size in sizes)):
                shares: dict[str, float] = defaultdict(float)
                for line, size in zip(self.lines, sizes, strict=True):
                    if line.kind in ("stock", "future", "option"):
                        name = line.terms.get("underlying") if line.kind == "option" else None
                        shares[name or line.asset] += abs(size or 0.0) / gross
                return dict(shares)
        return {}


_PLAIN_FORMS: tuple[Form, ...] = ("positions", "weights", "amounts")
_KEEP_NAMES = ("bond", "swap", "fx_forward")


def _units(line: Line) -> float | None:
    return None if line.quantity is None else line.quantity * (line.multiplier or 1.0)


def _worth(line: Line) -> float | None:
    units = _units(line)
    return line.worth if units is None or line.price is None else units * line.price


def _has_size(line: Line) -> bool:
    return line.kind not in ("stock", "cash") or line.quantity is not None or line.worth is not None


def sectors_of(lines: list[Line], strict: bool) -> dict[str, list[str]] | None:
    """Unless `strict`, an asset in two sectors is in none: its holdings' tags say more."""
    sector_of: dict[str, str] = {}
    spellings: dict[str, str] = {}
    written = dict.fromkeys(line.sector for line in lines)
    usual = {sector: spellings.setdefault(spelling_key(sector), sector) for sector in written}
    in_two = set()
    for line in lines:
        if line.sector and line.asset and line.kind in ("stock", "future"):
            sector = usual[line.sector]
            if sector_of.setdefault(line.asset, sector) != sector:
                if strict:
                    raise InputError(
                        f"{line.place}: {line.asset} is in both {sector_of[line.asset]} and {quoted(sector)}."
                    )
                in_two.add(line.asset)
    sectors: dict[str, list[str]] = {}
    for asset, sector in sector_of.items():
        if asset not in in_two:
            sectors.setdefault(sector, []).append(asset)
    return sectors or None
