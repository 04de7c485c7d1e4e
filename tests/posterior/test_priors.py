"""Priors that users build, apply, save and load; and a family that is new."""

import json
import os
from dataclasses import dataclass

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ebayesthresh_py as eb
from ebayesthresh_py.fitting._methods import METHODS
from ebayesthresh_py.priors._family import Family

RNG = np.random.default_rng(3)
SD = RNG.uniform(0.6, 1.8, 200)
X = RNG.normal(np.repeat([0, 4, -2], [140, 40, 20]), SD)
CALLS = [(method, {}) for method in METHODS if method != "deconvolution"]
CALLS += [("deconvolution", {"bins": 30}), ("shifted", {"monotone": True, "components": 2})]
CALLS += [("auto", {"center": "estimate"}), ("laplace", {"center": -2})]
VERSION_1 = """{"format": "ebayesthresh_py prior", "version": 1, "family": "discrete",
"parameters": {"atoms": [0, 2.5], "masses": [0.75, 0.25], "gap": null, "converged": true,
"separates_zero": true}}"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "prior.json"


@pytest.mark.filterwarnings("ignore:the data do not pin down")
@pytest.mark.parametrize(("method", "options"), CALLS, ids=str)
def test_a_loaded_prior_gives_the_fit_to_the_last_bit(method, options, path):
    fit = eb.fit(pd.Series(X, np.arange(200) + 7), SD, method, **options)
    fit.prior.save(str(path))
    prior = eb.load_prior(path)
    assert prior == fit.prior != eb.DiscretePrior([0], [1])
    assert (prior.converged, prior.separates_zero) == (fit.converged, fit.prior.separates_zero)
    again = prior.posterior(fit.x, SD)
    pd.testing.assert_frame_equal(again.to_frame(), fit.to_frame(), check_exact=True)
    assert "under a given prior" in repr(again)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens(encoding, path):
    path.write_text(VERSION_1, encoding, newline="\r\n")
    odds = 0.25 * stats.norm.pdf(1, 2.5) / (0.75 * stats.norm.pdf(1))
    assert eb.load_prior(path).posterior(1).lfdr == pytest.approx(1 / (1 + odds))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (VERSION_1, "", "not a saved prior"),
        (VERSION_1, "[" * 100_000, "not a saved prior"),
        (VERSION_1, "[1]", "not a saved prior"),
        ("true}}", "tr", "damaged"),
        ('"version": 1', '"version": 3', "Upgrade"),
        ('"version": 1', '"version": "1"', "needs a version"),
        ("discrete", "horseshoe", "Upgrade"),
        ("0.25", "0.35", "no prior has such masses"),
        ("0.25", "-0.25", "masses must be"),
        ("0.25", "NaN", "masses is missing"),
        ("2.5", "-2.5", "no prior has such atoms"),
        ("2.5", '"2.5"', "real numbers"),
        ("2.5", "1" + "0" * 400, "damaged"),
        (", 2.5", "", "masses must be 1 numbers"),
        ('"gap": null, ', "", "parameters must be center, atoms"),
    ],
    ids=range(15),
)
def test_a_damaged_file_is_named_and_refused(old, new, message, path):
    path.write_text(VERSION_1.replace(old, new))
    with pytest.raises(ValueError, match=rf"prior\.json.*{message}"):
        eb.load_prior(path)


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.sampled_from(["", "1"]), st.lists, max_leaves=3
)


@given(st.sampled_from(["slab", "weights", "locations", "scales", "noise_levels", "history"]), JSON)
def test_any_value_of_a_parameter_is_refused_or_gives_a_prior(tmp_path_factory, name, value):
    path = tmp_path_factory.getbasetemp() / "changed.json"
    eb.ShiftedPrior("normal", [0.2], [5], [1]).save(path)
    content = json.loads(path.read_text())
    content["parameters"][name] = value
    path.write_text(json.dumps(content))
    try:
        prior = eb.load_prior(path)
    except ValueError as error:
        assert "is damaged" in str(error)  # noqa: PT017
    else:
        assert np.asarray(getattr(prior, name)).tolist() == value


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    prior = eb.LaplacePrior(0.1, 2)
    prior.save(path)
    prior.weight = 7
    with pytest.raises(ValueError, match="weight must be"):
        prior.save(path)
    monkeypatch.setattr(os, "fsync", lambda _: os.stat(path.parent / "full disk"))
    with pytest.raises(FileNotFoundError):
        eb.CauchyPrior(0.5).save(path)
    assert (eb.load_prior(path), os.listdir(path.parent)) == (eb.LaplacePrior(0.1, 2), [path.name])


def test_a_missing_folder_is_named_in_the_error(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere.prior\.json"):
        eb.CauchyPrior(0.5).save(tmp_path / "nowhere" / "prior.json")


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        (eb.LaplacePrior, (0.1, 2)),
        (eb.CauchyPrior, (0.1,)),
        (eb.DiscretePrior, ([0, 4], [0.9, 0.1])),
        (eb.MixturePrior, ([[0.1, 0, 3]],)),
        (eb.ShiftedPrior, ("normal", [0.2], [5], [1])),
    ],
)
def test_equal_priors_are_one_member_of_a_set(family, parameters):
    assert len({family(*parameters), family(*parameters), family(*parameters, center=1)}) == 2


def test_atoms_may_come_in_any_order_with_counts_for_masses():
    prior = eb.DiscretePrior([4, 0, 9, 4], [1, 6, 0, 1])
    assert_array_equal([prior.atoms, prior.masses], [[0, 4], [0.75, 0.25]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eb.LaplacePrior(1.5, 1), "weight must be between"),
        (lambda: eb.LaplacePrior(0.5, 0), "rate must be positive"),
        (lambda: eb.DiscretePrior([0, 1], [0, 0]), "not all zero"),
        (lambda: eb.ShiftedPrior("t", [1], [0], [1]), "'laplace', 'normal'"),
        (lambda: eb.ShiftedPrior("normal", [0.6, 0.6], [0, 1], [1, 1]), "at most 1"),
        (lambda: eb.ShiftedPrior("normal", [0.6], [0, 1], [1]), "as long as weights"),
        (lambda: eb.CauchyPrior(0.1).posterior([1, np.nan]), "nan_policy"),
    ],
)
def test_bad_parameters_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_new_family_works_on_dask_with_no_more_code(monkeypatch):
    @dataclass
    class TwoPoints(Family):
        def estimate(self, sample, start=None):
            spread = np.sqrt(sample.total(lambda b: np.sum(b.x**2 - b.sd**2)) / sample.size)
            return eb.DiscretePrior([-spread, spread], [0.5, 0.5])

    monkeypatch.setitem(METHODS, "two points", TwoPoints)
    x = np.random.default_rng(0).normal(np.tile([-2, 2], 30_000))
    spread = np.sqrt(np.mean(x**2) - 1)
    for data in x, da.from_array(x, 25_000):
        assert_allclose(eb.fit(data, method="two points").mean, spread * np.tanh(spread * x))
