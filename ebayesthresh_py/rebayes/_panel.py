"""Reduce weighted longitudinal data to each group's sufficient statistics."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._core import checks
from .._core.checks import POSITIVE, Range
from .._core.containers import flat_labels
from .._core.layout import Layout
from .._core.types import Data, Floats
from .._matrix.by_terms import LOG_2PI, TermMatrix
from .._matrix.dense import DensityMatrix
from . import _log_densities as densities
from ._inputs import product_grid

SAMPLE_SIZE = Range(1 + 1e-9, POSITIVE.high, "above 1")


class Groups(NamedTuple):
    """Mean, variance estimate, size and total precision of each group."""

    t: Floats
    s: Floats
    size: Floats
    weight: Floats
    layout: Layout
    #: The log-likelihood of the raw data, less that of these statistics.
    log_constant: float = 0.0

    @classmethod
    def from_statistics(cls, t: Data, s: Data, m: Data) -> "Groups":
        means, layout = checks.sample("t", t)
        variances = checks.partner("s", s, POSITIVE, "t", layout)
        sizes = checks.partner("m", m, SAMPLE_SIZE, "t", layout)
        return cls(means.copy(), variances.copy(), sizes.copy(), sizes.copy(), layout)

    @classmethod
    def from_observations(cls, y: Data, id: Data, w: Data) -> "Groups":
        """Groups come in the sorted order of their ids, which label results if y has labels."""
        import pandas as pd

        values, layout = checks.sample("y", y)
        precisions = np.ones(values.size)
        if not checks.is_missing(w):
            precisions *= checks.partner("w", w, POSITIVE, "y", layout)
        flat, own = flat_labels("id", checks.plain(id))
        codes, labels = pd.factorize(flat, sort=True)
        if codes.size != values.size:
            raise ValueError(f"id has length {codes.size} but y has length {values.size}")
        own.require_labels_of(layout, "id", "y")
        if (codes < 0).any() or checks.is_missing(labels[0]):  # R's integer NA sorts first
            raise ValueError(f"id is missing at position {codes.argmin()}")
        size = np.bincount(codes).astype(float)
        weight = np.bincount(codes, precisions).astype(float)
        t = np.bincount(codes, precisions * values) / weight
        squares = np.bincount(codes, precisions * (values - t[codes]) ** 2)
        if (is_constant := (size < 2) | (squares == 0)).any():
            raise ValueError(
                f"group {labels[is_constant.argmax()]} has no two different values of y, so its "
                "variance cannot be estimated. Drop the group."
            )
        s, shape = squares / (size - 1), (size - 1) / 2
        constant = gammaln(shape) - shape * (np.log(shape * s) + LOG_2PI) + np.log(s)
        total = constant.sum() + 0.5 * (np.log(precisions).sum() - np.log(weight).sum())
        rows = None if layout.rows is None else pd.Index(list(labels))
        return cls(t, s, size, weight, Layout(t.shape, rows=rows), float(total))

    def joint(self, means: Floats, variances: Floats, exact: bool = True) -> DensityMatrix:
        """Return the likelihood on the grid of every mean with every variance."""
        data = self.t, self.s, self.size, self.weight
        density = densities.mean_and_variance if exact else densities.standardised_mean_and_variance
        return TermMatrix(density, data, product_grid(means, variances))


@dataclass(eq=False)
class JointDensities:
    """What the field ``A`` is made from."""

    groups: Groups
    means: Floats
    variances: Floats
    exact: bool

    def __call__(self) -> Floats:
        return self.groups.joint(self.means, self.variances, self.exact).full()
