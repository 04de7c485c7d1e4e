"""Bin the data, without letting far values widen the bins."""

from typing import NamedTuple

import numpy as np

from ..._core import checks
from ..._core.runtime.caller import warn_caller
from ..._core.types import Floats
from ..._matrix.by_terms import normal_log_density
from ..._samples.sample import Batch, Sample
from ..._solvers.lattices import APART, warn_about_precise
from ..._solvers.trend_filter import PoissonModel
from .._discrete import DiscretePrior

#: Noise sds within 10% of each other share a class, or more if that would make too many classes.
_CLASS_WIDTH, _MOST_CLASSES = 0.1, 30


def _core_range(sample: Sample, sd: float, bins: int) -> Floats:
    """Return the range to bin: as much data as bins of one sd can hold, less a few far values."""
    if np.ptp(sample.x_range) <= bins * sd / 4:
        return sample.x_range
    values, counts = sample.outline(sd / 16)
    before = np.append(0, counts.cumsum())
    stops = values.searchsorted(values + bins * sd, side="right")
    start = int((before[stops] - before[:-1]).argmax())
    stop = int(stops[start])

    size = before[stop] - before[start]
    few = min(max(size / 100, 2), size / 4)
    cuts = start + 1 + np.flatnonzero(np.diff(values[start:stop]) > APART * sd)
    first = cuts[before[cuts] - before[start] <= few].max(initial=start)
    after_last = cuts[before[stop] - before[cuts] <= few].min(initial=stop)
    return values[[first, after_last - 1]]


def _counts_by_class(
    sample: Sample, unit: float, low: float, width: float, bins: int
) -> tuple[Floats, Floats]:
    """Return a histogram for each class of noise sd, and each class's root mean square sd."""
    least, most = sample.sd_range
    class_width = max(_CLASS_WIDTH, np.log(most / least) / (_MOST_CLASSES - 1))

    def tally(batch: Batch) -> list[np.ndarray]:
        cells = np.minimum(((batch.x - low) / width).astype(np.intp), bins - 1)
        classes = (np.log(batch.sd / least) // class_width).astype(np.intp)
        return [
            np.bincount(cells + bins * classes, minlength=bins * _MOST_CLASSES),
            np.bincount(classes, minlength=_MOST_CLASSES),
            np.bincount(classes, (batch.sd / unit) ** 2, _MOST_CLASSES),
        ]

    counts, sizes, squares = sample.total(tally)
    used = sizes > 0
    return counts.reshape(-1, bins)[used].astype(float), unit * np.sqrt(squares[used] / sizes[used])


class Histogram(NamedTuple):
    """Counts by class of noise sd (rows) and by bin, and the values that were left outside."""

    grid: Floats
    counts: Floats
    class_sds: Floats
    outside: Floats
    typical_sd: float

    @classmethod
    def of(cls, sample: Sample, bins: int) -> "Histogram":
        checks.fits_in_memory(100 * bins**2, f"A path with {bins:,} bins", "Use fewer bins.")
        unit = sample.sd_quantile()
        first, last = _core_range(sample, unit, bins)
        outside = np.zeros(0)
        if first > sample.x_range[0] or last < sample.x_range[1]:
            outside = sample.where(lambda x: (x < first) | (x > last)).load().x
            sample = sample.where(lambda x: (x >= first) & (x <= last))
            warn_caller(
                f"observations outside [{first:.4g}, {last:.4g}] ({outside.size:,} of them) would "
                "make the bins too wide for the noise. They are left out of the histogram, and "
                "hardly shrunk. More bins would hold a wider range."
            )
        margin = max(4 * unit - (last - first), 0) / 2  # so that even constant data have a range
        low, width = first - margin, (last - first + 2 * margin) / bins
        if sample.sd_range[0] < width / 2 and sample.sd_range[0] < unit / 2:
            warn_about_precise(sample, width)
        counts, class_sds = _counts_by_class(sample, unit, low, width, bins)
        return cls(low + width * (np.arange(bins) + 0.5), counts, class_sds, outside, unit)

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
        return DiscretePrior(atoms, masses / masses.sum(), converged=converged)
