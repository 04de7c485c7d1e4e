"""Labels and masks that `np.asarray` would drop are checked or honoured."""

from collections import deque

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ebayesthresh_py as eb

RNG = np.random.default_rng(0)
COORDS = {"site": list("abcdef"), "year": range(2001, 2007)}
X = xr.DataArray(RNG.standard_t(1, (6, 6)), COORDS)
SD = xr.DataArray(RNG.uniform(0.5, 2, (6, 6)), COORDS)

CALLS = {
    "fit": lambda x, other: eb.fit(x, other).mean,
    "by": lambda x, other: eb.fit(x, by=other > 1).mean,
    "ebayesthresh": lambda x, other: eb.ebayesthresh(x, sdev=other, stabadjustment=True),
    "postmean": lambda x, other: eb.postmean(x, other),
    "posterior": lambda x, other: eb.LaplacePrior(0.2, 0.5).posterior(x, other).mean,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_xarray_inputs_must_have_the_same_dimensions_and_coordinates(call):
    assert_allclose(call(X, SD), call(X.values, SD.values))
    for x, other in [
        (X, SD.T),
        (X, SD[::-1]),
        (X, SD.chunk()[:, ::-1]),
        (X.drop_vars(COORDS), SD.drop_vars(COORDS).T),
        (X.to_pandas(), SD[::-1]),
        (X.variable, SD.variable.T),
    ]:
        with pytest.raises(ValueError, match="different dimensions or coordinates"):
            call(x, other)


@pytest.mark.filterwarnings("ignore:.*lie so far out")
def test_an_xarray_row_is_only_spread_along_its_own_dimension():
    assert_allclose(eb.fit(X, SD[0], axis=0).mean, eb.fit(X.values, SD.values[0], axis=0).mean)
    with pytest.raises(ValueError, match="different dimensions"):
        eb.fit(X, SD[:, 0], axis=0)
    for other in SD[:, 0], SD.T[::-1]:  # as the error advises
        assert eb.fit(X, other.reindex_like(X).broadcast_like(X)).mean.shape == X.shape


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_dask_series_has_its_labels_checked(call):
    x, sd = (pd.Series(array.values.ravel()) for array in (X, SD))
    assert_allclose(call(x, dd.from_pandas(sd, 2)), call(x, sd))
    backwards = dd.from_pandas(sd[::-1], 2, sort=False)
    for lead in x, dd.from_pandas(x, 2):
        with pytest.raises(ValueError, match="different pandas labels"):
            call(lead, backwards)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_frame_s_row_or_column_has_its_labels_checked_before_it_is_spread(axis):
    x, sd = X.to_pandas(), SD.to_pandas().take([0], axis=axis)
    assert_allclose(eb.fit(x, sd, axis=axis).mean, eb.fit(x.values, sd.values, axis=axis).mean)
    with pytest.raises(ValueError, match="different pandas labels"):
        eb.fit(x, sd.iloc[::-1, ::-1], axis=axis)


def test_masked_arrays_in_a_list_hide_their_values():
    rows = [np.ma.masked_greater(row, 2) for row in X.values]
    with pytest.raises(ValueError, match="missing"):
        eb.ebayesthresh(rows)
    expected = eb.fit(X.where(X <= 2).values, nan_policy="omit").mean
    assert np.isnan(expected).any()
    for listed in rows, deque(rows), [list(row) for row in rows]:
        assert_allclose(eb.fit(listed, nan_policy="omit").mean, expected)


def test_series_in_a_list_must_share_their_labels():
    row = X[0].to_pandas()
    with pytest.raises(ValueError, match="different pandas labels"):
        eb.fit([row, row[::-1]])
    assert_allclose(eb.fit([row[:3], row[3:]]).mean.ravel(), eb.fit(row).mean)


def test_a_panel_s_ids_have_their_labels_checked():
    y, ids = pd.Series(X.values.ravel()), pd.Series(np.arange(36) // 6)
    with pytest.raises(ValueError, match="id and y have different pandas labels"):
        eb.WLVmix(y, ids[::-1])


def test_a_regression_checks_the_labels_of_rows_and_columns():
    with pytest.raises(ValueError, match="X and y have different"):
        eb.gplus(SD[:, :3], X[::-1, 0])
    design = SD[:, :3]
    path = eb.gplus(design, X[:, 0])
    assert_allclose(path.predict(design, 0.1), path.predict(design.values, 0.1))
    with pytest.raises(ValueError, match="X and the fitted X have different"):
        path.predict(design[:, ::-1], 0.1)
