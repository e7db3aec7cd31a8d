"""The dashboard's files. They hold no data, so they need no key; the page gets everything from the public API."""

import gzip
import hashlib
from functools import cache, lru_cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

from tailnest_service.presentation.assets import STATIC, plotly_path, plotly_styles

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@cache
def _headers() -> dict[str, str]:
    return {
        "Content-Security-Policy": (
            f"default-src 'none'; script-src 'self'; style-src 'self' {plotly_styles()}; img-src 'self' data: blob:; "
            "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        ),
        "Referrer-Policy": "no-referrer",
        # Asking each time means that an upgrade never leaves a browser with modules of two versions.
        "Cache-Control": "no-cache",
        "Vary": "Accept-Encoding",
    }


@cache
def _files() -> dict[str, Path]:
    """A request can only pick from this list, so no path of its own reaches the disk."""
    own = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in _MEDIA_TYPES}
    return own | {"plotly.min.js": plotly_path()}


@lru_cache(maxsize=200)
def _packed(path: Path, modified: int) -> tuple[bytes, str]:
    content = path.read_bytes()
    return gzip.compress(content, 5), f'W/"{hashlib.sha256(content).hexdigest()[:32]}"'


def _serve(path: Path, request: Request) -> Response:
    packed, tag = _packed(path, path.stat().st_mtime_ns)
    headers, media_type = _headers() | {"ETag": tag}, _MEDIA_TYPES[path.suffix]
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, headers=headers | {"Content-Encoding": "gzip"}, media_type=media_type)
    return Response(path.read_bytes(), headers=headers, media_type=media_type)


@router.api_route("/", methods=["GET", "HEAD"])
def dashboard(request: Request) -> Response:
    return _serve(STATIC / "index.html", request)


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def dashboard_file(name: str, request: Request) -> Response:
    if name not in _files():
        raise HTTPException(404)
    return _serve(_files()[name], request)
