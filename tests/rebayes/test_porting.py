"""What R scripts rely on: errors, swallowed arguments, plots, and hard density estimates."""

import signal

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import ebayesthresh_py as eb
from ebayesthresh_py.interop._reference.programs import Medde
from ebayesthresh_py.rbase import ecdf, stepfun
from ebayesthresh_py.rebayes import _medde
from r_reference.rebayes_cases import SIZES, TIMES, VARIANCES, X

matplotlib.use("Agg")
FDR = {"stat": [1, 2, 3, 4, 5], "v": [0.1, 0.2, 0.3, 0.4, 0.5]}


@pytest.mark.parametrize(
    "function", [eb.ThreshFDR, lambda t, **given: eb.ThreshFDR(t, **given) + 0]
)
def test_finv_raises_if_no_threshold_has_so_low_a_rate(function):
    with pytest.raises(ValueError, match="never crosses"):
        eb.Finv(0.4, function, **FDR)
    with pytest.raises(ValueError, match="undefined at 9"):
        eb.Finv(0.58, function, [0, 9], **FDR)
    assert eb.Finv(0.52, function, **FDR) == pytest.approx(4, abs=1e-3)
    assert eb.ThreshFDR(9, **FDR) == 0


def test_finv_raises_if_the_function_is_undefined_around_the_root():
    with pytest.raises(ValueError, match="inside the interval"):
        eb.Finv(0.5, lambda t: np.nan if abs(t - 0.5) < 0.1 else t)


def test_what_r_swallows_is_ignored_with_a_warning():
    with pytest.warns(UserWarning, match="no argument 'm'") as caught:
        fit = eb.Weibullmix(TIMES, 20, alpha=1, m=5000)
    assert caught[0].filename == __file__
    assert fit.logLik == eb.Weibullmix(TIMES, 20, alpha=1, control={}).logLik
    with pytest.warns(UserWarning, match="Did you mean 'sigma'"):
        fit = eb.GLmix(X, 20, sgima=2)
    for call in eb.predict, eb.Lfdr:
        with pytest.warns(UserWarning, match="no argument 'se'"):
            call(fit, X, 1, se=True)


def test_what_r_would_match_partly_is_not_ignored():
    with pytest.raises(TypeError, match="R would read 'sig' as 'sigma'"):
        eb.GLmix(X, sig=2)
    with pytest.raises(TypeError, match="as 'Loss'"):
        eb.GLmix(X, 20).predict(X, L=1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: eb.GLmix(X, 20),
        lambda: eb.medde(X, 20),
        lambda: eb.GLVmix(X, VARIANCES, SIZES, 5, 5),
        lambda: ecdf(X),
        lambda: stepfun([0, 1], [0, 2, 1]),
    ],
)
def test_plots_take_r_s_arguments(make):
    ax = eb.plot(
        make(), xlab="a", ylab="", main="c", xlim=[-1, 2], ylim=[0, 3], col=2, lty=2, lwd=3
    )
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("a", "", "c")
    assert (ax.get_xlim(), ax.get_ylim()) == ((-1, 2), (0, 3))
    (artist,) = *ax.lines, *ax.collections
    colour = artist.get_color() if ax.lines else artist.get_edgecolor()[0]
    assert (to_hex(colour), np.ravel(artist.get_linewidth())[0]) == ("#df536b", 3)
    matplotlib.pyplot.close(ax.figure)


def test_plot_types_and_overlays():
    ax = eb.plot(eb.GLmix(X, 20), type="p", xlab="first")
    assert eb.plot(ecdf([1, 2]), add=True, lty="dotted", col="grey50") is ax
    points, steps = ax.lines
    assert (points.get_linestyle(), points.get_marker(), ax.get_xlabel()) == ("None", "o", "first")
    assert (steps.get_drawstyle(), steps.get_linestyle()) == ("steps-post", ":")
    assert steps.get_ydata().tolist() == [0, 0.5, 1, 1]
    eb.plot(eb.GLmix(X, 20), ax, col=["steelblue4", "red"], lty="44", main="$5 or $6")
    ax.figure.canvas.draw()
    assert (len(ax.collections[0].get_colors()), ax.get_title()) == (2, r"\$5 or \$6")
    with pytest.raises(ValueError, match="col must be"):
        eb.plot(ecdf([1, 2]), ax, col="mauvish")
    with pytest.raises(ValueError, match="type must be one of"):
        eb.plot(ecdf([1, 2]), ax, type="x")
    matplotlib.pyplot.close(ax.figure)


HEAVY = np.random.default_rng(0).lognormal(3, 1.2, 3000).round() + 1


@pytest.mark.parametrize("alpha", [-0.3, -2, -5])
def test_a_heavy_tailed_density_on_a_fine_grid_is_the_solution(alpha):
    fit = eb.medde(HEAVY, 1000, -0.5, alpha)
    assert eb.traprule(fit.x, fit.y) == pytest.approx(1, abs=1e-9)
    assert np.count_nonzero(np.diff(np.diff(fit.y) > 0)) <= 1
    arguments = {"x": HEAVY, "v": 1000, "lambda_": -0.5, "alpha": alpha, "Dorder": 1}
    problem = Medde(arguments | {"w": None, "mass": 1})
    assert problem.is_solution(fit.y)
    assert not problem.is_solution(eb.medde(HEAVY, 1000, -0.5, alpha * 0.9).y)


@pytest.mark.parametrize(("lambda_", "order"), [(-1, 0), (-1, 1), (-1, 2), (0.05, 1), (0.01, 0)])
def test_newton_s_method_and_clarabel_agree_on_easy_densities(lambda_, order, monkeypatch):
    ours = eb.medde(TIMES, 30, lambda_, -1, order)
    monkeypatch.setattr(_medde, "fit_renyi_density", lambda *_: None)
    assert_allclose(ours.y, eb.medde(TIMES, 30, lambda_, -1, order).y, rtol=1e-4)


def test_a_density_of_the_wrong_area_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(_medde, "fit_renyi_density", lambda *_: None)
    with pytest.warns(eb.ConvergenceWarning):
        fit = eb.medde(np.random.default_rng(0).standard_cauchy(500), 300, -0.5, -5)
    assert (fit.status, fit.converged) == ("UNKNOWN", False)


def test_ctrl_c_stops_clarabel(monkeypatch):
    import clarabel

    real, iterations = clarabel.DefaultSolver, []

    class Interrupted:
        def __init__(self, *arguments):
            self.solver = real(*arguments)

        def set_termination_callback(self, callback):
            def spy(info):
                iterations.append(info.iterations)
                if len(iterations) == 2:
                    signal.raise_signal(signal.SIGINT)
                return callback(info)

            self.solver.set_termination_callback(spy)

        def solve(self):
            return self.solver.solve()

    monkeypatch.setattr(clarabel, "DefaultSolver", Interrupted)
    # A job in the background starts with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        eb.medde(X)
    assert signal.signal(signal.SIGINT, inherited) is signal.default_int_handler
    assert len(iterations) == 2


def test_a_fit_built_by_hand_predicts_by_bayes_rule():
    fit = eb.rebayes.as_fit({"x": [0, 3], "y": [0.8, 0.2], "sigma": 2}, "GLmix")
    odds = 0.25 * np.exp((np.array([1, 4]) * 6 - 9) / 8)
    assert_allclose(eb.predict(fit, [1, 4]), 3 * odds / (1 + odds))
    assert (fit.get(2), fit.get(5), 5 in fit) == (2, None, False)
    with pytest.raises(IndexError):
        fit[5]


@pytest.mark.parametrize(
    ("fields", "r_class", "message"),
    [
        ({"x": [0, 1]}, "GLmix", "lacks y"),
        ({"x": [0, 1], "y": [1]}, "Pmix", "grid has 2 points"),
        ({"x": [0, 1], "y": [1, -1]}, "Bmix", "y"),
        ({"x": [0, 1], "y": [0, 0]}, "Bmix", "positive value"),
        ({"x": [0, 1], "y": [1, 1]}, "glmix", "GLmix"),
    ],
)
def test_a_fit_built_by_hand_is_checked(fields, r_class, message):
    with pytest.raises(ValueError, match=message):
        eb.rebayes.as_fit(fields, r_class)
