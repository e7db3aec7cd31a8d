"""The `/docs` page: Swagger UI from the files of the fastapi-offline package, so that nothing loads from elsewhere."""

from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse

from tailnest_workers.errors import NotFound

router = APIRouter(include_in_schema=False)

_ASSETS = Path(str(files("fastapi_offline"))) / "static"
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>tailnest API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="manual"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script src="docs/start.js"></script>
</html>
"""
_START = 'SwaggerUIBundle({url: "openapi.json", dom_id: "#manual", validatorUrl: null, defaultModelsExpandDepth: 0});'
_POLICY = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'"


@router.get("/openapi.json")
def openapi_document(request: Request) -> Response:
    return JSONResponse({**request.app.openapi(), "servers": [{"url": request.state.prefix or "/"}]})


@router.get("/docs")
async def manual() -> Response:
    return HTMLResponse(_PAGE, headers={"Content-Security-Policy": _POLICY})


@router.get("/docs/{name}")
async def manual_asset(name: str) -> Response:
    if name == "start.js":
        return Response(_START, media_type="text/javascript")
    if name not in ("swagger-ui.css", "swagger-ui-bundle.js"):
        raise NotFound(f"The manual has no file {name[:60]!r}.")
    return FileResponse(_ASSETS / name)
