"""The files that the dashboard serves and the report embeds."""

import base64
import hashlib
import posixpath
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).with_name("static")

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?function|const|class) (\w+)", re.MULTILINE)
_MAP_STYLES = re.compile(r"textContent='(\.maplibregl-(?:[^'\\]|\\.)*+)'")


def plotly_path() -> Path:
    """The script inside the installed plotly package, found without the cost of importing that."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"


def hash_source(text: str) -> str:
    """How a content security policy allows the inline script or style that is exactly `text`."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


@cache
def plotly_styles() -> str:
    """The policy's sources for the style elements that Plotly adds: empty ones, and one for its maps."""
    sheets = ["", *_MAP_STYLES.findall(plotly_path().read_text("utf-8"))]
    return " ".join(hash_source(re.sub(r"\\(.)", r"\1", sheet)) for sheet in sheets)


@cache
def bundle(entry: str) -> str:
    """A module and those it imports as one script, because a page opened from disk may not import.

    It knows the two forms that our modules use: `import { a, b } from "./x.js";` and `export` before a declaration.
    """
    linked: dict[str, str] = {}

    def link(name: str) -> str:
        def binding(found: re.Match[str]) -> str:
            return f"const {found[1]} = {link(posixpath.normpath(posixpath.join(name, '..', found[2])))};"

        if name not in linked:
            source = (STATIC / name).read_text("utf-8")
            body = _EXPORT.sub(r"\1 \2", _IMPORT.sub(binding, source))
            exports = ", ".join(found[2] for found in _EXPORT.finditer(source))
            linked[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n'
        return f'modules["{name}"]'

    link(entry)
    return f'"use strict";\nconst modules = {{}};\n{"".join(linked.values())}'
