"""Any reasonable container goes in and comes out; anything else gets a clear error."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ebayesthresh_py as eb

X = np.array([0.0, 1, -1, 2, 0, 7, -5, 1])
EXPECTED = eb.ebayesthresh(X)


def read_only(values):
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "x",
    [
        X.tolist(),
        tuple(X),
        *(X.astype(dtype) for dtype in ("i1", "i8", "f2", "f4", ">f8", np.longdouble, object)),
        np.repeat(X, 2)[::2],
        X[::-1].copy()[::-1],
        read_only(X.copy()),
        np.frombuffer(b"0" + X.tobytes(), offset=1),
        np.ma.array(X),
        pd.Series(X, dtype="Int64"),
        pd.Series(X, dtype="Float32"),
        pd.array(X, dtype="Float64"),
        pd.Index(X),
    ],
)
def test_every_container_gives_the_same_numbers_and_is_left_alone(x):
    before = copy.deepcopy(x)
    assert_array_equal(eb.ebayesthresh(x), EXPECTED)
    assert_array_equal(x, before)


def test_labels_and_shape_come_back():
    series = pd.Series(X, index=list("abcdefgh"), name="z")
    pd.testing.assert_series_equal(
        eb.ebayesthresh(series), pd.Series(EXPECTED, series.index, name="z")
    )
    frame = pd.DataFrame(X.reshape(4, 2), index=list("wxyz"), columns=["p", "q"])
    expected = pd.DataFrame(EXPECTED.reshape(4, 2), frame.index, frame.columns)
    pd.testing.assert_frame_equal(eb.ebayesthresh(frame), expected)
    assert_allclose(eb.ebayesthresh(X.reshape(2, 2, 2)), EXPECTED.reshape(2, 2, 2))
    assert type(eb.postmed(3)) is float
    assert eb.postmed([3]).shape == (1,)
    assert eb.postmed([]).shape == (0,)
    assert eb.postmed(3, w=pd.Series([0.1, 0.2], index=["a", "b"])).index.tolist() == ["a", "b"]


@pytest.mark.parametrize("order", "CF")
@pytest.mark.filterwarnings("ignore:.*paired by columns")
def test_a_matrix_is_paired_with_its_sdev_whatever_the_memory_order(order):
    sd = np.linspace(0.5, 2, 8)
    x, sd_matrix = np.array(X.reshape(2, 4), order=order), sd.reshape(2, 4)
    expected = eb.ebayesthresh(X, sdev=sd).reshape(2, 4)
    for sdev in sd_matrix, np.asfortranarray(sd_matrix), sd_matrix.ravel("F"):
        assert_allclose(eb.ebayesthresh(x, sdev=sdev), expected)


def test_results_share_no_memory_with_inputs():
    x, sd = X.copy(), np.ones(8)
    result = eb.ebayesthresh(x, sdev=sd, verbose=True)
    assert not np.shares_memory(result.x, x)
    assert not np.shares_memory(result.sdev, sd)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: eb.ebayesthresh([1, np.nan]), ValueError, "x is missing.* position 1. Remove"),
        (lambda: eb.ebayesthresh([1, None]), ValueError, "x is missing.* position 1"),
        (lambda: eb.postmed(np.ma.array([1, 2], mask=[0, 1])), ValueError, "missing.* position 1"),
        (lambda: eb.postmed(pd.Series([1, None], ["a", "b"], "Int64")), ValueError, "label b"),
        (lambda: eb.postmed([[1, 2], [np.inf, 3]]), ValueError, r"finite.* position \(1, 0\)"),
        (lambda: eb.postmed([1, "2"]), TypeError, "text at position 1"),
        (lambda: eb.postmed(np.array([1j])), TypeError, "complex at position 0"),
        (lambda: eb.postmed(np.array(["2020"], "M8[Y]")), TypeError, "datetime"),
        (lambda: eb.postmed([[1], [1, 2]]), ValueError, "rectangular"),
        (lambda: eb.ebayesthresh([]), ValueError, "x is empty"),
        (lambda: eb.ebayesthresh([0, 0, 1]), ValueError, "estimated as 0.* Pass"),
        (lambda: eb.ebayesthresh(X, sdev=0), ValueError, "sdev must be positive"),
        (lambda: eb.ebayesthresh([1, 2], sdev=[1, -1]), ValueError, "is -1 at position 1"),
        (lambda: eb.ebayesthresh(X, sdev=[1, 2]), ValueError, "length 2 but x has length 8"),
        (lambda: eb.postmed(np.ones((2, 3)), np.ones((3, 2))), ValueError, "shape"),
        (lambda: eb.postmed(pd.Series([1, 2]), pd.Series([1, 2], [1, 0])), ValueError, "labels"),
        (lambda: eb.ebayesthresh(X, prior="normal"), ValueError, "'laplace', 'cauchy'"),
        (lambda: eb.ebayesthresh(X, threshrule="h"), ValueError, "'median', 'mean', 'hard'"),
        (lambda: eb.ebayesthresh(X, "cauchy", sdev=X + 9), ValueError, "single sdev"),
        (lambda: eb.ebayesthresh(X, stabadjustment=False), ValueError, "only when sdev is a vec"),
        (lambda: eb.ebayesthresh(X, verbose="no"), TypeError, "verbose must be True or False"),
        (lambda: eb.ebayesthresh(X, a=0), ValueError, "a must be positive"),
        (lambda: eb.wfromx(X, a=None), ValueError, "wandafromx"),
        (lambda: eb.postmed(1, w=1.5), ValueError, "w must be between 0 and 1"),
        (lambda: eb.threshld(1, -1), ValueError, "t must be at least 0"),
        (lambda: eb.zetafromx([1, 2], [1, 0]), ValueError, "cs must be positive.* position 1"),
        (lambda: eb.wmonfromx(X, maxits=2.5), ValueError, "whole number"),
        (lambda: eb.isotone([1, 2], [0, 0]), ValueError, "zero everywhere"),
        (lambda: eb.vecbinsolv(0, np.sum, [0, 0], 1), ValueError, "1 values for 2"),
    ],
)
def test_bad_input_names_the_argument_and_the_place(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("missing", [None, np.nan, np.float32("nan"), pd.NA])
def test_every_spelling_of_na_asks_for_an_estimate(missing):
    assert_array_equal(eb.ebayesthresh(X, sdev=missing), EXPECTED)
    assert eb.ebayesthresh(X, a=missing, sdev=1, verbose=True).a == eb.wandafromx(X).a


def test_a_result_list_reads_like_r_s_and_pickles():
    result = pickle.loads(pickle.dumps(eb.ebayesthresh(X, verbose=True)))
    assert result.threshold_sdevscale == result["threshold.sdevscale"] == result[2]
    assert "threshold_origscale" in dir(result)
    assert "muhat                [8] 0 0 0 0 ..." in repr(result)
    with pytest.raises(AttributeError, match="it has muhat, x"):
        _ = result.weight
