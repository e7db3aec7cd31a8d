import json
import subprocess
import sys

import numpy as np
import pytest

import tailnest
from tailnest import InputError, engine, part_outputs
from tailnest.analyses.registry import ANALYSES
from tailnest.margins import fitting
from tests.markets import as_table, garch_returns

TABLE = as_table(garch_returns(1100))


@pytest.mark.parametrize("kind", ANALYSES)
def test_each_kinds_example_gives_strict_json_whose_provenance_repeats_it(kind):
    example = {field: value for field, value in ANALYSES[kind].example.items() if field != "seed"}
    first = json.loads(json.dumps(tailnest.run(example, TABLE).model_dump(mode="json"), allow_nan=False))
    assert first["provenance"]["request"]["seed"] == first["provenance"]["seed"]
    assert tailnest.run(first["provenance"]["request"], TABLE).model_dump(mode="json") == first


def test_a_seed_is_drawn_afresh_each_time():
    assert len({engine.prepare(ANALYSES["risk"].example, TABLE).request["seed"] for _ in range(3)}) == 3


def test_progress_rises_to_one_and_a_listener_can_stop_the_work():
    request, seen = {"kind": "backtest", "models": ["gaussian", "historical"], "days": 60, "simulations": 1000}, []
    tailnest.run(request, TABLE, on_progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == 1 and len(set(seen)) > 100

    def interrupt(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tailnest.run(request, TABLE, on_progress=interrupt)


def test_outputs_keep_their_arrays_exactly():
    array = np.array([[np.nan, 1 / 3], [np.inf, 5e-324]])
    restored = part_outputs.decode(part_outputs.encode({"nested": [{"array": array}], "count": np.int64(3)}))
    np.testing.assert_array_equal(restored["nested"][0]["array"], array)
    assert restored["count"] == 3


@pytest.mark.parametrize(
    ("request_", "named"),
    [
        ([], "JSON object"),
        ({}, "kind: must be one of"),
        ({"kind": "var"}, "'var'"),
        ({"kind": "degarch"}, "needs data"),
    ],
)
def test_a_request_that_cannot_start_says_why(request_, named):
    with pytest.raises(InputError, match=named):
        tailnest.run(request_)


def test_the_whole_public_interface_loads_no_web_queue_or_sql_library():
    code = "from tailnest import *; import sys; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "numba" in loaded
    assert not loaded & {"fastapi", "starlette", "uvicorn", "httpx", "celery", "redis", "sqlalchemy", "alembic"}


def test_validation_stops_at_the_first_bad_entry_of_a_long_list():
    with pytest.raises(InputError, match=r"^losses\.0: [^;]*$"):
        tailnest.run({"kind": "validate", "level": 0.99, "losses": [None] * 1000, "var": [1.0] * 1000})


@pytest.mark.parametrize("kind", ["risk", "fit", "gof", "backtest"])
def test_a_slow_fit_of_the_margins_can_be_cancelled_after_its_first_asset(kind, monkeypatch):
    model = {"type": "gaussian", "margins": {"innovations": "auto"}}
    request = {"kind": kind} | ({"models": [model], "window": 250} if kind == "backtest" else {"model": model})
    table = tailnest.Table(tuple("ABC"), np.random.default_rng(1).normal(0, 0.01, (251, 3)), holds="log_returns")
    chosen, select = [], fitting.select
    monkeypatch.setattr(fitting, "select", lambda *arguments: chosen.append(1) or select(*arguments))

    def cancel(fraction):
        if chosen:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tailnest.run(request, table, on_progress=cancel)
    assert len(chosen) == 1


def test_the_refusal_of_a_long_window_names_a_late_listing_in_fit_and_gof():
    values = np.random.default_rng(1).normal(0, 0.01, (300, 2))
    values[:200, 1] = np.nan
    table = tailnest.Table(("OLD", "NEW"), values, holds="log_returns")
    for kind in ("fit", "gof"):
        with pytest.raises(tailnest.InputError, match="`window` is 250.*No value for NEW"):
            tailnest.run({"kind": kind, "model": "gaussian", "window": 250}, table)


def test_starting_the_engine_loads_neither_scipy_stats_nor_pandas():
    code = "import sys, tailnest.engine; print({'scipy.stats', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
