"""Text in any usual encoding, as UTF-8."""

import codecs
import re
from dataclasses import dataclass

import charset_normalizer

from tailnest.errors import InputError
from tailnest.reading import vocabulary

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1250", "cp1253", "cp1255", "cp1256", "mac_roman"]
_SAMPLE = 2**16
_PIECE = 2**22


@dataclass(frozen=True)
class Text:
    utf8: bytes
    encoding: str
    guessed: bool = False


def decode(content: bytes, encoding: str | None, label: str) -> Text:
    """A byte-order mark overrules `encoding`; without either, text that is not UTF-8 has its code page guessed."""
    known = next((name for mark, name in _MARKS if content.startswith(mark)), None) or encoding
    known = known or _unmarked_utf16(content)
    if known:
        text = Text(_transcode(content, known, label), codecs.lookup(known).name)
    else:
        try:
            text = Text(_transcode(content, "utf-8", label), "utf-8")
        except InputError:
            _refuse_binary(content, label)
            _refuse_mixed(content, label)
            guess = _guess(content)
            text = Text(_transcode(content, guess, label), guess, guessed=True)
    _refuse_binary(text.utf8, label)
    return text


def _refuse_binary(content: bytes, label: str) -> None:
    if content.startswith(b"%PDF") or re.search(rb"[\x00-\x08]", content[:4096].rstrip(b"\0")):
        raise InputError(f"{label} is not a table that can be read: use CSV or other text, xlsx, xls, Parquet or JSON.")


def _refuse_mixed(content: bytes, label: str) -> None:
    """Read as a code page, UTF-8 with a few stray bytes would have all its other names garbled."""
    sample = content[:_SAMPLE].decode(errors="replace")
    strays = sample.count("\ufffd")
    if len(sample) - len(sample.encode("ascii", "ignore")) - strays > strays:
        where = f", line {sample.count(chr(10), 0, sample.index(chr(0xFFFD))) + 1}" if strays else ""
        raise InputError(f"{label}{where}: UTF-8 is mixed with another encoding. Save it as UTF-8, or set `encoding`.")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _transcode(content: bytes, encoding: str, label: str) -> bytes:
    try:
        # Encoding a string refuses the codecs, such as zlib, that are not for text.
        "a".encode(encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise InputError(f"encoding: {encoding!r} is not known. Usual ones are utf-8, cp1252 and cp1251.") from None
    unchanged = codecs.lookup(encoding).name == "utf-8"
    if unchanged and content.isascii():
        return content
    pieces = []
    try:
        for start in range(0, len(content), _PIECE):
            piece = decoder.decode(content[start : start + _PIECE], final=start + _PIECE >= len(content))
            if not unchanged:
                pieces.append(piece.encode())
    except UnicodeError:
        raise InputError(f"{label} is not {encoding} text throughout. Set `encoding`, or save it as UTF-8.") from None
    return (content if unchanged else b"".join(pieces)).removeprefix(codecs.BOM_UTF8)


def _guess(content: bytes) -> str:
    lines = content[:_SAMPLE].splitlines()
    sample = b"\n".join([line for line in lines[: -1 if len(content) > _SAMPLE else None] if not line.isascii()][:50])
    western = _decoded(sample, "cp1252")
    # Western text has its accents one or two at a time; detectors have too little to go on in a row of headings.
    if western is not None and not re.search(r"[^\x00-\x7f\xa0]{3}", western):
        return "cp1252"
    for page in _CODE_PAGES:
        headings = map(vocabulary.word, re.findall(r"[^\x00-\x7f]+", _decoded(sample, page) or ""))
        if any(heading in vocabulary.DATES or heading in vocabulary.FIELDS for heading in headings):
            return page
    best = charset_normalizer.from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    return best.encoding if best else "latin-1"


def _decoded(sample: bytes, encoding: str) -> str | None:
    try:
        return sample.decode(encoding)
    except UnicodeError:
        return None
