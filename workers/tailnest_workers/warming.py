"""Small requests that between them reach the numerical kernels, so that an image can ship them compiled."""

from collections.abc import Iterator
from typing import Any

from tailnest import runner
from tailnest.analyses.registry import ANALYSES
from tailnest.errors import InputError
from tailnest.market import SAMPLES

_ASSETS = ["BANK1", "BANK2", "OIL1", "OIL2"]
_PUT = {
    "type": "option",
    "asset": "BANK1",
    "right": "put",
    "style": "american",
    "strike": 100,
    "expiry": "2025-12-19",
    "quantity": 1,
    "volatility": 0.3,
    "rate": 0.04,
}
_FAMILIES = ("clayton", "gumbel", "frank", "joe", "amh")
_MODELS: list[dict[str, Any]] = [
    *({"type": name} for name in ("independence", "gaussian", "student", "vine", "opac", "lshac", "kendall")),
    *({"type": name} for name in ("recommended", "historical", "filtered_historical")),
    *({"type": name, "family": family} for name in ("archimedean", "hac", "hopac") for family in _FAMILIES),
    *({"type": "hopac", "family": "clayton", "method": method} for method in ("pooled", "bottom_up", "ml")),
    {"type": "student", "method": "ml"},
    {"type": "student", "correlation": "dcc"},
    {"type": "gaussian", "margins": {"mean": "auto", "volatility": "auto", "innovations": "auto"}},
    {"type": "gaussian", "margins": {"volatility": "ewma", "innovations": "empirical"}},
]


def _requests() -> Iterator[dict[str, Any]]:
    risk = {"kind": "risk", "assets": _ASSETS, "window": 300, "simulations": 5000}
    yield from ({**risk, "model": model} for model in _MODELS)
    yield from ({**risk, "model": model, "assets": _ASSETS[:2]} for model in ("plackett", "archimax"))
    yield {**risk, "model": "student", "horizon": 2, "stress": {"below_quantile": {"BANK1": 0.2}}}
    yield {**risk, "model": "student", "draws": "importance"}
    yield {**risk, "kind": "backtest", "models": ["student", "hopac", "kendall"], "days": 10, "refit_every": 2}
    yield {"kind": "risk", "window": 300, "simulations": 5000, "portfolio": {"holdings": [_PUT]}}
    yield {"kind": "degarch", "assets": _ASSETS}
    tests = ["savu_trede", "cramer_von_mises", "kendall_process"]
    yield {"kind": "gof", "model": "archimedean", "assets": _ASSETS, "window": 300, "bootstrap": 5, "tests": tests}
    yield from (analysis.example for analysis in ANALYSES.values() if not analysis.needs_data)


def warm_up() -> Iterator[str]:
    """Run the requests, naming each as it is done."""
    for request in _requests():
        name = f"{request['kind']} {request.get('model', '')}".strip()
        try:
            runner.run({**request, "seed": 1}, SAMPLES["sectors"].table())
        except InputError as error:
            if request.get("model") != {"type": "vine"}:
                raise
            name = f"{name} was skipped. {error}"
        yield name
