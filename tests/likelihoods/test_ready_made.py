"""The five likelihoods against scipy, and their fits against REBayes's and Bayes's rule."""

import pickle

import dask.array as da
import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ebayesthresh_py as eb
from ebayesthresh_py.likelihoods import Binomial, Normal, Poisson, SampleVariance, Student

matplotlib.use("Agg")

N = 300
SIZES = np.random.default_rng(0).integers(3, 60, N) * 1.0
#: Each has its likelihood, scipy's distribution at theta, two values of theta, and R's model.
MODELS = {
    "normal": (
        lambda k: Normal(k / 30),
        lambda k, at: stats.norm(at, k / 30),
        (0.0, 3.0),
        lambda x, k, v: eb.GLmix(x, v, k / 30),
    ),
    "student": (
        lambda k: Student(np.ones(1), k),
        lambda k, at: stats.t(k, at),
        (0.0, 3.0),
        lambda x, k, v: eb.TLmix(x, v, df=k),
    ),
    "poisson": (
        Poisson,
        lambda k, at: stats.poisson(k * at),
        (0.1, 0.6),
        lambda x, k, v: eb.Pmix(x, v, exposure=k),
    ),
    "binomial": (
        Binomial,
        stats.binom,
        (0.1, 0.9),
        lambda x, k, v: eb.Bmix(x, k, v, collapse=False),
    ),
    "variance": (
        SampleVariance,
        lambda k, at: stats.chi2(k, scale=at / k),
        (1.0, 4.0),
        lambda x, k, v: eb.GVmix(x, k + 1, v),
    ),
}
each_model = pytest.mark.parametrize("name", MODELS)
each_other = pytest.mark.parametrize("name", ["poisson", "binomial", "variance"])


def simulate(name, sizes=SIZES):
    _, distribution, thetas, _ = MODELS[name]
    rng = np.random.default_rng(1)
    return (
        distribution(sizes.astype(int), rng.choice(thetas, sizes.size)).rvs(random_state=rng) * 1.0
    )


def log_density(distribution, x):
    return distribution.logpmf(x) if hasattr(distribution.dist, "pmf") else distribution.logpdf(x)


def fit(name, x=None, sizes=SIZES, **options):
    x = simulate(name) if x is None else x
    return eb.fit(x, likelihood=MODELS[name][0](sizes), method="npmle", **options)


@each_model
def test_densities_tails_and_draws_are_scipy_s(name):
    make, distribution, thetas, _ = MODELS[name]
    x, likelihood, atoms = simulate(name), make(SIZES), np.array(thetas)
    expected = log_density(distribution(SIZES, atoms[:, None]), x)
    assert_allclose(likelihood.log_density(x, atoms[:, None]), expected, rtol=1e-10)
    assert_allclose(likelihood.matrix(x, atoms).log_block(slice(None)), expected, rtol=1e-10)

    null = distribution(SIZES, thetas[0])
    lower, upper = likelihood.tail_probabilities(x, thetas[0])
    assert_allclose(lower, null.cdf(x), rtol=1e-10)
    assert_allclose(upper, null.sf(x - hasattr(null.dist, "pmf")), rtol=1e-10)

    draws = make(np.array([12.0])).draw(np.full(40_000, thetas[1]), np.random.default_rng(0))
    points = np.quantile(draws, [0.01, 0.3, 0.7, 0.99], method="lower")
    found = (draws <= points[:, None]).mean(axis=1)
    assert_allclose(found, distribution(12, thetas[1]).cdf(points), atol=0.008)


@each_model
def test_each_estimate_is_the_peak_and_its_error_is_the_curvature_there(name):
    make, _, thetas, _ = MODELS[name]
    likelihood = make(np.array([4000.0]))
    x = likelihood.draw(np.full(5, thetas[1]), np.random.default_rng(0))
    (values, errors), scale = likelihood.estimates(x), likelihood.scale
    beside = scale.backward(scale.forward(values) + np.array([[-1], [1]]) * errors)
    assert_allclose(
        likelihood.log_density(x, values) - likelihood.log_density(x, beside), 0.5, 0.02
    )


@each_model
def test_the_whole_posterior_is_bayes_s_rule_under_the_likeliest_prior(name):
    _, distribution, thetas, in_rebayes = MODELS[name]
    x, is_location = simulate(name), name in ("normal", "student")
    result = fit(name) if is_location else fit(name, null=thetas[0])
    atoms, masses = result.prior.atoms, result.prior.masses
    joint = masses[:, None] * np.exp(log_density(distribution(SIZES, atoms[:, None]), x))
    chances = joint / joint.sum(axis=0)
    assert result.loglik == pytest.approx(np.log(joint.sum(axis=0)).sum(), rel=1e-12)
    assert_allclose(result.mean, atoms @ chances, atol=1e-12)
    assert_allclose(result.sd**2, atoms**2 @ chances - result.mean**2, atol=1e-10)
    assert_allclose(result.cdf(thetas[1]), chances[atoms <= thetas[1]].sum(axis=0), atol=1e-12)
    assert_array_equal(result.quantile(0.8), atoms[(chances.cumsum(axis=0) < 0.8).sum(axis=0)])

    # A location keeps its even lattice. The others have the automatic grid, and their null.
    grid = atoms if is_location else np.union1d(in_rebayes(x, SIZES, "auto").x, thetas[:1])
    theirs = in_rebayes(x, SIZES, grid)
    assert result.loglik == pytest.approx(theirs.logLik, abs=1e-8 * N)
    assert_allclose(result.mean, theirs.dy, atol=1e-5)


@each_other
def test_tests_use_exact_tails_about_the_null(name):
    _, distribution, (null, _), _ = MODELS[name]
    x, sizes = simulate(name)[:25], SIZES[:25]
    under = distribution(sizes, null)
    p = np.minimum(2 * np.minimum(under.cdf(x), under.sf(x - (name != "variance"))), 1)
    assert_allclose(fit(name, x, sizes, null=null).qvalue, stats.false_discovery_control(p))
    for member in "qvalue", "lfdr", "lfsr", "svalue":
        with pytest.raises(ValueError, match="no null value"):
            getattr(fit(name, x, sizes), member)


@pytest.mark.filterwarnings("ignore:the data do not pin down")
def test_the_local_rates_are_about_the_null():
    prior = eb.DiscretePrior([0.5, 1, 3], [0.2, 0.5, 0.3], likelihood="poisson", null=1)
    result = prior.posterior([0, 2, 9, 0], [2, 2, 2, 0])
    joint = prior.masses[:, None] * stats.poisson.pmf(result.x, np.outer(prior.atoms, [2, 2, 2, 0]))
    below, at, above = joint / joint.sum(axis=0)
    assert_allclose(result.lfdr, at)
    assert_allclose(result.lfsr, at + np.minimum(below, above))


def test_null_width_keeps_the_grid_clear_of_the_null():
    result = fit("poisson", null=0.1, null_width=0.2)
    assert result.prior.atoms[0] == 0.1
    assert result.prior.atoms[1] >= 0.3
    assert result.prior.separates_zero


@each_other
def test_dask_gives_the_same_fit(name):
    sizes = np.tile(SIZES, 200)
    x, null = simulate(name, sizes), MODELS[name][2][0]
    expected = fit(name, x, sizes, null=null)
    ours = fit(name, da.from_array(x, 25_000), da.from_array(sizes, 40_000), null=null)
    assert isinstance(ours.mean, da.Array)
    assert ours.loglik == pytest.approx(expected.loglik, abs=1e-8 * x.size)
    assert_allclose(ours.mean, expected.mean, atol=1e-3)
    assert_allclose(ours.qvalue, expected.qvalue, rtol=1e-10)


def test_labels_groups_gaps_and_rows_without_exposure():
    index = [f"unit {i}" for i in range(N)]
    x, exposure = pd.Series(simulate("poisson"), index), pd.Series(SIZES, index)
    x.iloc[:3], exposure.iloc[:3] = [0, np.nan, 1], [0, 5, np.nan]
    by = np.arange(N) % 2
    result = fit("poisson", x, exposure, by=by, nan_policy="omit")
    alone = fit("poisson", x[4::2], exposure[4::2])
    pd.testing.assert_series_equal(result.mean[4::2], alone.mean)
    assert result.mean.iloc[:3].tolist() == pytest.approx(
        [alone.prior.mean(), np.nan, np.nan], nan_ok=True
    )
    assert result.sd.iloc[0] == pytest.approx(alone.prior.std())
    assert list(result.to_frame()) == ["x", "exposure", "mean", "median", "sd"]
    assert "2 missing, 1 more with no information" in repr(result)
    assert "Poisson, exposure 3 to 59" in repr(result)


@each_other
def test_a_prior_remembers_its_likelihood_when_saved_or_pickled(name, tmp_path):
    x, field = simulate(name), next(iter(vars(MODELS[name][0](1))))
    result = fit(name, null=MODELS[name][2][0])
    result.prior.save(tmp_path / "prior.json")
    loaded = eb.load_prior(tmp_path / "prior.json")
    assert loaded == result.prior
    for source in result, loaded, pickle.loads(pickle.dumps(result)):
        assert_array_equal(source.posterior(x, SIZES).qvalue, result.qvalue)
        assert_array_equal(source.posterior(x, **{field: SIZES}).mean, result.mean)
        with pytest.raises(ValueError, match=f"pass (their )?{field}"):
            source.posterior(x)


def test_new_data_take_a_single_exposure_from_the_fit():
    result = eb.fit([1, 2, 9, 12], likelihood=Poisson(4), method="npmle")
    assert_array_equal(result.predict([9, 1]), result.mean[[2, 0]])
    assert result.predict(9, 40) < result.predict(9)


def test_new_data_may_all_be_without_exposure():
    result = fit("poisson", null=0.3)
    new = result.posterior([0, 0], 0)
    assert new.mean.tolist() == [result.prior.mean()] * 2
    assert new.qvalue.tolist() == [1, 1]
    assert list(new.to_frame()) == ["x", "exposure", "mean", "median", "sd", "qvalue"]
    assert "2 more with no information" in repr(new)
    assert_array_equal(result.prior.mean([1, 9], 4), result.predict([1, 9], 4))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_exposure_does_not_matter(unit):
    assert_allclose(fit("poisson", sizes=SIZES * unit).mean * unit, fit("poisson").mean, rtol=1e-6)


@pytest.mark.parametrize("method", ["laplace", "auto"])
def test_normal_and_student_are_what_sdev_and_df_mean(method):
    x = simulate("normal")
    assert (
        eb.fit(x, likelihood=Normal(SIZES), method=method).prior == eb.fit(x, SIZES, method).prior
    )
    ours = eb.fit(x, likelihood=Student(2, np.inf), method=method, center=1)
    assert ours.prior == eb.fit(x, 2, method, center=1).prior


@each_other
def test_the_plot_is_in_the_parameter_s_units(name):
    result = fit(name)
    marginal, prior, shrinkage = result.plot().axes
    assert marginal.get_legend().get_texts()[1].get_text() == "simulated from the fit"
    assert_allclose(
        [line[0, 0] for line in prior.collections[0].get_segments()], result.prior.atoms
    )
    assert_allclose(np.sort(shrinkage.lines[1].get_ydata()), np.sort(result.mean))
    matplotlib.pyplot.close("all")


LABELLED = pd.Series([1, np.nan, 7], ["a", "b", "c"])


def counts(x=(1, 2), likelihood=None, **options):
    return eb.fit(x, likelihood=likelihood or Poisson(1), **{"method": "npmle", **options})


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: counts([1, 2.5]), ValueError, "must be a whole number, but is not at position 1"),
        (lambda: counts([1, -2]), ValueError, "at least 0"),
        (lambda: counts([0, 2], Poisson([0, 0])), ValueError, "where there are events"),
        (lambda: counts([0, 0], Poisson(0)), ValueError, "exposure must be positive"),
        (lambda: counts([0, 0], Poisson([1, -1])), ValueError, "at least 0"),
        (lambda: counts(LABELLED, Binomial(5), nan_policy="omit"), ValueError, r"2 \(label c\)"),
        (lambda: counts([1, 2], Binomial(2.5)), ValueError, "trials must be a whole"),
        (lambda: counts([1, 0], SampleVariance(3)), ValueError, "positive.*position 1"),
        (lambda: counts([1, 2], SampleVariance(0)), ValueError, "df must be positive"),
        (lambda: counts(da.from_array([1, 1, 1, 0.5], 2)), ValueError, "position 1 of chunk 1"),
        (lambda: counts([1, 2], Poisson([1, 2, 3])), ValueError, "exposure has length 3"),
        (
            lambda: counts(method="laplace"),
            ValueError,
            'Poisson likelihood. Use "auto", "conjugate", "npmle"',
        ),
        (
            lambda: counts(method="gmleb", null=1),
            ValueError,
            'Poisson likelihood. Use "auto", "conjugate", "npmle"',
        ),
        (lambda: counts(center=1), ValueError, "center is for a location"),
        (lambda: counts(center="estimate"), ValueError, "center is for a location"),
        (lambda: counts(null=-1), ValueError, "null must be"),
        (lambda: counts(null_width=1), ValueError, "pass that too"),
        (lambda: counts(sdev=1), TypeError, "place of sdev"),
        (lambda: counts(likelihood=Poisson), TypeError, "must be an instance"),
        (lambda: counts().sure, ValueError, "normal noise"),
        (lambda: counts().sdev, AttributeError, "no sdev"),
        (lambda: counts().prior.thresholds(), ValueError, "normal noise"),
        (lambda: counts().posterior([1], trials=2), TypeError, "no field trials"),
        (lambda: counts().posterior([1], 2, exposure=2), TypeError, "once"),
        (lambda: counts([0, 0]).posterior([1]).mean, ValueError, "impossible"),
        (lambda: counts().prior.posterior([1], likelihood=Binomial(2)), ValueError, "an atom"),
        (lambda: eb.fit([1, 2], Poisson(1)), TypeError, "by name"),
        (lambda: eb.fit([1, 2], null=1), TypeError, "against center"),
        (lambda: eb.LaplacePrior(1, 1).posterior(1, likelihood=Poisson()), ValueError, "normal"),
        (lambda: eb.LaplacePrior(1, 1).posterior(1, exposure=2), TypeError, "no field exposure"),
        (lambda: type("Truncated", (Poisson,), {}), TypeError, "ready-made"),
    ],
    ids=range(31),
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
