"""Every plot draws on the axes that it is given, and opens no figure of its own."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import ebayesthresh_py as eb
from ebayesthresh_py import rbase, wavelets

X = np.random.default_rng(0).normal(np.repeat([0, 4], [48, 16]))
PICTURES = {
    "fit": (lambda: eb.fit(X, np.linspace(1, 2, 64)), [1, 3]),
    "path": (lambda: eb.deconvolution_path(X, bins=20, taus=[1, 10]), [1, 15]),
    "series": (lambda: wavelets.denoise(X, verbose=True), [1, 2, 5]),
    "image": (lambda: wavelets.denoise(X.reshape(8, 8), verbose=True), [1, 2, 5]),
    "gplus": (lambda: eb.gplus(X[:48].reshape(16, 3), X[48:]), [1]),
    "mixture": (lambda: eb.GLmix(X), [1]),
    "bivariate": (lambda: eb.GLVmix(X, 1, 5), [1]),
    "density": (lambda: eb.medde(X, 30), [1]),
    "steps": (lambda: rbase.ecdf(X), [1]),
}


@pytest.fixture(autouse=True)
def no_figures():
    plt.switch_backend("Agg")
    plt.close("all")
    yield
    plt.close("all")


@pytest.mark.parametrize("name", PICTURES)
def test_a_plot_uses_the_given_axes(name):
    make, counts = PICTURES[name]
    result = make()
    for count in counts:
        figure, ax = plt.subplots(count)
        assert result.plot(ax=ax) is ax
        assert plt.get_fignums() == [figure.number]
        drawn = sum(one.has_data() for one in np.ravel(ax))
        assert drawn == (6 if count == 15 else count)  # this path has only two points
        plt.close(figure)
    with pytest.raises(ValueError, match="axes, not 4"):
        result.plot(ax=plt.subplots(4)[1])


def test_points_may_be_added_to_spikes():
    assert len(eb.plot(rbase.ecdf([1, 2, 3]), type="h", do_points=True).lines) == 1
