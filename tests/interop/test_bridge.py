"""Values and conditions cross to R and back. These need R, but none of its add-on packages."""

import os
import subprocess
import sys
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ebayesthresh_py as eb
from ebayesthresh_py.interop import (
    RError,
    RUnavailableError,
    RWarning,
    call_r,
    compare,
    from_r,
    to_r,
)
from ebayesthresh_py.interop._bridge.convert import release_functions
from ebayesthresh_py.interop._bridge.session import r_function


@pytest.fixture
def r(need_r):
    need_r()
    return r_function


def round_trip(value):
    return call_r("base::identity", value)


def test_missing_values_and_null_survive(r):
    assert round_trip(None) is None
    assert list(call_r("base::is.na", [1, np.nan, None])) == [False, True, True]
    assert not call_r("base::is.nan", np.nan)
    assert list(round_trip(["a", None])) == ["a", None]
    assert_array_equal(round_trip(np.ma.array([1, 2], mask=[0, 1])), [1, np.nan])
    assert_array_equal(from_r(r("c(1L, NA)")), [1, np.nan])
    assert_array_equal(from_r(r("c(TRUE, NA)")), [1, np.nan])
    assert round_trip([]).size == 0


def test_matrices_keep_their_shape_and_r_sees_columns(r):
    matrix = np.arange(6.0).reshape(2, 3)
    assert_array_equal(round_trip(matrix), matrix)
    assert_array_equal(call_r("base::as.vector", matrix), [0, 3, 1, 4, 2, 5])
    assert_array_equal(from_r(r("matrix(1:6, 2)")), [[1, 3, 5], [2, 4, 6]])


def test_labels_and_lists_survive(r):
    series = pd.Series([1.0, 2.0], index=[10, 20], name="z")
    pd.testing.assert_series_equal(round_trip(series), series)
    frame = pd.DataFrame(np.eye(2), index=["a", "b"], columns=["c", "d"])
    pd.testing.assert_frame_equal(round_trip(frame), frame)
    result = round_trip({"a.b": 1, "inner": {"flag": True, "nothing": None}})
    assert (result.a_b, dict(result.inner)) == (1, {"flag": True, "nothing": None})


def test_text_stays_text(r):
    text = '"); stop("run"); #\\ é\n'
    assert round_trip(text) == text
    assert list(round_trip({text: 1})) == [text]
    with pytest.raises(RUnavailableError, match="cannot be loaded"):
        call_r(f"{text}::f")


def test_r_s_conditions_become_python_s(r):
    with pytest.raises(RError, match="non-numeric"):
        call_r("base::log", "a")
    with pytest.warns(RWarning, match="NaNs produced"):
        assert np.isnan(call_r("base::log", -1))


@pytest.mark.parametrize(
    "function",
    [lambda t: t - 0.25, np.polynomial.Polynomial([-0.25, 1])],
    ids=["plain", "unhashable"],
)
def test_r_can_call_a_python_function(r, function):
    assert call_r("stats::uniroot", function, [0, 1]).root == pytest.approx(0.25)


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt()])
def test_what_a_python_function_raises_comes_back_through_r(r, error):
    def fail(_):
        raise error

    with pytest.raises(type(error)) as raised:
        call_r("base::sapply", [1, 2], fail)
    assert raised.value is error
    assert round_trip(1) == 1


def test_r_s_integer_na_is_missing_in_any_container(r):
    converted = np.array([1, -(2**31), 5], dtype=np.int32)
    for x in list(r("c(1L, NA, 5L)")), converted, pd.DataFrame({"a": converted, "b": 0.5}):
        with pytest.raises(ValueError, match=r"missing.* position \(?1"):
            eb.postmed(x)
    with pytest.raises(ValueError, match="id is missing at position 1"):
        eb.WGLVmix([1, 2, 3], converted)


def test_columns_of_one_name_are_all_kept(r):
    frame = from_r(r("data.frame(a = 1:2, a = 3:4, check.names = FALSE)"))
    assert (list(frame), frame.to_numpy().tolist()) == (["a", "a"], [[1, 3], [2, 4]])


CONVERTED = """
from concurrent.futures import ThreadPoolExecutor
import rpy2.robjects as ro, ebayesthresh_py as eb
from rpy2.robjects import numpy2ri, pandas2ri
source = "data.frame(a = c(1, 5), b = 3:4)"
frame, transform = ro.r(source), ro.r("waveslim::dwt(sin(1:32), n.levels = 2)")
def use():
    shrunk = eb.ebayesthresh_wavelet(transform)
    return eb.postmed(frame).to_numpy().tolist(), eb.wavelets.idwt(shrunk).tolist()
right = use()
for rules in numpy2ri, pandas2ri:
    with (ro.default_converter + rules.converter).context():
        print(use() == right, eb.postmed(ro.r(source)).to_numpy().tolist() == right[0])
print(ThreadPoolExecutor().submit(use).result() == right)
"""


def test_r_objects_work_under_converters_and_in_a_thread(need_r):
    need_r("waveslim")
    assert run(CONVERTED).stdout.split() == ["True"] * 5


def test_our_functions_accept_r_vectors(r):
    x = [1.0, 5, -2, 0, 9, 1]
    expected = eb.ebayesthresh(x, "cauchy", sdev=2)
    assert_array_equal(eb.ebayesthresh(to_r(x), r("'cauchy'"), sdev=r("2L")), expected)
    matrix = eb.ebayesthresh(r("matrix(c(1L, 5L, -2L, 0L, 9L, 1L), 2)"), "cauchy", sdev=2)
    assert_array_equal(matrix, expected.reshape(2, 3, order="F"))
    assert list(eb.postmed(r("c(a = 1, b = 5)")).index) == ["a", "b"]
    for missing in r("NA"), r("NULL"), r("NA_real_"), r("NA")[0]:
        assert_array_equal(eb.ebayesthresh(x, sdev=missing), eb.ebayesthresh(x))
    with pytest.raises(ValueError, match=r"missing.* position 1"):
        eb.postmed(r("c(1L, NA)"))
    with pytest.raises(TypeError, match="text"):
        eb.postmed(r("factor(c('7', '9'))"))


def test_high_level_rpy2_vectors_are_accepted_too(r):
    code = (
        "import rpy2.robjects as ro, ebayesthresh_py as eb\n"
        "print(eb.threshld(ro.r('matrix(1:4, 2)'), ro.FloatVector([2.5])).tolist())"
    )
    assert run(code).stdout.strip() == "[[0.0, 3.0], [0.0, 4.0]]"


def test_the_original_returns_our_types(need_r):
    need_r("EbayesThresh")
    x = pd.Series([0.1, 5, -0.3, 0.4], index=list("abcd"))
    theirs = call_r(eb.ebayesthresh, x, sdev=1, verbose=True)
    assert isinstance(theirs, eb.RList)
    pd.testing.assert_series_equal(theirs.muhat, eb.ebayesthresh(x, sdev=1))


def run(code, **environment):
    variables = {k: v for k, v in (os.environ | environment).items() if v is not None}
    return subprocess.run(
        [sys.executable, "-c", code], env=variables, capture_output=True, text=True
    )


CALL = "from ebayesthresh_py.interop import compare; compare('postmed', 1)"


def test_the_import_is_light_and_a_missing_r_says_what_to_install():
    code = "import sys, ebayesthresh_py.interop; print({'scipy.stats', 'pandas'} & {*sys.modules});"
    done = run(code + CALL, PATH="", R_HOME=None)
    assert done.stdout.strip() == "set()"
    assert "R was not found. Install it" in done.stderr


def test_a_missing_rpy2_says_what_to_install():
    hide = "import sys; sys.modules['rpy2'] = None; "
    assert "pip install rpy2" in run(hide + CALL, R_HOME="somewhere").stderr


def test_an_rpy2_that_is_too_new_names_the_version_that_works(tmp_path):
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2" / "__init__.py").write_text("raise OSError(\"symbol 'R_getVar' not found\")")
    errors = run(CALL, R_HOME="somewhere", PYTHONPATH=str(tmp_path)).stderr
    assert "too new for the installed R" in errors
    assert "rpy2-rinterface rpy2-robjects, and then: pip install rpy2==3.5.17" in errors


def test_a_missing_package_says_what_to_install(r):
    with pytest.raises(RUnavailableError, match=r'install.packages\("absent"\)'):
        call_r("absent::f")


def test_reading_vectors_leaves_python_s_reference_counts_alone(r):
    vectors = r("c(1.5, 2)"), r("1:2"), r("matrix(TRUE, 2, 2)")
    before = sys.getrefcount(None)
    for _ in range(300):
        [from_r(vector) for vector in vectors]
    assert sys.getrefcount(None) > before - 100


def test_a_fit_from_r_has_our_methods(need_r):
    need_r("REBayes")
    x = [0.1, 5, -0.3, 0.4, 4]
    assert call_r("GLmix", x, v=20).predict(x) == pytest.approx(eb.GLmix(x, 20).dy, abs=1e-3)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a shell that inherits LD_LIBRARY_PATH")
@pytest.mark.parametrize("path", [None, "/no/such/folder"])
def test_starting_r_leaves_the_library_path_of_child_processes_alone(need_r, path):
    need_r("base")
    code = """
import os
from ebayesthresh_py.interop import call_r
call_r("base::sum", 1)
os.system("echo ${LD_LIBRARY_PATH-None}")
"""
    assert run(code, LD_LIBRARY_PATH=path).stdout.strip() == str(path)


def test_r_s_own_list_agrees_under_numpy2ri(need_r):
    need_r("waveslim")
    from rpy2 import robjects
    from rpy2.robjects import numpy2ri

    x = np.arange(16.0) ** 2
    with (robjects.default_converter + numpy2ri.converter).context():
        theirs = robjects.r("function(x) waveslim::dwt(x)")(x)
    assert compare("dwt", x, ours=theirs).ok


def test_a_function_is_let_go_when_r_no_longer_holds_it(need_r):
    need_r()
    functions = [lambda x, k=k: x + k for k in range(2)]
    watched, kept = [weakref.ref(f) for f in functions], to_r(functions[1])
    assert call_r("base::sapply", 1, functions[0]) == 1
    del functions
    call_r("base::gc")
    release_functions()
    assert [ref() is None for ref in watched] == [True, False]
    assert call_r("base::sapply", 1, kept) == 2
