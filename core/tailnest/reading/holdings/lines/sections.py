"""What titles above and within a table say about the rows below them."""

import re
from dataclasses import dataclass, replace

from tailnest.reading.holdings.layout import labels
from tailnest.reading.holdings.layout.headings import lone_scale, scale_in, tokens_of

_ACCOUNT = re.compile(
    r"(account|acct|portfolio|fund|book|depot|konto|compte|cuenta|conto|rekening)\b(?! (holdings|total|summary|value))",
    re.IGNORECASE,
)
_ACCOUNT_LABEL = re.compile(r"^\w+( (name|number|no\.?|id))?\s*[:#],?\s*", re.IGNORECASE)
_PAGE = re.compile(r"\b(page|seite|continued|cont'd)\b", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}|[A-Z][a-z]{2,8} \d\d?, \d{4}|\d\d?[- ]\w{3,9}[- ]\d{4}")
_SCALE = re.compile(r"\bin (?:\w{3} |[$€£] ?)?(thousands?|millions?|tausend|tsd|mio|'?000s?)\b", re.IGNORECASE)
# Where a title may name a scale without a figure: all of it, its last bracket, or what follows `in`.
_ENDING = re.compile(r"(?:^|(?<=[(（])|(?<=\b[ie]n ))(?=([^()（）]{4,16}|[$€£]\w+)[)）]?\.?$)")


@dataclass(frozen=True)
class Section:
    kind: str | None = None
    short: bool | None = None
    book: str = ""
    date: str = ""
    scale: float = 1.0
    """Of market values."""
    title: str = ""
    """The last one that said none of the above. Above a header that comes again, it names an account."""

    def under(self, title: str) -> "Section":
        if scaled := _SCALE.search(title):
            return replace(self, scale=scale_in(tokens_of(scaled[1])))
        if (scale := max(map(lone_scale, _ENDING.findall(title[-100:])), default=1.0)) > 1:
            dated = _DATE.search(title)
            return replace(self, scale=scale, date=dated[0] if dated else self.date)
        if dated := _DATE.search(title):
            return replace(self, date=dated[0])
        if labels.is_section(title):
            side = True if labels.says_short(title) else None
            kind = labels.kind_named(title)
            # Under `Short positions`, a title `Equities` is still short, until `Long positions` comes.
            stays_short = self.short and self.kind is None and kind and "long" not in tokens_of(title)
            return replace(self, kind=None if stays_short else kind, short=side or (True if stays_short else None))
        if len(title) > 80 or _PAGE.search(title):
            return self
        if _ACCOUNT.match(title):
            return replace(self, book=_ACCOUNT_LABEL.sub("", title), title="", kind=None, short=None)
        return replace(self, title=title, kind=None)

    def under_header(self) -> "Section":
        return replace(self, book=self.title or self.book, title="")
