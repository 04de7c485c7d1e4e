"""Programs written for a release keep working, and the results that it pickled keep loading."""

import importlib
import json
import pickle
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

import ebayesthresh_py as eb
from tests.released import snapshot

pytestmark = pytest.mark.filterwarnings("ignore::ebayesthresh_py.AssumptionWarning")

RELEASES = "0.1.0", "0.2.0"
INTERFACES = {name: json.loads((snapshot.HERE / f"{name}.json").read_text()) for name in RELEASES}
PICKLES = {name: snapshot.load(name) for name in RELEASES}
STORED = PICKLES["0.1.0"]
each_release = pytest.mark.parametrize("release", RELEASES)
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def breaks(old, new):
    """The ways in which a call that fits the old arguments could fail, or mean something else."""
    places = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    kinds = {kind for _, kind, _ in new}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in kinds:
                yield f"{name} is gone"
        elif name not in places:
            yield f"{name} is gone"
        elif kind in POSITIONAL and places[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in (None, places[name][2]):
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is now required"


def look_up(key):
    module, name = key.split(":")
    return reduce(getattr, name.split("."), importlib.import_module(module))


@each_release
def test_every_name_and_argument_is_still_there(release):
    broken = []
    for key, old in INTERFACES[release]["names"].items():
        try:
            value = look_up(key)
        except (AttributeError, ImportError):
            broken.append(f"{key} is gone")
        else:
            if old is not None:
                broken += [f"{key}: {why}" for why in breaks(old, snapshot.arguments(value))]
    assert broken == []


@each_release
def test_every_flag_and_choice_is_still_there(release):
    flags = snapshot.flags()
    for flag, choices in INTERFACES[release]["flags"].items():
        assert set(choices) <= set(flags[flag]), flag


def assert_holds(result, expected, rtol=1e-9, atol=1e-12):
    found = snapshot.contents(result)
    for name, value in expected.items():
        if isinstance(value, pd.Series | pd.DataFrame):
            if value.index.dtype.kind == "f":
                assert_allclose(found[name].index, value.index, rtol=rtol, atol=atol, err_msg=name)
            else:
                assert found[name].index.equals(value.index), name
        if np.asarray(value).dtype.kind == "f":
            assert_allclose(found[name], value, rtol=rtol, atol=atol, err_msg=name)
        else:
            assert_array_equal(found[name], value, err_msg=name)


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in RELEASES for name in PICKLES[r]])
def test_a_stored_result_opens_whole_and_can_be_stored_again(release, name):
    result, expected = PICKLES[release][name]
    if name != "tested":  # q-values that were not stored come from today's rule
        expected = {key: value for key, value in expected.items() if key != "qvalue"}
    if isinstance(result, eb.Fit):  # whose text has gained lines, and lost the weights of "auto"
        expected = dict(expected)
        text, prior = expected.pop("summary", ""), expected.pop("prior", "")
        for line in text.splitlines():
            assert line.partition(", from ")[0] in repr(result)
        assert not prior or prior.partition(", from ")[0].rstrip("]") in str(np.ravel(result.prior))
    assert_holds(pickle.loads(pickle.dumps(result)), expected)
    assert_holds(result, expected)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_same_calls_give_the_same_numbers():
    """To within the solvers' tolerances, since the processor changes the rounding."""
    for name, result in snapshot.results().items():
        expected = PICKLES["0.2.0"][name][1]
        unpinned = "gap", "prior", "summary", "interval", "qvalue"
        if getattr(result, "method", None) == "auto":  # whose numbers may improve
            unpinned = [name for name in expected if name not in ("x", "sdev")]
        elif "interval" in expected:  # which now allows for the prior being estimated
            assert_allclose(result.interval(plug_in=True), expected["interval"], 1e-5, 1e-5)
        assert_holds(result, {k: v for k, v in expected.items() if k not in unpinned}, 1e-5, 1e-5)


def test_saved_priors_open_and_are_written_as_before(tmp_path):
    fits = {name: result for name, (result, _) in PICKLES["0.2.0"].items()}
    files = {snapshot.HERE / "0.2.0" / snapshot.prior_file(name): name for name in fits}
    saved = sorted((snapshot.HERE / "0.2.0").glob("*.prior.json"))
    assert len(saved) == 28
    for path in saved:
        assert eb.load_prior(path) == fits[files[path]].prior
        eb.load_prior(path).save(tmp_path / "again.json")
        assert (tmp_path / "again.json").read_text() == path.read_text()


def test_programs_that_used_priors_and_estimators_on_arrays():
    from ebayesthresh_py.deconvolution import estimate_deconvolution
    from ebayesthresh_py.geb import estimate_gmleb
    from ebayesthresh_py.priors.nonparametric import estimate_npmle
    from ebayesthresh_py.priors.spike_slab import estimate_cauchy, estimate_laplace
    from ebayesthresh_py.shifted import estimate_shifted

    from ebayesthresh_py.posterior import LazyFit, Observations

    for method, estimator, options in [
        ("laplace", estimate_laplace, {}),
        ("cauchy", estimate_cauchy, {}),
        ("npmle", estimate_npmle, {}),
        ("shifted", estimate_shifted, {}),
        ("gmleb", estimate_gmleb, {}),
        ("deconvolution", estimate_deconvolution, {"bins": 20}),
    ]:
        expected = STORED[method][1]
        x, sd = expected["x"], expected["sdev"]
        prior, data = estimator(x, sd, **options), Observations.check(x, sd)
        assert_allclose(prior.mean(x, sd), expected["mean"], atol=1e-6)
        assert_allclose(prior.deviation(x=x, sd=sd), expected["sd"], atol=1e-6)
        assert_allclose(prior.quantile(x, sd, np.array([0.5])), expected["median"], atol=1e-6)
        assert_array_equal(eb.Fit(method, data, [prior]).lfsr, prior.lfsr(x, sd))
        assert_array_equal(
            eb.Fit.estimate(method, data, estimator, **options).lfdr, prior.lfdr(x, sd)
        )
        assert_array_equal(data.each(lambda group: group.x / group.sd), x / sd)
    assert isinstance(STORED["dask"][0], LazyFit)
    assert not isinstance(STORED["laplace"][0], LazyFit)


def test_a_prior_that_a_program_wrote_with_methods_on_arrays():
    from ebayesthresh_py.priors.base import Prior

    from ebayesthresh_py.posterior import Observations

    class Flat(Prior):
        log_density = lfdr = lfsr = lambda self, x, sd: np.zeros(x.size)
        point_masses = density = None

        def mean(self, x, sd):
            return x

        def deviation(self, x, sd):
            return sd * np.ones(x.size)

        def quantile(self, x, sd, level):
            return x + sd * ndtri(level)

    fit = eb.Fit("flat", Observations.check([1, 5], 2), [Flat()])
    assert_allclose([fit.mean, fit.median, fit.sd], [[1, 5], [1, 5], [2, 2]])
    assert_allclose(Flat().thresholds(), 0, atol=1e-9)
    assert_allclose(Flat().median(np.array([3.0]), np.ones(1)), 3)


def test_a_subclass_of_a_family_keeps_its_own_methods():
    class Doubled(eb.LaplacePrior):
        def mean(self, x, sd):
            return 2 * super().mean(x, sd)

    ours, plain = (kind(0.1, 0.5).posterior([1, 5]) for kind in (Doubled, eb.LaplacePrior))
    assert_array_equal([ours.mean, ours.median], [2 * plain.mean, plain.median])


def test_every_pickled_function_and_class_opens():
    for key, place in INTERFACES["0.2.0"]["pickled"].items():
        module, name = place.split()
        assert pickle.loads(f"c{module}\n{name}\n.".encode()) is look_up(key), key


@pytest.mark.parametrize(
    "place",
    ["_fit fit", "geb._gmleb gmleb", "geb._fourier fourier_geb", "shifted._estimate shifted_slab"],
)
def test_a_function_that_the_first_release_pickled_opens(place):
    module, name = place.split()
    assert pickle.loads(f"cebayesthresh_py.{module}\n{name}\n.".encode()) is getattr(eb, name)


def test_a_subclass_whose_mean_takes_no_data_is_left_alone():
    class WithMethod(eb.LaplacePrior):
        def mean(self):
            return 7

    class WithField(eb.LaplacePrior):
        mean = median = 7

    expected = eb.LaplacePrior(0.1, 0.5).posterior([1, 5])
    for kind in WithMethod, WithField:
        ours = kind(0.1, 0.5).posterior([1, 5])
        assert_array_equal([ours.mean, ours.median], [expected.mean, expected.median])


def test_static_methods_odd_attributes_and_missing_values_work_as_they_did():
    class Constant(eb.LaplacePrior):
        likelihood = -12.3

        @staticmethod
        def mean(x, sd):
            return np.full(x.size, 5.0)

    assert Constant(0.1, 0.5).posterior([1, 3]).mean.tolist() == [5, 5]
    assert np.isnan(eb.LaplacePrior(0.1, 0.5).mean(np.array([1, np.nan]), np.ones(1))[1])
