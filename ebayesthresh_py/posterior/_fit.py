"""The result of `fit`."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.threads import CHUNK
from .._core.types import Data, Floats
from ..priors.base import Prior
from ._observations import Group, Observations
from ._plot import plot_fit

if TYPE_CHECKING:
    import pandas as pd

SUMMARIES = "mean", "median", "sd", "lfdr", "lfsr"

LEVEL = checks.Range(1e-300, 1 - 1e-16, "strictly between 0 and 1")


def _discover(error_chances: Floats, rate: float) -> np.ndarray:
    """Select the most observations whose mean chance of error is at most ``rate``."""
    ordered = np.sort(error_chances)
    count = np.count_nonzero(ordered.cumsum() <= rate * np.arange(1, ordered.size + 1))
    return error_chances < np.append(ordered, np.inf)[count]  # tied observations stay together


class Fit:
    """A fitted prior, and the posterior distribution of each observation's effect.

    Summaries are in the data's units and form, and are computed on first use. Where the data
    are missing, so are they. With ``axis``, `prior`, `loglik` and `sure` have one entry per slice.

    Attributes
    ----------
    method : str
    """

    def __init__(self, method: str, data: Observations, priors: list[Prior]) -> None:
        self.method, self._data, self._priors = method, data, priors

    @classmethod
    def estimate(
        cls, method: str, data: Observations, estimator: Callable[..., Prior], **options: Any
    ) -> "Fit":
        """Fit ``estimator(x, sd, **options)`` to each group."""
        return cls(method, data, [estimator(g.x, g.sd, **options) for g in data.groups])

    def _pairs(self) -> Iterator[tuple[Prior, Group]]:
        return zip(self._priors, self._data.groups, strict=True)

    def _summary(self, name: str) -> Data:
        parts = (getattr(prior, name)(group.x, group.sd) for prior, group in self._pairs())
        return self._data.layout.restore(self._data.gather(parts))

    def _per_group(self, compute: Callable[[Prior, Floats, Floats], Floats]) -> Data:
        totals = [compute(prior, group.x, group.sd).sum() for prior, group in self._pairs()]
        return self._data.per_group.restore(np.array(totals))

    @property
    def x(self) -> Data:
        """The observations."""
        return self._data.each(lambda group: group.x)

    @property
    def sdev(self) -> Data:
        """The noise sd, as given or estimated: a number if it is the same throughout."""
        distinct = {float(g.sd[0]) if g.sd.size == 1 else None for g in self._data.groups}
        if len(distinct) == 1 and None not in distinct:
            return distinct.pop()
        return self._data.each(lambda group: group.sd)

    @property
    def prior(self) -> Any:
        """The fitted prior."""
        return self._data.per_group.restore(np.array(self._priors, dtype=object))

    @property
    def converged(self) -> bool:
        """False if a solver stopped short."""
        return all(prior.converged for prior in self._priors)

    @cached_property
    def mean(self) -> Data:
        """The posterior mean."""
        return self._summary("mean")

    @cached_property
    def median(self) -> Data:
        """The posterior median. Under a sparse prior it is exactly zero for small observations."""
        return self._summary("median")

    @cached_property
    def sd(self) -> Data:
        """The posterior standard deviation."""
        return self._summary("deviation")

    @cached_property
    def lfdr(self) -> Data:
        """The local false discovery rate: the posterior probability that the effect is zero."""
        return self._summary("lfdr")

    @cached_property
    def lfsr(self) -> Data:
        """The local false sign rate: the probability of zero or of the less likely sign."""
        return self._summary("lfsr")

    @cached_property
    def loglik(self) -> Data:
        """The marginal log-likelihood, with every constant, so that methods can be compared."""
        return self._per_group(lambda prior, x, sd: prior.log_density(x, sd))

    @cached_property
    def sure(self) -> Data:
        """Stein's unbiased estimate of the total squared error of `mean`, for a fixed prior."""
        # The derivative of the posterior mean is the posterior variance over sd**2.
        return self._per_group(
            lambda p, x, sd: (p.mean(x, sd) - x) ** 2 + 2 * p.deviation(x, sd) ** 2 - sd**2
        )

    def quantile(self, q: Data) -> Data:
        """Return the posterior quantile at level ``q``. Several levels add a leading axis."""
        levels, form = checks.sample("q", q, LEVEL)
        flat = self._data.gather(
            np.array([prior.quantile(group.x, group.sd, level) for level in levels[:, None]])
            for prior, group in self._pairs()
        )
        return (
            self._data.stacked(flat, levels) if form.shape else self._data.layout.restore(flat[0])
        )

    def interval(self, level: float = 0.95) -> tuple[Data, Data]:
        """Return the lower and upper ends of the equal-tailed credible interval.

        An atom of the prior can make its probability more than ``level``. It takes the prior as
        known, so it is too narrow in small samples.
        """
        tail = (1 - checks.number("level", level, LEVEL)) / 2
        return self.quantile(tail), self.quantile(1 - tail)

    def sample(self, n: int = 1, rng: Any = None) -> Data:
        """Draw ``n`` times from every posterior, along a new leading axis.

        ``rng`` is a seed or a numpy Generator.
        """
        n, generator = checks.integer("n", n), np.random.default_rng(rng)
        size = math.prod(self._data.layout.shape)
        checks.fits_in_memory(
            24 * n * size, f"{n:,} draws for {size:,} observations", "Draw fewer."
        )

        def draw(prior: Prior, group: Group) -> Floats:
            draws = generator.random((n, group.x.size)).clip(LEVEL.low)
            rows = max(CHUNK // group.x.size, 1)
            for block in np.split(draws, range(rows, n, rows)):
                sd = group.sd if group.sd.size == 1 else np.tile(group.sd, len(block))
                values = prior.quantile(np.tile(group.x, len(block)), sd, block.ravel())
                block[:] = values.reshape(block.shape)
            return draws

        return self._data.stacked(self._data.gather(draw(*pair) for pair in self._pairs()))

    def discoveries(self, fdr: float = 0.05) -> Data:
        """Mark the largest set of observations whose mean `lfdr` is at most ``fdr``."""
        rate = checks.number("fdr", fdr, checks.PROBABILITY)
        if not all(prior.separates_zero for prior in self._priors):
            warnings.warn(
                f'method "{self.method}" cannot tell effects of zero from effects near zero, so '
                'there may be far too many discoveries. Use "laplace", "cauchy", or "npmle" with '
                "null_width.",
                stacklevel=2,
            )
        return self._discoveries(rate)

    def _discoveries(self, rate: float) -> Data:
        parts = (_discover(prior.lfdr(g.x, g.sd), rate) for prior, g in self._pairs())
        return self._data.layout.restore(self._data.gather(parts, fill=False))

    def posterior(self, new: Data, sdev: Data = None, nan_policy: str = "raise") -> "Fit":
        """Return the `Fit` of new observations under the prior fitted here.

        ``sdev`` is by default that of the fitted data, if that was one number for each prior.
        """
        data = Observations.check(
            new, 1.0 if sdev is None else sdev, nan_policy, self._data.axis, "new"
        )
        if data.per_group.shape != self._data.per_group.shape or not data.per_group.same_labels(
            self._data.per_group
        ):
            raise ValueError("new must have the same slices as the fitted data, in the same order")
        if sdev is None:
            if any(group.sd.size > 1 for group in self._data.groups):
                raise ValueError("the fitted data had unequal noise, so pass sdev for the new data")
            pairs = zip(data.groups, self._data.groups, strict=True)
            data.groups[:] = [group._replace(sd=old.sd) for group, old in pairs]
        return Fit(self.method, data, self._priors)

    def predict(self, new: Data, sdev: Data = None, nan_policy: str = "raise") -> Data:
        """Return the posterior means of new observations. `posterior` gives every summary."""
        return self.posterior(new, sdev, nan_policy).mean

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each observation: x, sdev and the five summaries."""
        import pandas as pd

        layout = self._data.layout
        index = layout.rows
        if len(layout.shape) > 1:
            labels = (
                [layout.rows, layout.columns] if index is not None else map(range, layout.shape)
            )
            index = pd.MultiIndex.from_product(list(labels))
        columns = {
            name: np.broadcast_to(getattr(self, name), layout.shape).ravel()
            for name in ("x", "sdev", *SUMMARIES)
        }
        return pd.DataFrame(columns, index=index)

    def plot(self, which: int = 0, level: float = 0.95) -> Any:
        """Draw the data with the fitted marginal, the prior, and the shrinkage curve.

        Return matplotlib's figure. With ``axis``, ``which`` is the position of the slice to show.
        """
        if (which := checks.integer("which", which, 0)) >= len(self._priors):
            raise ValueError(f"which is {which}, but there are only {len(self._priors)} slices")
        group = self._data.groups[which]
        return plot_fit(
            self._priors[which], group.x, group.sd, checks.number("level", level, LEVEL)
        )

    def __repr__(self) -> str:
        groups = self._data.groups
        used = sum(group.x.size for group in groups)
        missing = math.prod(self._data.layout.shape) - used
        low, high = min(g.sd.min() for g in groups), max(g.sd.max() for g in groups)
        lines = [
            f'Fit by "{self.method}" to {used:,} observations'
            + f", {missing:,} missing" * (missing > 0),
            f"  noise sd        {low:.4g}" + f" to {high:.4g}" * bool(high > low),
            f"  prior           {self._priors[0]}"
            + f", and {len(groups) - 1} more" * (len(groups) > 1),
            f"  log-likelihood  {np.sum(self.loglik):.2f}",
        ]
        return "\n".join(lines + ["  the solver stopped short"] * (not self.converged))
