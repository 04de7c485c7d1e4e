"""Bin the data, without letting far values widen the bins."""

import warnings
from typing import NamedTuple

import numpy as np

from .._core import checks
from .._core.scale import typical_sd
from .._core.threads import part_of
from .._core.types import Floats
from ..priors.discrete import DiscretePrior
from ..priors.nonparametric import APART
from ..solvers.likelihood import normal_log_density
from ..solvers.trend_filter import PoissonModel


def _core_range(x: Floats, sd: float, bins: int) -> tuple[float, float]:
    """Return the range to bin: as much data as bins of one sd can hold, less a few far values."""
    if np.ptp(x) <= bins * sd / 4:
        return float(x.min()), float(x.max())
    ordered = np.sort(x)
    ends = ordered.searchsorted(ordered + bins * sd, side="right")
    start = int((ends - np.arange(x.size)).argmax())
    core = ordered[start : ends[start]]
    cuts, few = (
        (np.diff(core) > APART * sd).nonzero()[0] + 1,
        min(max(core.size / 100, 2), core.size / 4),
    )
    first = cuts[cuts <= few].max(initial=0)
    return float(core[first]), float(core[cuts[cuts >= core.size - few].min(initial=core.size) - 1])


class Histogram(NamedTuple):
    """Counts by class of noise sd (rows) and by bin, and the values that were left outside."""

    grid: Floats
    counts: Floats
    class_sds: Floats
    outside: Floats
    typical_sd: float

    @classmethod
    def of(cls, x: Floats, sd: Floats, bins: int) -> "Histogram":
        checks.fits_in_memory(100 * bins**2, f"A path with {bins:,} bins", "Use fewer bins.")
        unit = typical_sd(sd)
        low, high = _core_range(x, unit, bins)
        outside = x[:0]
        if low > x.min() or high < x.max():
            inside = (x >= low) & (x <= high)
            outside, x, sd = x[~inside], x[inside], part_of(sd, inside)
            warnings.warn(
                f"observations outside [{low:.4g}, {high:.4g}] ({outside.size:,} of them) would "
                "make the bins too wide for the noise. They are left out of the histogram, and "
                "hardly shrunk. More bins would hold a wider range.",
                stacklevel=4,
            )
        margin = max(4 * unit - (high - low), 0) / 2  # so that even constant data have a range
        low, width = low - margin, (high - low + 2 * margin) / bins
        cells = np.minimum(((x - low) / width).astype(np.intp), bins - 1)

        # Noise sds within 10% of each other share a class, or more if that makes over 30 classes.
        logs = np.log(sd / sd.min())
        _, classes = np.unique(logs // max(0.1, logs.max() / 29), return_inverse=True)
        class_sds = unit * np.sqrt(np.bincount(classes, (sd / unit) ** 2) / np.bincount(classes))
        counts = np.bincount(cells + bins * classes, minlength=bins * class_sds.size)
        grid = low + width * (np.arange(bins) + 0.5)
        return cls(grid, counts.reshape(-1, bins).astype(float), class_sds, outside, unit)

    @property
    def width(self) -> float:
        return float(self.grid[-1] - self.grid[0]) / (self.grid.size - 1)

    def blurs(self) -> Floats:
        """Return each class's matrix G, times its share of the data."""
        sds = np.maximum(self.class_sds / self.width, 0.5)[:, None, None]
        places = np.arange(float(self.grid.size))
        shares = self.counts.sum(axis=1) / self.counts.sum()
        return shares[:, None, None] * np.exp(
            normal_log_density(places[:, None], sds, places).clip(-200)
        )

    def model(self, counts: Floats) -> PoissonModel:
        """Return the model for these counts: all of the histogram's, or a random part of them."""
        blurs = self.blurs()
        return PoissonModel(blurs[counts > 0], counts[counts > 0], blurs.sum(axis=(0, 1)))

    def prior(self, density: Floats, converged: bool) -> DiscretePrior:
        """Return the prior with this density on the grid, and atoms under the outside values."""
        step = self.typical_sd / 4
        atoms = np.append(self.grid, step * np.round(self.outside / step))
        masses = np.append(density * self.width * self.counts.sum(), np.ones(self.outside.size))
        atoms, place = np.unique(atoms, return_inverse=True)
        return DiscretePrior(atoms, np.bincount(place, masses) / masses.sum(), converged=converged)
