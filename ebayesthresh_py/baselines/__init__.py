"""Classical competitors from the papers' tables. They take one noise sd, or None to estimate it."""

from ._rules import brown_greenshtein, efron_rule, james_stein, predictive_recursion
from ._thresholds import fdr_threshold, sure_threshold, universal_threshold

__all__ = [
    "brown_greenshtein",
    "efron_rule",
    "fdr_threshold",
    "james_stein",
    "predictive_recursion",
    "sure_threshold",
    "universal_threshold",
]
