"""The price samples in Python and on the command line. `test_uploads.py` has them over HTTP and in the dashboard."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

import tailnest
from tailnest_service.cli import main
from tests.reading.price_samples import FILES, SAMPLES, SPLIT

# These margins leave each return as a residual times a volatility.
UNFILTERED = {"kind": "degarch", "margins": {"mean": "zero", "volatility": "constant", "innovations": "normal"}}


def test_every_sample_has_a_right_value():
    assert set(SAMPLES) == {path.name for path in FILES.iterdir()}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_gives_its_right_values(name):
    sample = SAMPLES[name]
    table = tailnest.read(FILES / name, **sample.options)
    sample.check(table.dates, table.to_frame()[sample.asset], {notice.code for notice in table.warnings})


def test_a_named_column_is_read_as_quoted():
    table = tailnest.read(FILES / "p_compustat.csv", column="prccd")
    assert table.values[:, 0].tolist() == [200, 204, 202, *SPLIT[3:]]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_gives_its_right_returns_and_its_warning_on_the_command_line(name, tmp_path, monkeypatch, capsys):
    sample = SAMPLES[name]
    known = sample.right.dropna()
    returns = known if sample.options else np.log(known[known > 0]).diff().dropna()
    # No analysis takes so few days, so a second file goes on from the sample.
    later = pd.date_range(known.index[-1], periods=25, freq=sample.right.index.freq)[1:]
    moves = np.random.default_rng(0).normal(0, 0.01, len(later))
    rest = moves if sample.options else known.iloc[-1] * np.exp(moves.cumsum())
    pd.DataFrame({sample.asset: rest}, later).to_csv(tmp_path / "later.csv")
    request = UNFILTERED | {"assets": [sample.asset], "start": f"{returns.index[0]:%F}"}
    (tmp_path / "request.json").write_text(json.dumps(request))
    flags = ["--values", sample.options.get("values", "prices"), *["--percent"] * ("percent" in sample.options)]
    files = [tmp_path / "request.json", "--data", FILES / name, "--data", tmp_path / "later.csv"]
    monkeypatch.setattr(sys, "argv", ["tailnest", "run", *map(str, files), *flags, "--json"])
    with pytest.raises(SystemExit) as exit_:
        main()
    out, err = capsys.readouterr()
    assert exit_.value.code == 0, err
    result, days = json.loads(out), len(returns)
    assert result["dates"][:days] == list(returns.index.strftime("%F"))
    used = np.multiply(result["residuals"][sample.asset], result["volatility"][sample.asset])
    np.testing.assert_allclose(used[:days], returns)
    # The price below zero lies before `start`.
    if sample.code not in (None, "not_positive"):
        assert sample.code in {warning["code"] for warning in result["warnings"]}
