import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailnest
from tailnest.copulas.archimedean import ArchimedeanCopula, ArchimedeanModel
from tailnest.copulas.observations import Observations
from tailnest.copulas.registry import load_copula
from tailnest.engine import prepare
from tailnest.errors import FitError, InputError, LimitError
from tailnest.market.samples import SAMPLES
from tailnest.notices import collecting
from tailnest.validation.gof.bootstrap import Bootstrap
from tailnest.validation.gof.report import BootstrapRecord, GofTest, account, with_p_values
from tailnest.validation.gof.savu_trede import Bins

ALL = ["savu_trede", "cramer_von_mises", "kendall_process"]
ASSETS = list("ABCD")
CLAYTON = ArchimedeanCopula.flat(ASSETS, "clayton", 2.0)
TREE = load_copula(
    {
        "type": "archimedean",
        "family": "clayton",
        "theta": 0.5,
        "children": ["A", "B", {"theta": 4, "children": ["C", "D"]}],
    }
)


def flat(family, **options):
    return {"type": "archimedean", "family": family, "reflect": "none"} | options


def table_of(values, ranked=True):
    u = stats.rankdata(values, axis=0) / (len(values) + 1) if ranked else values
    return tailnest.read(pd.DataFrame(u, columns=ASSETS[: u.shape[1]]), values="uniforms")


def gof(model, table, **fields):
    result = tailnest.run({"kind": "gof", "model": model, "bootstrap": 39, "seed": 1} | fields, table)
    json.dumps(result.model_dump(mode="json"), allow_nan=False)
    return result


def codes(result):
    return [warning.code for warning in result.warnings]


def p_values(result):
    return [test.p_value for test in result.tests.values()]


@pytest.fixture(scope="module")
def clayton_data():
    return table_of(CLAYTON.sample(400, 1))


def test_the_right_family_passes_and_a_wrong_one_gets_the_least_p_value(clayton_data):
    assert min(p_values(gof(flat("clayton"), clayton_data, tests=ALL))) > 0.05
    wrong = gof(flat("gumbel"), clayton_data, tests=ALL)
    assert p_values(wrong) == [1 / 40] * 3
    assert all(test.statistic > test.critical_value for test in wrong.tests.values())


def test_the_default_is_savu_trede_with_counts_to_plot(clayton_data):
    result = gof({"type": "opac", "family": "clayton"}, clayton_data)
    bins = result.tests["savu_trede"].bins
    assert (sum(bins.observed), sum(bins.expected), len(bins.edges)) == pytest.approx((400, 400, 21))
    assert result.provenance.request["tests"] == list(result.tests) == ["savu_trede"]
    assert result.warnings == []


def test_a_reflected_fit_is_tested_on_the_reflected_data(clayton_data):
    mirrored = CLAYTON.sample(400, 1) * [-1, -1, -1, 1]
    found = gof(flat("clayton", reflect=["A", "B", "C"]), table_of(mirrored), tests=ALL)
    expected = gof(flat("clayton"), clayton_data, tests=ALL)
    for name in ALL:
        assert found.tests[name].statistic == pytest.approx(expected.tests[name].statistic)
    assert p_values(found) == p_values(expected)


def test_frank_is_tested_with_negative_dependence():
    table = table_of(ArchimedeanCopula.flat(["A", "B"], "frank", -5.0).sample(400, 1))
    result = gof(flat("frank"), table, tests=ALL)
    assert result.fit.copula["theta"] == pytest.approx(-5, abs=1)
    assert min(p_values(result)) > 0.05
    assert result.tests["savu_trede"].bins.expected[0] > 400 * (0.05 - 0.05 * np.log(0.05))


@pytest.mark.parametrize("model", ["hac", "student"])
def test_a_model_without_a_kendall_function_refuses_savu_trede_and_says_what_ran_by_default(model, clayton_data):
    with pytest.raises(InputError, match="Use cramer_von_mises or kendall_process"):
        prepare({"kind": "gof", "model": model, "tests": ["savu_trede"]}, clayton_data)
    result = gof(model, clayton_data, bootstrap=19)
    assert list(result.tests) == ["cramer_von_mises"]
    assert "default_test" in codes(result)
    assert tailnest.run(result.provenance.request, clayton_data) == result


def test_nested_data_keeps_its_tree_and_rejects_a_gaussian_copula():
    table = table_of(TREE.sample(600, 2))
    assert min(p_values(gof(flat("clayton", type="hac"), table, tests=ALL[1:]))) > 0.05
    assert max(p_values(gof("gaussian", table, tests=ALL[1:]))) <= 0.05


def test_only_the_wrong_cluster_of_a_kendall_copula_is_rejected():
    right = ArchimedeanCopula.flat(["A", "B"], "clayton", 2.0).sample(500, 1)
    wrong = ArchimedeanCopula.flat(["C", "D"], "gumbel", 2.5).sample(500, 2)
    model = {
        "type": "kendall",
        "structure": {"banks": ["A", "B"], "oil": ["C", "D"]},
        "cluster_family": "clayton",
        "nesting_family": "gaussian",
        "reflect": "none",
    }
    test = gof(model, table_of(np.hstack([right, wrong]))).tests["savu_trede"]
    banks, oil = test.clusters
    assert (banks.name, banks.assets, banks.family) == ("banks", ["A", "B"], "clayton")
    assert banks.p_value > 0.05 >= max(oil.p_value, test.p_value)
    assert test.statistic == pytest.approx(banks.statistic + oil.statistic)


def test_savu_trede_is_null_when_auto_picks_a_copula_that_it_does_not_fit():
    table = table_of(TREE.sample(300, 2))
    result = gof({"type": "auto", "candidates": ["independence", "gaussian"]}, table, tests=ALL[:2])
    assert result.tests["savu_trede"].p_value is None
    assert "closed-form" in result.tests["savu_trede"].reason
    assert result.tests["cramer_von_mises"].p_value <= 0.05


def test_a_fixed_copula_is_tested_without_refitting(clayton_data):
    weaker = CLAYTON.document() | {"theta": 1.0}
    assert p_values(gof({"type": "fixed", "copula": weaker}, clayton_data, tests=ALL[1:])) == [1 / 40] * 2


def test_parts_give_the_same_bytes_in_any_order_and_any_process(clayton_data):
    work = prepare({"kind": "gof", "model": flat("clayton"), "bootstrap": 210}, clayton_data)
    afresh = [prepare(work.request, clayton_data).compute(index) for index in (2, 1, 0)][::-1]
    result = work.combine([work.compute(index) for index in range(work.size)])
    assert result == work.combine(afresh)
    assert result.bootstrap.used == 210


def test_replications_with_a_negative_tau_are_kept_and_counted():
    result = gof(flat("clayton"), table_of(np.random.default_rng(3).random((100, 2))))
    assert result.bootstrap.used == 39
    assert 5 < result.bootstrap.warnings["dependence_clamped"] < 35
    assert "replications_warned" in codes(result)


class Fragile(ArchimedeanModel):
    def reestimate(self, observations, previous):
        if observations.values[0, 0] < 0.25:
            raise FitError("No luck.")
        return super().reestimate(observations, previous)


def test_failed_replications_are_left_out_and_counted():
    observations = Observations.from_ranks(ASSETS, CLAYTON.sample(100, 1))
    bootstrap = Bootstrap(Fragile(family="clayton"), observations, CLAYTON, ALL[:1], Bins(20, "auto"), 1, 1)
    done = bootstrap.replicate(range(80))
    with collecting() as notices:
        record = account(80, done.failures, done.warnings)
    assert record.failed == pytest.approx(20, abs=12)
    assert len(done.statistics["savu_trede"]) == record.used == 80 - record.failed
    assert "No luck." in notices[0].message
    assert with_p_values(GofTest(statistic=1e9), done.statistics["savu_trede"], record).p_value == 1 / (1 + record.used)


def test_the_p_value_counts_the_replications_at_least_as_large():
    replicated = np.arange(1.0, 100)[:, None] * 1e-12
    test = with_p_values(
        GofTest(statistic=90e-12), replicated, BootstrapRecord(requested=99, used=99, failed=0, warnings={})
    )
    assert (test.p_value, test.critical_value) == (11 / 100, replicated[94, 0])


@pytest.mark.parametrize("used", [0, 10])
def test_there_is_no_p_value_when_most_fits_fail(used):
    record = BootstrapRecord(requested=99, used=used, failed=99 - used, warnings={})
    test = with_p_values(GofTest(statistic=1.0), np.ones((used, 1)), record)
    assert test.p_value is None
    assert f"{99 - used} of 99" in test.reason


def test_stale_prices_do_not_make_the_right_family_fail():
    sample = CLAYTON.sample(400, 1)
    result = gof(flat("clayton"), table_of(np.where(abs(sample - 0.5) < 0.2, 0.5, sample)), tests=ALL)
    assert min(p_values(result)) > 0.05
    assert "ties" in codes(result)


def test_uniforms_are_used_as_they_are():
    sample = CLAYTON.sample(400, 1)
    result = gof({"type": "fixed", "copula": CLAYTON.document()}, table_of(sample, ranked=False))
    assert result.tests["savu_trede"].bins.observed == np.histogram(CLAYTON.cdf(sample), 20, (0, 1))[0].tolist()
    assert "known_margins" in codes(result)


def test_estimated_margins_are_tested_through_their_ranks():
    margins = {"volatility": "ewma", "innovations": "normal", "mean": "zero"}
    ranks, parametric = (
        gof(flat("frank", margins=margins | {"transform": transform}), SAMPLES["demo"].table(), window=300)
        for transform in ("ranks", "parametric")
    )
    assert parametric.tests == ranks.tests
    assert "ranks_used" in codes(parametric)


def test_settings_that_blunt_a_test_are_pointed_out():
    table = tailnest.read(pd.DataFrame(np.random.default_rng(1).random((100, 12))).add_prefix("A"), values="uniforms")
    result = gof("independence", table, tests=ALL, binning="equal_width", bootstrap=5)
    assert {"uneven_bins", "sparse_copula", "few_replications"} <= set(codes(result))


@pytest.mark.parametrize(
    ("fields", "error", "message"),
    [
        ({"tests": []}, InputError, "tests"),
        ({"tests": ["anderson"]}, InputError, "savu_trede"),
        ({"bins": 1}, InputError, "bins"),
        ({"window": 401}, InputError, "Too few rows"),
        ({"assets": ["A"]}, InputError, "at least 2 assets"),
        ({"model": "historical"}, InputError, "model"),
        ({"bootstrap": 100_001}, LimitError, "TAILNEST_MAX_REPLICATIONS"),
        ({"simulations": 10**8}, LimitError, "TAILNEST_MAX_SIMULATIONS"),
    ],
)
def test_bad_requests_are_refused_at_submission(fields, error, message, clayton_data):
    with pytest.raises(error, match=message):
        prepare({"kind": "gof", "model": "archimedean"} | fields, clayton_data)
