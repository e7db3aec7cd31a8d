"""A large simulation, cut into sections and parts, against the same one taken whole."""

import numpy as np
import pytest

from tailnest import engine
from tailnest.analyses import cost
from tailnest.forecasting.report import draws
from tests.forecasting.test_books import FIELDS, HOLDINGS, PRICES, usd

REQUEST = FIELDS | {
    "kind": "risk",
    "simulations": 60_000,
    "portfolio": usd(HOLDINGS),
    "previous": usd(HOLDINGS[:3]),
    "benchmark": usd(HOLDINGS[:1]),
    "within_books": True,
    "stress": {"volatility_multiplier": 1},
}


def result_of(request):
    """Each part is planned afresh, as on a worker of its own."""
    work = engine.prepare(request, PRICES)
    outputs = [engine.prepare(request, PRICES).compute(part) for part in range(work.size)]
    return work.size, work.combine(outputs)


@pytest.mark.parametrize("fields", [{}, {"horizon": 3}, {"draws": "sobol"}, {"draws": "importance"}], ids=str)
def test_parts_give_the_figures_of_the_whole_and_contributions_that_add_up(monkeypatch, fields):
    one, whole = result_of(REQUEST | fields)
    monkeypatch.setattr(draws, "_PRICED_VALUES", 1)
    monkeypatch.setattr(cost, "survey_parts", lambda *sizes: 9)
    nine, cut = result_of(REQUEST | fields)
    assert (one, nine) == (1, 9) and cut.warnings == whole.warnings and cut.histogram == whole.histogram
    assert cut.relative.tracking_error == pytest.approx(whole.relative.tracking_error, rel=1e-12)
    assert cut.stress[0].levels[0].var == pytest.approx(cut.levels[0].var, rel=0.02 if "draws" in fields else 1e-12)
    for ours, theirs in zip(cut.levels + cut.previous.levels, whole.levels + whole.previous.levels, strict=True):
        assert (ours.var, ours.es, ours.es_standard_error) == (theirs.var, theirs.es, theirs.es_standard_error)
        for name, share in ours.contributions.items():
            other = theirs.contributions[name]
            assert share.var == pytest.approx(other.var, abs=2 * other.var_standard_error + 1e-9)
            assert share.es == pytest.approx(other.es, abs=0.5 * other.es_standard_error + 1e-9)
            assert share.es_standard_error == pytest.approx(other.es_standard_error, rel=0.1, abs=1e-9)
    assert [level.bad_time for level in cut.levels] == [level.bad_time for level in whole.levels]
    for path, book in cut.books.items():
        assert [(level.var, level.es) for level in book.levels] == [(x.var, x.es) for x in whole.books[path].levels]
    for level in cut.levels + cut.previous.levels + [level for book in cut.books.values() for level in book.levels]:
        added = np.sum([(share.var, share.es) for share in level.contributions.values()], axis=0)
        np.testing.assert_allclose(added, (level.var, level.es), rtol=1e-9, atol=1e-9)


def test_a_large_job_has_many_parts_and_an_ordinary_one_has_one():
    assert engine.prepare(REQUEST, PRICES).size == 1
    assert engine.prepare(REQUEST | {"simulations": 5_000_000, "horizon": 10}, PRICES).size >= 4


def test_progress_never_goes_back():
    fractions = []
    engine.prepare(REQUEST | {"simulations": 2000}, PRICES).compute(0, fractions.append)
    assert np.diff(fractions).min() > -1e-12
