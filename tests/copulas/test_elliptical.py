import numpy as np
import pytest
from scipy import optimize, stats

from tailnest import GaussianCopula, InputError, StudentCopula, load_copula
from tailnest.copulas.elliptical import GaussianModel, StudentModel
from tailnest.copulas.elliptical.dcc import Dynamics
from tailnest.copulas.elliptical.sampling import ChiScale
from tailnest.copulas.observations import Observations
from tailnest.notices import collecting

MATRIX = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])


def scipy_log_density(u, matrix, df):
    if df is None:
        x = stats.norm.ppf(u)
        return stats.multivariate_normal(cov=matrix).logpdf(x) - stats.norm.logpdf(x).sum(axis=-1)
    x = stats.t.ppf(u, df)
    return stats.multivariate_t(shape=matrix, df=df).logpdf(x) - stats.t.logpdf(x, df).sum(axis=-1)


def t_ranks(rows, matrix=MATRIX, df=5, seed=0):
    data = stats.multivariate_t(shape=matrix, df=df, seed=seed).rvs(rows)
    return Observations.from_ranks([f"x{j}" for j in range(len(matrix))], data)


@pytest.mark.parametrize("df", [None, 1.5, 22])
@pytest.mark.parametrize("dimension", [2, 100])
def test_the_log_density_agrees_with_scipy(dimension, df):
    rng = np.random.default_rng(dimension)
    matrix, names = np.corrcoef(rng.normal(size=(dimension, 300)) + rng.normal(size=300)), map(str, range(dimension))
    u = np.vstack([rng.uniform(size=(3, dimension)), rng.uniform(1e-9, 1e-7, dimension)])
    copula = GaussianCopula(list(names), matrix) if df is None else StudentCopula(list(names), matrix, df)
    np.testing.assert_allclose(copula.log_density(u), scipy_log_density(u, matrix, df), rtol=1e-9)


def test_itau_inverts_kendalls_tau_and_its_df_maximises_the_likelihood_with_ties_present():
    observations = Observations.from_ranks("ABC", stats.multivariate_t(shape=MATRIX, df=5, seed=1).rvs(600).round(1))
    u, copula = observations.values, StudentModel().estimate(observations)
    assert copula.correlation[0, 1] == pytest.approx(np.sin(np.pi / 2 * stats.kendalltau(u[:, 0], u[:, 1]).statistic))
    best = optimize.minimize_scalar(lambda df: -scipy_log_density(u, copula.correlation, df).sum(), bounds=(2, 50))
    assert copula.df == pytest.approx(best.x, rel=1e-3)
    assert copula._log_likelihood(observations) == pytest.approx(-best.fun, abs=1e-5)


@pytest.mark.parametrize("model", [GaussianModel(method="ml"), StudentModel(method="ml")])
def test_ml_reaches_the_maximum_that_a_general_optimiser_finds(model):
    observations = t_ranks(300)

    def cost(p):
        matrix = np.array([[1, p[0], p[1]], [p[0], 1, p[2]], [p[1], p[2], 1]])
        return -scipy_log_density(observations.values, matrix, p[3] if model.type == "student" else None).sum()

    best = optimize.minimize(cost, [0.6, -0.2, 0.3, 5], method="Nelder-Mead", options={"fatol": 1e-7, "xatol": 1e-4})
    assert model.estimate(observations)._log_likelihood(observations) == pytest.approx(-best.fun, abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"method": "ml"}, {"correlation": "dcc"}])
@pytest.mark.parametrize("earlier_df", [5, 40])
def test_a_warm_start_reaches_the_cold_likelihood(options, earlier_df):
    model, observations = StudentModel(**options), dcc_ranks()
    warm = model.reestimate(observations, model.estimate(dcc_ranks(seed=5, df=earlier_df)))
    assert warm._log_likelihood(observations) > model.estimate(observations)._log_likelihood(observations) - 2e-3


@pytest.mark.parametrize("method", ["itau", "ml"])
def test_more_assets_than_days_gives_a_repaired_matrix_and_says_so(method):
    observations = t_ranks(30, 0.5 + 0.5 * np.eye(40))
    with collecting() as notices:
        copula = StudentModel(method=method).estimate(observations)
    assert {"correlation_repaired", *["ml_unavailable"] * (method == "ml")} <= {notice.code for notice in notices}
    assert np.linalg.eigvalsh(copula.correlation)[0] > 0
    assert np.abs(copula.correlation - np.sin(np.pi / 2 * observations.kendall_tau)).max() < 0.1


def test_a_repair_does_not_drag_the_degrees_of_freedom_down():
    with collecting() as notices:
        copula = StudentModel().estimate(t_ranks(150, 0.6 + 0.4 * np.eye(100), df=12))
    assert [notice.code for notice in notices] == ["correlation_repaired"]
    assert copula.df > 9


def test_identical_assets_are_named():
    data = np.random.default_rng(0).normal(size=(100, 2))[:, [0, 1, 0]]
    with collecting() as notices:
        GaussianModel().estimate(Observations.from_ranks("ABC", data))
    assert "A and C" in notices[0].message


def test_t_tail_dependence_matches_the_published_table():
    # Embrechts, McNeil and Straumann tabulate 0.25 for df 4 and correlation 0.5.
    lower, upper = StudentCopula("AB", [[1, 0.5], [0.5, 1]], 4).tail_dependence()
    assert lower[0, 1] == upper[0, 1] == pytest.approx(0.25, abs=0.005)


def test_a_document_is_reordered_to_the_assets():
    copula = load_copula({"type": "gaussian", "correlation": MATRIX.tolist(), "children": list("ABC")}, "CAB")
    np.testing.assert_array_equal(copula.correlation[0], [1, -0.2, 0.3])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"correlation": [[1, 1.2], [1.2, 1]]}, "positive definite"),
        ({"correlation": [[1, 0.2], [0.3, 1]]}, "symmetric"),
        ({"correlation": [[1, 0.2], [0.2]]}, "2 by 2"),
        ({"df": None}, "df"),
        ({"df": -1}, "df"),
        ({"rho": 1}, "rho: unknown field"),
        ({"children": ["A", "A"]}, "more than once"),
        ({"reflected": ["Z"]}, "Z"),
        ({"type": "nonesuch"}, "nonesuch"),
    ],
)
def test_a_bad_document_is_refused_by_name(change, named):
    with pytest.raises(InputError, match=named):
        load_copula({"type": "student", "correlation": [[1, 0], [0, 1]], "df": 4, "children": ["A", "B"]} | change)


def dcc_ranks(seed=0, df=6, rows=1500):
    rng, state, data = np.random.default_rng(seed), MATRIX, []
    for _ in range(rows):
        matrix = state / np.sqrt(np.outer(state.diagonal(), state.diagonal()))
        data.append(np.linalg.cholesky(matrix) @ rng.normal(size=3) * np.sqrt((df - 2) / rng.chisquare(df)))
        state = 0.04 * MATRIX + 0.06 * np.outer(data[-1], data[-1]) + 0.9 * state
    return Observations.from_ranks("ABC", np.array(data))


@pytest.mark.parametrize("likelihood", ["pairs", "full"])
def test_dcc_recovers_its_parameters_and_survives_its_document(likelihood):
    copula = StudentModel(correlation="dcc", dcc_likelihood=likelihood).estimate(dcc_ranks())
    document = copula.document()
    assert document["dcc"]["alpha"] == pytest.approx(0.06, abs=0.02)
    assert document["dcc"]["beta"] == pytest.approx(0.9, abs=0.04)
    assert document["df"] == pytest.approx(6, abs=1.5)
    assert load_copula(document).document() == document


@pytest.mark.parametrize("dimension", [2, 7])
def test_the_dcc_likelihood_and_forecast_agree_with_a_plain_recursion(dimension):
    long_run = 0.4 + 0.6 * np.eye(dimension)
    observations, dcc = t_ranks(70, long_run), {"alpha": 0.05, "beta": 0.9, "long_run": long_run.tolist()}
    document = {"type": "student", "correlation": long_run.tolist(), "df": 7, "dcc": dcc}
    copula = load_copula(document | {"children": list(observations.assets)})
    x = stats.t.ppf(observations.values, 7)
    state, matrix, expected = long_run, long_run, 0.0
    for u, shock in zip(observations.values, x / np.sqrt((x**2).mean(axis=0)), strict=True):
        expected += scipy_log_density(u, matrix, 7)
        state = 0.05 * long_run + 0.05 * np.outer(shock, shock) + 0.9 * state
        matrix = state / np.sqrt(np.outer(state.diagonal(), state.diagonal()))
    assert copula._log_likelihood(observations) == pytest.approx(expected, rel=1e-10)
    np.testing.assert_allclose(copula._updated(observations).correlation, matrix, atol=1e-12)


@pytest.mark.parametrize("df", [1, 4, 200])
def test_the_tabulated_chi_scale_matches_scipy_in_the_body_and_the_tails(df):
    scores = np.linspace(-7, 6, 5001, dtype=np.float32)
    found = ChiScale(df)(scores)
    np.testing.assert_allclose(found, np.sqrt(df / stats.chi2.ppf(stats.norm.cdf(scores.astype(float)), df)), rtol=2e-5)


def test_the_quick_draws_are_multivariate_t():
    x = StudentCopula("ABC", MATRIX, 4)._sampler().for_losses().draw(200_001, np.random.default_rng(0))
    lengths = np.einsum("in,ij,jn->n", x, np.linalg.inv(MATRIX), x)
    assert stats.kstest(lengths / 3, stats.f(3, 4).cdf).pvalue > 0.001
    assert stats.kstest(x.sum(axis=0) / np.sqrt(MATRIX.sum()), stats.t(4).cdf).pvalue > 0.001


@pytest.mark.parametrize("df", [5, np.inf])
def test_the_pairwise_dcc_likelihood_is_the_sum_of_each_pairs_full_one(df):
    x = stats.t.ppf(t_ranks(90).values.T, 5).copy(order="C")
    pairs = [Dynamics(0.05, 0.9, MATRIX[np.ix_(p, p)]).log_joint(x[p], df) for p in ([0, 1], [0, 2], [1, 2])]
    assert Dynamics(0.05, 0.9, MATRIX).log_pairs(x, df) == pytest.approx(sum(pairs) / 2, rel=1e-12)
