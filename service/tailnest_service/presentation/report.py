"""A result as one HTML page that needs no server and no network."""

import html
import json
import re
from functools import cache
from typing import Any

from tailnest_service.presentation.assets import STATIC, bundle, hash_source, plotly_path, plotly_styles

_POLICY = re.compile(r'<meta http-equiv="Content-Security-Policy" content="([^"]*)">')
_STYLES = ("base.css", "results.css", "print.css", "standing.css")
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body class="report">
<main id="main"><noscript>This report needs JavaScript. Allow scripts, or open it in a browser.</noscript></main>
<script type="application/json" id="content">{content}</script>
<script>{plotly}</script>
<script>{views}</script>
</body>
</html>
"""


def _embeddable(script: str) -> str:
    """Inside a script element, these would end it or change how its end is found."""
    return re.sub(r"<(?=/script|!--)", r"\\x3C", script, flags=re.IGNORECASE)


@cache
def _fixed_parts() -> dict[str, str]:
    style = "".join((STATIC / "css" / name).read_text("utf-8") for name in _STYLES)
    plotly, views = _embeddable(plotly_path().read_text("utf-8")), _embeddable(bundle("report.js"))
    policy = (
        f"default-src 'none'; script-src {hash_source(plotly)} {hash_source(views)}; "
        f"style-src {hash_source(style)} {plotly_styles()}; img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    return {"style": style, "plotly": plotly, "views": views, "policy": policy}


def render_report(
    result: dict[str, Any],
    *,
    job: dict[str, Any] | None = None,
    dataset: dict[str, Any] | None = None,
    standing: dict[str, Any] | None = None,
) -> str:
    """The page for a result's JSON. The others are the API's documents; any of their fields may be absent."""
    documents = {"result": result, "job": job, "dataset": dataset, "standing": standing}
    content = json.dumps(documents, separators=(",", ":"), allow_nan=False)
    parts = [f"tailnest {result['kind']} report", (dataset or {}).get("name")]
    if standing and standing["name"]:
        # A browser names the PDF that it prints after the title.
        parts = [standing["name"], (standing["portfolio"] or {}).get("book"), standing["as_of"], parts[0]]
    title = " · ".join(filter(None, parts))
    return _PAGE.format(title=html.escape(title), content=content.replace("<", "\\u003c"), **_fixed_parts())


def content_security_policy(page: str) -> str:
    """The header to serve a report with: the page's own policy, and what only a header can say."""
    found = _POLICY.search(page)
    if found is None:
        raise ValueError("The page is not a tailnest report.")
    return f"{found[1]}; frame-ancestors 'none'"
