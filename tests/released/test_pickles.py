"""Today's pickles name one loader, and hold fields that later releases will have to read."""

import copy
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ebayesthresh_py as eb
from ebayesthresh_py import _stored
from ebayesthresh_py.interop import CallSite, PortReport, ScriptReport
from ebayesthresh_py.interop._script._neighbours import Neighbour
from ebayesthresh_py.interop._script._pairing import Pair
from tests.released import snapshot
from tests.released.test_compatibility import PICKLES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Spy(pickle.Unpickler):
    """Notes our names in a pickle, and the fields of each kind."""

    def __init__(self, value):
        super().__init__(io.BytesIO(pickle.dumps(value)))
        self.names, self.fields = set(), {}
        self.load()

    def find_class(self, module, name):
        if not module.startswith("ebayesthresh_py"):
            return super().find_class(module, name)
        self.names.add(f"{module}.{name}")

        def load(kind, version, fields):
            self.fields.setdefault(kind, set()).update(fields)
            return _stored.load(kind, version, fields)

        return load


@pytest.fixture(scope="module")
def every_result():
    counts = [
        eb.fit([1, 2, 9], likelihood=kind(9), method="npmle", null=0.5)
        for kind in (eb.likelihoods.Poisson, eb.likelihoods.Binomial, eb.likelihoods.SampleVariance)
    ]
    for door in eb.fit_rates, eb.fit_proportions, eb.fit_variances:
        counts += [door([1, 2, 90], 99, method) for method in ("auto", "conjugate")]
        counts[-1].interval(), counts[-1].expected_rank
    counts.append(eb.Pmix([1, 2, 9], support=(0, 20), exposure=2))
    counts.append(eb.fit_estimates(np.arange(100) % 7, 1, empirical_null=True))
    counts.append(
        eb.fit_estimates(np.arange(20) % 3, 1 + np.arange(20), covariates=["a", "b"] * 10)
    )
    counts[-1].interval()
    counts.append(eb.fit_estimates(np.arange(20) % 3, 1 + np.arange(20)))
    counts[-1].interval()
    packages, image = eb.rpackages, eb.wavelets.imwd(np.eye(16))
    counts += [packages.ashr.ash([0, 1, 5], 1), packages.deconvolveR.deconv(range(1, 9), [1, 2, 2])]
    counts += [packages.ebnm.ebnm([0, 1, 5], output="posterior_sampler"), image]
    counts.append(eb.wavelets.threshold(image))
    port = PortReport([Pair("x", 1, "agrees")], [], [], [], None, "")
    near = [Neighbour("ashr::ash", "a.R", 1, "fit")]
    sites = [CallSite("a.R", 1, "wd", "wd(x)", 1)]
    counts.append(ScriptReport(Path("a.R"), sites, None, "", {}, None, port, near))
    released = [
        result for release in ["0.1.0", "0.2.0"] for result, _ in snapshot.load(release).values()
    ]
    return [*snapshot.results().values(), *counts, *released]


def test_a_pickle_names_only_the_loader(every_result):
    assert Spy(every_result).names == {"ebayesthresh_py._stored.load"}


def test_the_fields_of_each_kind_are_those_of_its_version(every_result):
    """If this fails, add what is new to the file. For any other change, see `_stored`."""
    found = {kind: sorted(names) for kind, names in Spy(every_result).fields.items()}
    assert found == json.loads((snapshot.HERE / f"kinds-{_stored.VERSION}.json").read_text())


def test_a_new_process_opens_them(tmp_path):
    results = [PICKLES["0.2.0"][name][0] for name in ("departure", "by", "GLVmix")]
    (tmp_path / "results").write_bytes(pickle.dumps(results))
    program = "import pickle; a, b, c = pickle.load(open('results', 'rb')); print(a.ok, c.A.shape)"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert done.stdout.split() == [b"False", b"(48,", b"16)"]


@pytest.mark.parametrize(("kind", "version"), [("Fit", _stored.VERSION + 1), ("Horseshoe", 1)])
def test_a_later_release_s_pickle_asks_for_an_upgrade(kind, version):
    with pytest.raises(ValueError, match="Upgrade"):
        _stored.load(kind, version, {})


class Named(eb.LaplacePrior):
    pass


def test_a_user_s_subclass_and_attributes_survive():
    prior = Named(0.1, 2)
    assert type(pickle.loads(pickle.dumps(prior))) is Named
    result = eb.GLmix([1, 2, 5])
    result.note = "mine"
    for twin in pickle.loads(pickle.dumps(result)), copy.deepcopy(result):
        assert (twin.note, twin.logLik, twin.A.shape) == ("mine", result.logLik, (3, 300))
