"""Which judge each of REBayes's functions has, and the scales of its simple results."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ... import rebayes
from ...rbase._random import borrowed_stream
from .._mosek.stand_in import load_rebayes
from .._reference import decisions, helpers
from .._reference.base import Arguments, flat, largest, peak, spread
from .._reference.models import MODELS
from . import convex_programs, mixtures, panels
from .rows import CLOSED_FORM, EARLY_STOP, ITERATIVE, SOLUTION, Location
from .twin import SEED, Judge, Outcome, Scale, Twin, by_value, make_twins, unitless


def _own_size(outcome: Outcome, right: Any) -> float:
    return 0.0


def _density(outcome: Outcome, right: Any) -> Any:
    """Also for a smoothed fit, whose other fields are copies."""
    if not isinstance(right, Mapping):
        return peak(right)
    return {name: largest(right[name]) for name in ("y", "fuv") if name in right}


def _spread_of_grid(outcome: Outcome, right: Any) -> Location:
    """For estimates and quantiles: the spread of the fit's grid, or of the results if less."""
    fit = next(
        outcome.arguments[key] for key in ("object", "g", "medde") if key in outcome.arguments
    )
    across = spread(fit["x" if "x" in fit else "u"])
    return Location(min(across, spread(right)) or across)


def _interval(outcome: Outcome, right: Any) -> float:
    return float(np.ptp(flat(outcome.arguments["interval"])))


def _area(outcome: Outcome, right: Any) -> float:
    """What the trapezoid rule would give if nothing cancelled."""
    x, y = np.broadcast_arrays(flat(outcome.arguments["x"]), np.abs(flat(outcome.arguments["y"])))
    return float(np.abs(np.diff(x)) @ (y[1:] + y[:-1]) / 2)


def _knots(outcome: Outcome, right: Any) -> float:
    return spread(np.append(outcome.arguments["F"].x, outcome.arguments["G"].x))


def _seeded_draws(arguments: Arguments) -> Any:
    with borrowed_stream(SEED):
        return helpers.rmedde(arguments)


def _twins(names: str, tolerance: float, *judges: Judge, **options: Any) -> list[Twin]:
    package = "stats" if names == "predict" else "REBayes"
    return make_twins(rebayes, package, names, tolerance, *judges, loader=load_rebayes, **options)


def _simple(
    names: str,
    scale: Scale,
    reference: Callable[[Arguments], Any] | None = None,
    tolerance: float = CLOSED_FORM,
    random: bool = False,
) -> list[Twin]:
    judges = by_value(scale, lambda o: reference(o.arguments)) if reference else by_value(scale)
    return _twins(names, tolerance, *judges, random=random)


REBAYES_TWINS = [
    *_twins(" ".join(MODELS), SOLUTION, mixtures.judge, mixtures.verify),
    *_twins("WLVmix WTLVmix", SOLUTION, panels.judge, panels.verify),
    *_twins(
        "BDGLmix",
        EARLY_STOP,
        convex_programs.judge_spline_prior,
        convex_programs.verify_spline_prior,
    ),
    *_twins("medde", SOLUTION, convex_programs.judge_medde, convex_programs.verify_medde),
    *_twins("HuberSpline", SOLUTION, convex_programs.judge_huber_spline),
    *_twins(
        "HodgesLehmann",
        SOLUTION,
        convex_programs.judge_hodges_lehmann,
        convex_programs.verify_hodges_lehmann,
    ),
    *_twins("RLR", SOLUTION, convex_programs.judge_logistic, convex_programs.verify_logistic),
    *_simple("predict", _spread_of_grid, decisions.predict),
    *_simple("Lfdr", unitless, decisions.lfdr),
    *_simple("ThreshFDR", unitless, helpers.thresh_fdr),
    *_simple("qKW qKW2", _spread_of_grid),
    *_simple("rKW", _spread_of_grid, random=True),
    *_simple("qmedde", _spread_of_grid, helpers.qmedde),
    *_simple("rmedde", _spread_of_grid, _seeded_draws, random=True),
    *_simple("bwKW bwKW2", _own_size),
    *_simple("KWsmooth", _density, helpers.kwsmooth),
    *_simple("KW2smooth", _density, helpers.kw2smooth),
    *_simple("dhuber", _density, helpers.dhuber),
    *_simple("hubereps", unitless, helpers.hubereps, ITERATIVE),
    *_simple("Finv", _interval, tolerance=ITERATIVE),
    *_simple("traprule", _area),
    *_simple("L1norm", _knots),
]
