"""A likelihood that is defined outside the package gets a whole `Fit`."""

import pickle
from dataclasses import dataclass

import dask.array as da
import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import ebayesthresh_py as eb
from ebayesthresh_py import likelihoods

matplotlib.use("Agg")


@dataclass
class Waiting(likelihoods.Likelihood):
    """The time until a number of events, which come at the rate theta."""

    events: np.ndarray
    scale = likelihoods.LOG

    def check(self, x):
        self.require(x > 0, "x must be positive")

    def log_density(self, x, theta):
        constant = (self.events - 1) * np.log(x) - special.gammaln(self.events)
        return self.events * np.log(theta) - theta * x + constant

    def estimates(self, x):
        return self.events / x, self.events**-0.5

    def tail_probabilities(self, x, theta):
        under = stats.gamma(self.events, scale=1 / theta)
        return under.cdf(x), under.sf(x)

    def draw(self, theta, rng):
        return rng.gamma(self.events, 1 / theta)


def simulate(size):
    rng = np.random.default_rng(0)
    events, rates = rng.integers(2, 30, size), rng.choice([1.0, 4], size, p=[0.8, 0.2])
    return rates, rng.gamma(events, 1 / rates), events


RATES, X, EVENTS = simulate(1500)


@pytest.fixture(scope="module")
def result():
    return eb.fit(X, likelihood=Waiting(EVENTS), method="npmle", null=1, null_width=0.5)


def test_the_prior_meets_its_optimality_condition_between_the_grid_s_points_too():
    prior = eb.fit(X, likelihood=Waiting(EVENTS), method="npmle").prior
    marginal = prior.masses @ stats.gamma.pdf(X, EVENTS, scale=1 / prior.atoms[:, None])
    everywhere = stats.gamma.pdf(X, EVENTS, scale=1 / np.geomspace(0.05, 100, 1500)[:, None])
    assert (everywhere / marginal).mean(axis=1).max() < 1.001
    assert prior.gap <= 1e-8


def test_intervals_cover_in_small_samples():
    covered = []
    for rng in np.random.default_rng(0).spawn(40):
        rates, events = rng.lognormal(0, 0.3, 30), rng.integers(2, 30, 30)
        result = eb.fit(rng.gamma(events, 1 / rates), likelihood=Waiting(events), method="npmle")
        ends = np.array([result.interval(), result.interval(plug_in=True)])
        covered.append(((ends[:, 0] <= rates) & (rates <= ends[:, 1])).mean(axis=1))
    honest, plug_in = np.mean(covered, axis=0)
    assert plug_in < 0.8 < 0.93 < honest < 0.99


def test_every_summary_is_there_and_finds_the_truth(result):
    joint = stats.gamma.pdf(X, EVENTS, scale=[[1], [1 / 4]]) * [[0.8], [0.2]]
    oracle = [1, 4] @ joint / joint.sum(axis=0)
    assert np.mean((result.mean - RATES) ** 2) < 1.1 * np.mean((oracle - RATES) ** 2)
    assert np.mean(np.abs(result.lfdr - joint[0] / joint.sum(axis=0))) < 0.01
    assert_allclose(result.sample(400, rng=0).mean(axis=0), result.mean, atol=0.35)
    lower, upper = result.interval()
    assert np.all((lower <= result.median) & (result.median <= upper))
    for rule in "qvalue", "svalue", "lfdr":
        found = result.discoveries(0.05, rule)
        assert np.mean(RATES[found] == 1) < 0.08
        assert found[RATES == 4].mean() > 0.8
    assert list(result.to_frame()) == [
        "x",
        "events",
        "mean",
        "median",
        "sd",
        "lfdr",
        "lfsr",
        "qvalue",
    ]
    assert "Waiting, events 2 to 29" in repr(result)
    assert len(result.plot().axes) == 3
    matplotlib.pyplot.close("all")


def test_new_data_and_a_saved_prior(result, tmp_path):
    assert_array_equal(result.predict(X[:9], EVENTS[:9]), result.mean[:9])
    assert_array_equal(result.predict(X[:9], events=EVENTS[:9]), result.mean[:9])
    result.prior.save(tmp_path / "prior.json")
    prior = eb.load_prior(tmp_path / "prior.json")
    assert_array_equal(prior.posterior(X, likelihood=Waiting(EVENTS)).qvalue, result.qvalue)
    with pytest.raises(ValueError, match="Pass it as likelihood"):
        prior.posterior(X, EVENTS)
    assert_array_equal(pickle.loads(pickle.dumps(result)).sd, result.sd)


def test_fields_are_matched_by_label_and_by_group():
    x, events = pd.Series(X[:200]), pd.Series(EVENTS[:200])
    grouped = eb.fit(x, likelihood=Waiting(events), method="npmle", by=x.index % 2)
    alone = eb.fit(x[1::2], likelihood=Waiting(events[1::2]), method="npmle")
    pd.testing.assert_series_equal(grouped.mean[1::2], alone.mean)
    with pytest.raises(ValueError, match="different pandas labels"):
        eb.fit(x, likelihood=Waiting(events[::-1]), method="npmle")


def test_it_works_on_dask():
    _, x, events = simulate(51_000)
    expected = eb.fit(x, likelihood=Waiting(events), method="npmle", null=1)
    lazy = Waiting(da.from_array(events, 20_000))
    ours = eb.fit(da.from_array(x, 20_000), likelihood=lazy, method="npmle", null=1)
    assert isinstance(ours.mean, da.Array)
    assert ours.loglik == pytest.approx(expected.loglik, abs=1e-8 * x.size)
    assert_allclose(ours.mean, expected.mean, atol=2e-3)
    assert_allclose(ours.qvalue, expected.qvalue)


class Geometric(likelihoods.Likelihood):
    """It has no fields, and is defined only for whole numbers."""

    scale = likelihoods.LOG

    def log_density(self, x, theta):
        assert np.all(x == np.round(x))
        return stats.nbinom.logpmf(x, 1, 1 / (1 + theta))

    def estimates(self, x):
        return np.maximum(x, 1e-3), 1.0


def test_a_large_sample_of_counts_is_never_averaged():
    x = np.random.default_rng(0).geometric(np.tile([1 / 2, 1 / 41], 3000)) - 1
    result = eb.fit(x, likelihood=Geometric(), method="npmle")
    assert result.converged
    assert result.prior.cdf(8) == pytest.approx(0.5, abs=0.03)
    assert result.predict(0) == result.mean[x == 0][0]


def test_what_needs_a_missing_method_names_it():
    result = eb.fit([0] * 30 + [90] * 30, likelihood=Geometric(), method="npmle", null=1)
    with pytest.raises(NotImplementedError, match="give Geometric tail_probabilities"):
        result.discoveries()
    with pytest.warns(eb.AssumptionWarning, match="give Geometric tail_probabilities"):
        assert result.lfsr.max() < 0.05
    assert len(result.plot().axes) == 3
    matplotlib.pyplot.close("all")


class Logistic(likelihoods.Location):
    def log_density(self, x, theta):
        return stats.logistic.logpdf(x, theta, self.sd)


def test_a_location_has_a_centre_and_limits():
    rng = np.random.default_rng(0)
    x, sd = rng.logistic(np.tile([0, 9], 100)), np.r_[0, np.inf, np.ones(198)]
    plain = eb.fit(x[2:], likelihood=Logistic(1), method="npmle")
    moved = eb.fit(x + 50, likelihood=Logistic(sd), method="npmle", center=50)
    assert_allclose(moved.mean - 50, [x[0], plain.prior.mean(), *plain.mean], atol=1e-5)
    assert_allclose(plain.predict(x[2:]), plain.mean)


def with_methods(**methods):
    return type("Mine", (Waiting,), methods)(5)


@pytest.mark.parametrize(
    ("likelihood", "error", "message"),
    [
        (with_methods(estimates=lambda _, x: (x - 2, 1)), ValueError, "estimate from Mine"),
        (with_methods(estimates=lambda _, x: (x, 0)), ValueError, "error from Mine"),
        (with_methods(estimates=lambda _, x: (1, 1)), ValueError, "for each observation"),
        (with_methods(log_density=lambda _, x, t: x), ValueError, "must broadcast"),
        (with_methods(log_density=lambda _, x, t: np.log(t - x)), ValueError, "is nan for x"),
        (with_methods(log_density=lambda _, x, t: x * t - np.inf), ValueError, "zero likelihood"),
        (
            with_methods(__init__=lambda self, k: setattr(self, "scale", k)),
            TypeError,
            "a field scale",
        ),
        (with_methods(estimates=lambda _, x: x), TypeError, "two results"),
        (with_methods(check=lambda _, x: x > 0), TypeError, "return nothing"),
        (with_methods(scale="log"), TypeError, "must be a Scale"),
        (Waiting("five"), TypeError, "events must hold real numbers"),
    ],
    ids=range(11),
)
@pytest.mark.filterwarnings("ignore:Mine.log_density does not peak")
def test_a_slip_in_a_likelihood_is_named(likelihood, error, message):
    with pytest.raises(error, match=message):
        eb.fit([1, 2, 3], likelihood=likelihood, method="npmle")


@pytest.mark.parametrize(
    "likelihood",
    [
        with_methods(estimates=lambda self, x: (x / self.events, self.events**-0.5)),
        with_methods(log_density=lambda self, x, t: stats.gamma.pdf(x, self.events, scale=1 / t)),
        type("Skewed", (Logistic,), {"log_density": lambda _, x, t: -((x - t - 2) ** 2)})(1),
    ],
    ids=["reciprocal", "no log", "off centre"],
)
def test_a_density_that_does_not_peak_at_the_estimates_warns(likelihood):
    with pytest.warns(eb.AssumptionWarning, match="does not peak"):
        eb.fit(X[X > 3][:99], likelihood=likelihood, method="npmle")


def test_several_fields_must_be_named_and_wrong_tails_are_refused():
    @dataclass
    class Two(Waiting):
        unused: float

        def tail_probabilities(self, x, theta):
            return np.log(super().tail_probabilities(x, theta))

    result = eb.fit(X[:50], likelihood=Two(5, 1), method="npmle", null=1)
    assert result.predict(3, events=9) == result.predict(3, likelihood=Two(9, 1))
    with pytest.raises(TypeError, match="name them: events, unused"):
        result.predict(3, 9)
    with pytest.raises(ValueError, match="must return two arrays"):
        result.discoveries()


def test_a_scale_of_one_s_own_bounds_the_parameter():
    @dataclass
    class Correlation(likelihoods.Likelihood):
        n: int
        scale = likelihoods.Scale(np.arctanh, np.tanh, -0.999999, 0.999999)

        def log_density(self, x, theta):
            return -(self.n - 3) * (np.arctanh(x) - np.arctanh(theta)) ** 2 / 2

        def estimates(self, x):
            return x, (self.n - 3) ** -0.5

    r = np.array([0.1, 0.15, 0.2, 0.9, 0.92])
    fisher = eb.fit(np.arctanh(r), 0.1, "npmle").prior
    found = eb.fit(r, likelihood=Correlation(103), method="npmle").prior
    assert found.mean() == pytest.approx(np.tanh(fisher.atoms) @ fisher.masses, abs=1e-3)
    with pytest.raises(ValueError, match="null must be between"):
        eb.fit(r, likelihood=Correlation(103), method="npmle", null=2)
