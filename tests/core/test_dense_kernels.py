"""The kernels for blocks of log densities, against numpy and scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from ebayesthresh_py._matrix.dense import DensityMatrix
from ebayesthresh_py.priors._mixture.components import normals_log_density


@pytest.mark.parametrize("size", [1, 7, 1031, 60_000])
def test_rows_are_scaled_to_their_first_peak(size):
    logs = np.random.default_rng(size).normal(-900, 40, (size, 5)).round(-1)
    logs[::3, 1] = -np.inf
    matrix = DensityMatrix.from_matrix(logs, log=True)
    assert_array_equal(matrix.peaks, [logs.argmax(axis=1), logs.max(axis=1)])
    scaled = np.hstack(matrix.map_blocks(lambda _, block: block))
    assert_allclose(scaled.T, np.exp(logs - logs.max(axis=1, keepdims=True)), rtol=1e-14)


def test_a_row_without_a_finite_peak_is_known_by_its_height():
    logs = np.array([[-np.inf, -np.inf, -np.inf], [0, np.nan, 1], [0, np.inf, 1]])
    matrix = DensityMatrix.from_matrix(logs, log=True)
    assert_array_equal(matrix.peaks[1], [-np.inf, np.nan, np.inf])
    assert matrix.mixture(np.ones(3))[0] == 0


@pytest.mark.parametrize("unit", [1e-153, 1e-140, 1, 1e140, 1e153])
def test_the_marginal_under_normal_priors_in_any_units(unit):
    x, sd = np.array([-40, 0, 0.3]), np.array([0.5, 1, 20])
    means, variances = np.array([0.0, 2]), np.array([0.0, 9])
    right = stats.norm.logpdf(x, means[:, None], np.sqrt(sd**2 + variances[:, None]))
    ours = normals_log_density(unit * x, unit * sd, unit * means, unit**2 * variances)
    assert_allclose(ours, right - np.log(unit), rtol=1e-13)
