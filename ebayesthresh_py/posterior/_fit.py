"""The result of `fit`."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from numpy.typing import NDArray

from .._core import checks
from .._core.caller import warn_caller
from .._core.docs import sharing
from .._core.lazy import stack
from .._core.parts import Whole
from .._core.plotting import Panels
from .._core.types import Data, Floats, Form, NanPolicy, OtherForm, Plain, Seed
from .._samples.observations import Observations
from .._samples.sample import Batch, Sample
from ._discoveries import least_excluded
from ._plot import plot_fit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..priors import Prior

SUMMARIES = "mean", "median", "sd", "lfdr", "lfsr"

LEVEL = checks.Range(1e-300, 1 - 1e-16, "strictly between 0 and 1")

_documented = sharing(
    {
        "new_data": """
            new : array_like
                Observations. After a fit with ``axis``, they must have the same slices.
            sdev : float or array_like, optional
                Their noise sd. The default is that of the fitted data, if that was one number for
                each prior.
            nan_policy : {"raise", "omit"}
                With "omit", missing values are allowed, and stay missing.
        """
    }
)


def log_likelihood(prior: "Prior", sample: Sample) -> float:
    """Return the marginal log-likelihood, with every constant."""
    return float(sample.total(lambda batch: prior._summarise("log_density", batch).sum()))


def _stein_estimate(prior: "Prior", sample: Sample) -> float:
    def terms(batch: Batch) -> float:
        # The derivative of the posterior mean is the posterior variance over sd**2.
        mean, deviation = prior._summarise("mean", batch), prior._summarise("deviation", batch)
        return float(((mean - batch.x) ** 2 + 2 * deviation**2 - batch.sd**2).sum())

    return sample.total(terms)


def _quantile(prior: "Prior", batch: Batch, level: Floats) -> Floats:
    return prior._summarise("quantile", batch, level.clip(LEVEL.low))


def _discoveries(prior: "Prior", sample: Sample, rate: float) -> Any:
    lfdr = partial(prior._summarise, "lfdr")
    chances = sample.derive(lfdr)
    limit = least_excluded(chances, sample.size, rate)
    if isinstance(chances, Whole):
        return chances.part < limit
    return sample.map(lambda batch: lfdr(batch) < limit, fill=False)


class Fit(Generic[Form]):
    """A fitted prior, and the posterior distribution of each observation's effect.

    `fit` and `Prior.posterior` make one. Summaries are in the data's units and form, and are
    computed on first use. Where the data are missing, so are they. For a Dask array they are
    lazy, and each total takes a pass over the data. With ``axis``, `prior`, `loglik` and `sure`
    have one entry per slice.

    Attributes
    ----------
    method : str
        The method of `fit`, or "given" for a prior that was not fitted to these data.

    Examples
    --------
    >>> from ebayesthresh_py import fit
    >>> list(fit([0.1, -0.4, 0.9, 5]).to_frame())
    ['x', 'sdev', 'mean', 'median', 'sd', 'lfdr', 'lfsr']
    """

    def __init__(self, method: str, data: Observations, priors: Sequence["Prior"]) -> None:
        self.method, self._data, self._priors = method, data, priors

    def _pairs(self) -> Iterator[tuple["Prior", Sample]]:
        return zip(self._priors, self._data.groups, strict=True)

    def _summary(self, name: str) -> Form:
        parts = (sample.map(partial(prior._summarise, name)) for prior, sample in self._pairs())
        return self._data.assemble(parts)

    def _per_group(self, compute: Callable[["Prior", Sample], float]) -> Data:
        return self._data.per_group.restore(np.array([compute(*pair) for pair in self._pairs()]))

    @property
    def x(self) -> Form:
        """The observations."""
        return self._data.each(lambda batch: batch.x.copy())

    @property
    def sdev(self) -> float | Form:
        """The noise sd, as given or estimated: a number if it is the same throughout."""
        return self._data.of_sd(np.copy)

    @property
    def prior(self) -> "Prior":
        """The fitted prior."""
        return self._data.per_group.restore(np.array(self._priors, dtype=object))

    @property
    def converged(self) -> bool:
        """False if a solver stopped short."""
        return all(prior.converged for prior in self._priors)

    @cached_property
    def mean(self) -> Form:
        """The posterior mean."""
        return self._summary("mean")

    @cached_property
    def median(self) -> Form:
        """The posterior median. Under a sparse prior it is exactly zero for small observations."""
        return self._summary("median")

    @cached_property
    def sd(self) -> Form:
        """The posterior standard deviation."""
        return self._summary("deviation")

    @cached_property
    def lfdr(self) -> Form:
        """The local false discovery rate: the posterior probability that the effect is zero."""
        return self._summary("lfdr")

    @cached_property
    def lfsr(self) -> Form:
        """The local false sign rate: the probability of zero or of the less likely sign."""
        return self._summary("lfsr")

    @cached_property
    def loglik(self) -> float:
        """The marginal log-likelihood, with every constant, so that methods can be compared."""
        return self._per_group(log_likelihood)

    @cached_property
    def sure(self) -> float:
        """Stein's unbiased estimate of the total squared error of `mean`, for a fixed prior."""
        return self._per_group(_stein_estimate)

    @overload
    def quantile(self, q: float) -> Form: ...
    @overload
    def quantile(self: "Fit[Floats]", q: Data) -> Floats: ...
    @overload
    def quantile(self, q: Data) -> Any: ...
    def quantile(self, q: Data) -> Form | Floats:
        """Return the posterior quantiles.

        Parameters
        ----------
        q : float or array_like
            Levels strictly between 0 and 1.

        Returns
        -------
        array_like
            In the form of the data. Several levels add a leading axis.
        """
        levels, layout = checks.sample("q", q, LEVEL)

        def at(level: Floats) -> Iterator[Any]:
            return (sample.map(partial(_quantile, p, level=level)) for p, sample in self._pairs())

        if not layout.shape:
            return self._data.assemble(at(levels))
        rows = [self._data.gather(at(level)) for level in levels[:, None]]
        return self._data.stacked(stack(rows), levels)

    def interval(self, level: float = 0.95) -> tuple[Form, Form]:
        """Return the equal-tailed credible intervals.

        They take the prior as known, so they are too narrow in small samples.

        Parameters
        ----------
        level : float
            The probability of each. An atom of the prior can make it more.

        Returns
        -------
        tuple of array_like
            The lower and the upper ends, each in the form of the data.
        """
        tail = (1 - checks.number("level", level, LEVEL)) / 2
        return self.quantile(tail), self.quantile(1 - tail)

    @overload
    def sample(self: "Fit[Floats]", n: int = 1, rng: Seed = None) -> Floats: ...
    @overload
    def sample(self, n: int = 1, rng: Seed = None) -> Any: ...
    def sample(self, n: int = 1, rng: Seed = None) -> Form | Floats:
        """Draw from every posterior.

        Parameters
        ----------
        n : int
            The number of draws for each observation.
        rng : int or numpy.random.Generator, optional
            The source of random numbers, or its seed.

        Returns
        -------
        array_like
            The draws, along a new leading axis.
        """
        n, generator = checks.integer("n", n), np.random.default_rng(rng)
        if not self._data.is_lazy:
            size = math.prod(self._data.layout.shape)
            request = f"{n:,} draws for {size:,} observations"
            checks.fits_in_memory(24 * n * size, request, "Draw fewer.")
        parts = (sample.draw(partial(_quantile, p), n, generator) for p, sample in self._pairs())
        return self._data.stacked(self._data.gather(parts))

    @overload
    def discoveries(self: "Fit[Floats]", fdr: float = 0.05) -> NDArray[np.bool_]: ...
    @overload
    def discoveries(self, fdr: float = 0.05) -> Form: ...
    def discoveries(self, fdr: float = 0.05) -> Form | NDArray[np.bool_]:
        """Mark the largest set of observations whose mean `lfdr` is at most ``fdr``.

        Parameters
        ----------
        fdr : float
            The false discovery rate.

        Returns
        -------
        array_like of bool
            In the form of the data.
        """
        rate = checks.number("fdr", fdr, checks.PROBABILITY)
        if not all(prior.separates_zero for prior in self._priors):
            warn_caller(
                f'method "{self.method}" cannot tell effects of zero from effects near zero, so '
                'there may be far too many discoveries. Use "laplace", "cauchy", or "npmle" with '
                "null_width."
            )
        return self._data.assemble((_discoveries(*pair, rate) for pair in self._pairs()), False)

    @_documented
    def posterior(
        self, new: OtherForm | Plain, sdev: Data = None, nan_policy: NanPolicy = "raise"
    ) -> "Fit[OtherForm]":
        """Apply the prior that was fitted here to new observations.

        Parameters
        ----------
        {new_data}

        Returns
        -------
        Fit
            Of the new observations.
        """
        old = self._data
        if sdev is None and not all(group.noise.is_common for group in old.groups):
            raise ValueError("the fitted data had unequal noise, so pass sdev for the new data")
        read = Observations.of if old.is_lazy else Observations.check
        first_sd = old.groups[0].noise.sd
        data = read(new, first_sd if sdev is None else sdev, nan_policy, old.axis, "new")
        is_alike = data.per_group.shape == old.per_group.shape
        if not (is_alike and data.per_group.same_labels(old.per_group)):
            raise ValueError("new must have the same slices as the fitted data, in the same order")
        if sdev is None:
            for group, fitted in zip(data.groups, old.groups, strict=True):
                group.noise = fitted.noise
        return Fit(self.method, data, self._priors)

    @_documented
    def predict(
        self, new: OtherForm | Plain, sdev: Data = None, nan_policy: NanPolicy = "raise"
    ) -> OtherForm:
        """Return the posterior means of new observations. `posterior` gives every summary.

        Parameters
        ----------
        {new_data}

        Returns
        -------
        array_like
            In the form of ``new``.
        """
        return self.posterior(new, sdev, nan_policy).mean

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each observation.

        Returns
        -------
        pandas.DataFrame
            With the columns x, sdev, mean, median, sd, lfdr and lfsr.
        """
        import pandas as pd

        if self._data.is_lazy:
            raise TypeError(
                "a table would load all the data. Use posterior(x.compute()).to_frame()."
            )
        layout = self._data.layout
        index = layout.rows
        if layout.columns is not None:
            index = pd.MultiIndex.from_product([layout.rows, layout.columns])
        elif len(layout.shape) > 1:
            index = pd.MultiIndex.from_product([range(size) for size in layout.shape])
        columns = {
            name: np.broadcast_to(getattr(self, name), layout.shape).ravel()
            for name in ("x", "sdev", *SUMMARIES)
        }
        return pd.DataFrame(columns, index=index)

    @overload
    def plot(self, which: int = 0, level: float = 0.95, ax: None = None) -> "Figure": ...
    @overload
    def plot(self, which: int = 0, level: float = 0.95, *, ax: Panels) -> Panels: ...
    def plot(
        self, which: int = 0, level: float = 0.95, ax: "Panels | None" = None
    ) -> "Figure | Panels":
        """Draw the data with the fitted marginal, the prior, and the shrinkage curve.

        Of a Dask array, a random sample is shown.

        Parameters
        ----------
        which : int
            After a fit with ``axis``, the position of the slice to show.
        level : float
            Of the credible intervals around the curve.
        ax : matplotlib axes, optional
            One, for the shrinkage curve alone; or three, for every panel.

        Returns
        -------
        matplotlib.figure.Figure or axes
            A new figure, or ``ax`` if that is given.
        """
        if (which := checks.integer("which", which, 0)) >= len(self._priors):
            raise ValueError(f"which is {which}, but there are only {len(self._priors)} slices")
        shown = self._data.groups[which].preview
        return plot_fit(self._priors[which], shown, checks.number("level", level, LEVEL), ax)

    def __repr__(self) -> str:
        groups = self._data.groups
        used = sum(group.size for group in groups)
        source = "under a given prior" if self.method == "given" else f'by "{self.method}"'
        title = f"Fit {source} to {used:,} observations"
        if self._data.is_lazy:
            title += " in Dask"
        if missing := math.prod(self._data.layout.shape) - used:
            title += f", {missing:,} missing"
        sds = np.array([group.sd_range for group in groups])
        noise = f"{sds.min():.4g} to {sds.max():.4g}" if np.ptp(sds) else f"{sds.min():.4g}"
        others = f", and {len(groups) - 1} more" if len(groups) > 1 else ""
        lines = [
            title,
            f"  noise sd        {noise}",
            f"  prior           {self._priors[0]}{others}",
        ]
        if not self._data.is_lazy:  # it would take a pass
            lines.append(f"  log-likelihood  {np.sum(self.loglik):.2f}")
        if not self.converged:
            lines.append("  the solver stopped short")
        return "\n".join(lines)


if TYPE_CHECKING:

    class SlicedFit(Fit[Form]):
        """To a type checker, a `Fit` with ``axis``: these have one entry per slice."""

        prior: Any
        loglik: Any
        sure: Any


def fit_groups(
    method: str, data: Observations, estimator: Callable[[Sample], "Prior"]
) -> Fit[Form]:
    """Fit a prior to each group."""
    return Fit(method, data, [estimator(group.compact()) for group in data.groups])
