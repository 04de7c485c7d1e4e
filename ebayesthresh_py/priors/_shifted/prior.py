"""An atom at zero plus slabs with their own locations (Zhang and Bhattacharya 2019)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from ..._core import checks
from ..._core.types import Data, Floats
from ..._matrix.by_terms import normal_log_density
from ..._samples.sample import Batch
from .._distribution import Continuous
from .._docs import documented
from .._mixture.components import Components, LaplaceSlab, NormalSlab, Slabs
from .._mixture.posterior import AtomAndComponents, shares_of

SlabShape: TypeAlias = Literal["laplace", "normal"]
SLABS: dict[SlabShape, type[NormalSlab]] = {"laplace": LaplaceSlab, "normal": NormalSlab}


def responsibilities(
    x: Floats, sd: Floats, weights: Floats, slab_logs: Floats
) -> tuple[Floats, Floats]:
    """Return each component's posterior probability, the atom's first, and the log marginal."""
    return shares_of(weights, np.vstack([normal_log_density(x, sd, np.zeros(1)), slab_logs]))


@documented
@dataclass(eq=False, repr=False)
class ShiftedPrior(AtomAndComponents):
    """Zero with probability `null_weight`, and otherwise from one of the slabs.

    Parameters
    ----------
    slab : {"laplace", "normal"}
        The shape of every slab.
    weights, locations, scales : array_like
        One entry per slab, in the data's units. A scale is the slab's standard deviation, which
        for a Laplace slab is ``sqrt(2) / rate``. It is 0 where a slab has collapsed to a point.
    noise_levels : array_like, optional
        For a monotone fit, the distinct noise sds. ``scales`` then has a column for each.
    {converged}
    {separates_zero}
    history : list of float
        For a monotone fit, the log-likelihood at each step of EM.
    {center}

    Examples
    --------
    >>> ShiftedPrior("normal", [0.2], [5], [1]).posterior([0.5, 4]).median.round(1)
    array([0. , 4.5])
    """

    slab: SlabShape
    weights: Floats
    locations: Floats
    scales: Floats
    noise_levels: Floats | None = None
    converged: bool = True
    separates_zero: bool = True
    history: list[float] = field(default_factory=list)
    _saved_as = "shifted"

    if TYPE_CHECKING:  # the arrays may be given in any form

        def __init__(
            self,
            slab: SlabShape,
            weights: Data,
            locations: Data,
            scales: Data,
            noise_levels: Data = None,
            converged: bool = True,
            separates_zero: bool = True,
            history: Data = ...,
            *,
            center: float = 0.0,
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.option("slab", self.slab, SLABS)
        self.weights = checks.sample("weights", self.weights, checks.PROBABILITY)[0].copy()
        if self.weights.sum() > 1 + 1e-9:
            raise ValueError(f"weights must sum to at most 1, not {self.weights.sum():g}")
        self.locations = checks.sample("locations", self.locations)[0].copy()
        shape: tuple[int, ...] = self.weights.shape
        if self.noise_levels is not None:
            levels, _ = checks.sample("noise_levels", self.noise_levels, checks.POSITIVE)
            checks.increasing("noise_levels", levels, strictly=False)
            self.noise_levels, shape = levels.copy(), (*shape, levels.size)
        scales, layout = checks.sample("scales", self.scales, checks.NON_NEGATIVE, "C")
        if self.locations.size != self.weights.size or (layout.shape or (1,)) != shape:
            raise ValueError(f"locations must be as long as weights, and scales of shape {shape}")
        self.scales = scales.reshape(shape).copy()
        self.history = checks.array("history", self.history)[0].tolist()

    @property
    def null_weight(self) -> float:
        """The probability that an effect is zero."""
        return max(1 - math.fsum(self.weights), 0.0)

    def variances_at(self, sd: Floats) -> Floats:
        """Return the slabs' variances.

        Parameters
        ----------
        sd : ndarray
            The noise sds of some observations, on which a monotone prior depends.

        Returns
        -------
        ndarray
            A row for each slab, and for a monotone prior a column for each sd.
        """
        if self.noise_levels is None:
            return self.scales[:, None] ** 2
        ratios = [np.interp(sd, self.noise_levels, row / self.noise_levels) for row in self.scales]
        return np.minimum(np.array(ratios) * sd, 1e150) ** 2  # which a float can hold

    def _components(self, batch: Batch) -> tuple[Floats, Sequence[Components]]:
        slabs = Slabs(SLABS[self.slab], self.locations, self.variances_at(batch.sd), batch)
        return np.append(self.null_weight, self.weights), [slabs]

    def _scales_at(self, sd: float) -> Floats:
        """An observation that says nothing gets the slabs of the noisiest that was fitted."""
        if self.noise_levels is not None and sd == math.inf:
            return self.scales[:, -1]
        return np.sqrt(self.variances_at(np.array([sd]))[:, 0])

    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        is_point = self._scales_at(sd) == 0
        atoms = np.append(0, self.locations[is_point])
        return atoms, np.append(self.null_weight, self.weights[is_point])

    def _continuous(self, sd: float) -> list[Continuous]:
        from scipy.stats import laplace, norm

        sds = self._scales_at(sd)
        family, scales = (norm, sds) if self.slab == "normal" else (laplace, sds / math.sqrt(2))
        return [Continuous(family, np.where(sds > 0, self.weights, 0), [self.locations, scales])]

    def __repr__(self) -> str:
        def listed(values: Floats) -> str:
            return "[" + ", ".join(f"{value:.4g}" for value in values) + "]"

        scales = listed(self.scales) if self.noise_levels is None else "monotone"
        return (
            f"ShiftedPrior({self.slab}, weights={listed(self.weights)}, "
            f"locations={listed(self.locations)}, scales={scales}{self._center_note})"
        )
