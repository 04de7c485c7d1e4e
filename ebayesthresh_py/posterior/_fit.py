"""The result of `fit`."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeAlias, cast, get_args, overload

import numpy as np
from numpy.typing import NDArray

from .._core import checks
from .._core.cached import cached_result
from .._core.docs import sharing
from .._core.graphics.plotting import Panels
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import counted, shows_progress, working
from .._core.types import AssumptionWarning, Data, Floats, Form, NanPolicy, OtherForm, Plain, Seed
from .._samples.lazy import is_lazy, stack
from .._samples.observations import Default, Observations
from .._samples.parts import Whole
from .._samples.sample import Batch, Sample
from ..likelihoods import Location, Normal, Student
from ..likelihoods._fields import argument_name
from ._base import AllowanceLike, PriorLike, Summary, log_likelihood, null_value
from ._describe import describe
from ._diagnostics import MOST_GROUPS, RATES, check_center, check_exact, is_unsupported
from ._intervals import check_intervals, check_medians, count_outside, interval_end
from ._misfit import misfit, warn_of_misfit
from ._noise import corrected, correction_of
from ._plot import View, plot_fit, plot_groups, plot_ranking
from ._qvalues import q_values
from ._ranks import Ranking
from ._tally import Tally
from ._trend import check_covariates

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SUMMARIES = "mean", "median", "sd", "lfdr", "lfsr"

Rule: TypeAlias = Literal["qvalue", "svalue", "lfdr"]
Kind: TypeAlias = Literal["fit", "ranking"]

#: The MAD of n values is as precise as a sample sd on this share of n degrees of freedom: it is
#: the MAD's asymptotic efficiency under normal noise.
_MAD_EFFICIENCY = 0.3675

_EVERY_GROUP = Default(0)

LEVEL = checks.Range(1e-300, 1 - 1e-16, "strictly between 0 and 1")

_documented = sharing(
    {
        "new_data": """
            new : array_like
                Observations. After a fit with ``axis``, they must have the same slices.
            sdev : float or array_like, optional
                Their noise sd, or the only field of another likelihood, such as their exposure.
                The default is that of the fitted data, if that was one number.
            nan_policy : {"raise", "omit"}
                With "omit", missing values are allowed, and stay missing.
            df : float or array_like, optional
                The degrees of freedom of ``sdev``. The default is that of the fitted data, if that
                was one number for all.
            by : array_like, optional
                After a fit with ``by``, each new observation's label. It must be one of the fit's.
            covariates : array_like or DataFrame, optional
                After a fit with covariates, those of the new observations.
            **fields
                The likelihood's fields by name, such as ``exposure``, with the same default. Or
                all of them at once, as ``likelihood``.
        """
    }
)


def _stein_estimate(prior: PriorLike, sample: Sample) -> float:
    def terms(batch: Batch) -> float:
        # The derivative of the posterior mean is the posterior variance over sd**2.
        posterior = prior.given(batch)
        bias, variance = posterior.mean() - batch.x, posterior.deviation() ** 2
        return float((bias**2 + 2 * variance - batch.sd**2).sum())

    return sample.total(terms)


def _quantile(prior: PriorLike, batch: Batch, at: Floats) -> Floats:
    return prior.given(batch).quantile(at.clip(LEVEL.low))


def _draws(prior: PriorLike, batch: Batch, levels: Floats) -> Floats:
    return prior.given(batch).draws(np.atleast_2d(levels).clip(LEVEL.low)).reshape(levels.shape)


def _cdf(prior: PriorLike, batch: Batch, at: Floats) -> Floats:
    return prior.given(batch).cdf(at)


def _map_error_rate(rate: Callable[[Batch], Floats], null: float, sample: Sample) -> Any:
    """Rows that were set aside are in no tally. They get 0 if surely not null, and else 1."""

    def of_all(batch: Batch) -> Floats:
        if batch.informative is None:
            return rate(batch)
        values = np.where(batch.is_exact & (batch.x != null), 0.0, 1.0)
        values[batch.informative] = rate(batch.at(batch.informative))
        return values

    return sample.map(of_all)


def _running_means(prior: PriorLike, rate: Summary, sample: Sample) -> Any:
    """Return the mean of a rate over the observations that have at most each one's own."""

    def rates(batch: Batch) -> Floats:
        return rate(prior.given(batch))

    parts = sample.derive(rates)
    tally = Tally.of(parts, sample.size)
    if isinstance(parts, Whole) and not any(sample.limits):  # then the rates are at hand
        return tally.running_mean(parts.part)
    null = null_value(prior, sample.likelihood)
    return _map_error_rate(lambda batch: tally.running_mean(rates(batch)), null, sample)


def _q_values(prior: PriorLike, sample: Sample, mad_size: int) -> Any:
    null = null_value(prior, sample.likelihood)
    noise = correction_of(prior)
    scale_df = noise.null_df if noise and noise.null_df else _MAD_EFFICIENCY * mad_size
    terms = None
    if (trend := prior._trend) is not None and trend.levels:
        terms = trend.design(sample.load())[: 1 + trend.own_terms]
    return _map_error_rate(q_values(sample, null, scale_df, terms), null, sample)


def _field(name: str, batch: Batch) -> Floats:
    return vars(batch.likelihood)[name] * np.ones(batch.x.size)


class Fit(Generic[Form]):
    """A fitted prior, and the posterior distribution of each observation's effect.

    `fit` and `Prior.posterior` make one. Summaries are in the data's units and form, and are
    computed on first use. Where the data are missing, so are they. For a Dask array they are
    lazy, and each total takes a pass over the data. With ``axis`` or ``by``, `prior`, `loglik`
    and `sure` have one entry per slice or group. "Zero" means the fit's ``center`` or ``null``.

    Attributes
    ----------
    method : str
        The method of `fit`, or "given" for a prior that was not fitted to these data.
    options : dict or None
        The method's options, with their defaults, if they are known.

    Examples
    --------
    >>> from ebayesthresh_py import fit
    >>> list(fit([0.1, -0.4, 0.9, 5]).to_frame())
    ['x', 'sdev', 'mean', 'median', 'sd', 'lfdr', 'lfsr']
    """

    options: dict[str, Any] | None = None
    _allowance: AllowanceLike | None = None
    _uncorrected: Observations | None = None
    #: For new data: the fit that the priors are from, and the place there of each group.
    _source: "tuple[Fit[Any], Sequence[int]] | None" = None

    def __init__(
        self,
        method: str,
        data: Observations,
        priors: Sequence[PriorLike],
        options: dict[str, Any] | None = None,
        allowance: AllowanceLike | None = None,
    ) -> None:
        self.method, self._priors = method, priors
        self._data = corrected(data, [correction_of(prior) for prior in priors])
        if self._data is not data:
            self._uncorrected = data
        self.options, self._allowance = options, allowance
        for prior, sample in self._pairs():
            prior.check(sample.likelihood)
            check_covariates(prior._trend, sample)

    def __getstate__(self) -> dict[str, Any]:
        """Lazy results hold local functions, which cannot be pickled, and are rebuilt on use."""
        kept = {name: value for name, value in vars(self).items() if not is_lazy(value)}
        if kept.pop("_source", None):  # whose data are not needed
            kept["_interval_priors"] = self._interval_priors
        kept.pop("_rankings", None)  # its draws are larger than the data
        return kept

    @property
    def _as_given(self) -> Observations:
        return self._uncorrected or self._data

    def _pairs(self) -> Iterable[tuple[PriorLike, Sample]]:
        pairs = zip(self._priors, self._data.groups, strict=True)
        return counted(pairs, "groups", len(self._priors))

    def _summary(self, name: str, summary: Summary) -> Form:
        priors = self._priors
        with working(f"posterior {name}"):
            return self._data.assemble(priors[0].map_groups(summary, priors, self._data.groups))

    def _check_fit(self) -> None:
        for prior, sample in zip(self._priors[:MOST_GROUPS], self._data.groups, strict=False):
            if warn_of_misfit(self.method, prior, sample):
                return

    @working("checking error rates")
    def _check_support(self, rate: str, level: float | None = None) -> None:
        null_value(self._priors[0], self._data.likelihood)  # there must be one
        try:
            is_doubtful = any(is_unsupported(rate, *pair, level) for pair in self._pairs())
        except NotImplementedError as error:
            warn_caller(f"the data may not pin down {rate}: {error}", AssumptionWarning)
            return
        if is_doubtful:
            is_adaptive = self.method in ("auto", "normal", "unimodal", "given")
            has_choice = isinstance(self._data.likelihood, Normal | Student) and not is_adaptive
            advice = ', or method="auto"' if has_choice else ""
            warn_caller(
                f"the data do not pin down {rate}: it, or its mean, is small for observations "
                f"whose effects could well be zero. To test them, use qvalue{advice}.",
                AssumptionWarning,
            )

    @working("posterior distribution")
    def _at_each(self, values: Floats, is_single: bool, summary: Callable[..., Floats]) -> Data:
        """Return a summary at one value of its argument, or stacked for several."""

        def at(value: Floats) -> Iterator[Any]:
            return (sample.map(partial(summary, p, at=value)) for p, sample in self._pairs())

        if is_single:
            return self._data.assemble(at(values))
        rows = [self._data.gather(at(value)) for value in values[:, None]]
        return self._data.stacked(stack(rows), values)

    @working("totals")
    def _per_group(self, compute: Callable[[PriorLike, Sample], float]) -> Data:
        return self._data.per_group.restore(np.array([compute(*pair) for pair in self._pairs()]))

    @property
    def x(self) -> Form:
        """The observations."""
        return self._as_given.each(lambda batch: batch.x.copy())

    @property
    def sdev(self) -> float | Form:
        """The noise sd, as given or estimated: a number if it is the same throughout."""
        if not isinstance(self._data.likelihood, Location):
            raise AttributeError(f"a {type(self._data.likelihood).__name__} likelihood has no sdev")
        return self._as_given.of_sd(np.copy)

    @property
    def prior(self) -> "FittedPrior":
        """The fitted `Prior`."""
        return self._data.per_group.restore(np.array(self._priors, dtype=object))

    @property
    def coefficients(self) -> "pd.DataFrame":
        """How the prior follows the covariates and the se, with a row for each term.

        ``estimate`` and its ``se`` are for the prior's location: on the log scale for rates and
        variances, and the logit for chances. If "auto" uses them, ``spread`` is for the log of its
        sd, and ``zeros`` for the log odds of zero, both relative to a typical row. In each column,
        the intercept is the value where every term is 0. A category is measured from the first one.
        The term "log max(se, 0.3)" adds to the slope in log se where se is above 0.3. Groups add a
        level to the index. With no terms, it is empty.
        """
        import pandas as pd

        labels = self._data.per_group.rows
        pairs = zip(
            range(len(self._priors)) if labels is None else labels, self._priors, strict=True
        )
        tables = {label: p._trend.table(p._location()) for label, p in pairs if p._trend}
        if not tables:
            return pd.DataFrame(columns=["estimate", "se"], dtype=float)
        return pd.concat(tables) if self._data.per_group.shape else tables[0]

    @property
    def converged(self) -> bool:
        """False if a solver stopped short."""
        return all(prior.converged for prior in self._priors)

    @cached_result
    def mean(self) -> Form:
        """The posterior mean."""
        return self._summary("mean", lambda posterior: posterior.mean())

    @cached_result
    def median(self) -> Form:
        """The posterior median. Under a sparse prior it is exactly zero for small observations."""
        return self._summary("median", lambda posterior: posterior.median())

    @cached_result
    def sd(self) -> Form:
        """The posterior standard deviation."""
        return self._summary("sd", lambda posterior: posterior.deviation())

    @cached_result
    def lfdr(self) -> Form:
        """The local false discovery rate: the posterior probability that the effect is zero.

        It warns if it is small where the data would allow it to be large.
        """
        self._check_support("lfdr")
        return self._summary("lfdr", RATES["lfdr"])

    @cached_result
    def lfsr(self) -> Form:
        """The local false sign rate: the probability of zero or of the less likely sign.

        It warns if it is small where the data would allow it to be large.
        """
        self._check_support("lfsr")
        return self._summary("lfsr", RATES["lfsr"])

    @cached_result
    @shows_progress
    def qvalue(self) -> Form:
        """The least false discovery rate at which each observation is a discovery.

        It needs only that the noise is as stated, and takes nothing else from the fitted prior.
        It warns if the centre was estimated, and most effects do not seem to be there.
        """
        check_exact(self._data)
        if self._data.center_is_estimated:
            check_center(self._pairs())
        sizes = self._data.mad_sizes or [0] * len(self._priors)
        pairs = zip(self._pairs(), sizes, strict=True)
        return self._data.assemble(_q_values(*pair, size) for pair, size in pairs)

    @cached_result
    @shows_progress
    def svalue(self) -> Form:
        """The mean `lfsr` of the observations whose sign is at least as sure (Stephens 2017)."""
        self._check_support("lfsr", level=0.05)
        return self._unchecked_svalue

    @cached_property
    def _unchecked_svalue(self) -> Data:
        return self._mean_rates("lfsr")

    def _mean_rates(self, rate: str) -> Data:
        parts = (_running_means(prior, RATES[rate], sample) for prior, sample in self._pairs())
        return self._data.assemble(parts)

    @cached_result
    def loglik(self) -> float:
        """The marginal log-likelihood, with every constant, so that methods can be compared."""
        return self._per_group(log_likelihood)

    @cached_result
    def sure(self) -> float:
        """Stein's unbiased estimate of the total squared error of `mean`, for a fixed prior."""
        if not isinstance(self._data.likelihood, Normal):
            raise ValueError(
                "sure needs normal noise, so it is not defined with df or a likelihood"
            )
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
        return self._at_each(levels, not layout.shape, _quantile)

    @overload
    def cdf(self, t: float) -> Form: ...
    @overload
    def cdf(self: "Fit[Floats]", t: Data) -> Floats: ...
    @overload
    def cdf(self, t: Data) -> Any: ...
    def cdf(self, t: Data) -> Form | Floats:
        """Return the posterior probability that each effect is at most ``t``.

        Parameters
        ----------
        t : float or array_like
            Bounds, in the data's units.

        Returns
        -------
        array_like
            In the form of the data. Several bounds add a leading axis.

        Examples
        --------
        >>> from ebayesthresh_py import LaplacePrior
        >>> result = LaplacePrior(weight=0.1, rate=0.5).posterior([1, 4])
        >>> (1 - result.cdf(2) + result.cdf(-2)).round(2)  # P(|effect| > 2)
        array([0. , 0.9])
        """
        bounds, layout = checks.sample("t", t, checks.ANY_NUMBER)
        return self._at_each(bounds, not layout.shape, _cdf)

    @cached_property
    def _interval_priors(self) -> Sequence[Sequence[PriorLike]]:
        if self._allowance is None:
            return [[prior] for prior in self._priors]
        if self._source is not None:  # the uncertainty is that of the fit to other data
            return [self._source[0]._interval_priors[match] for match in self._source[1]]
        is_known = not self._data.center_is_estimated
        return [self._allowance.priors(p, s.compact(), is_known) for p, s in self._pairs()]

    @shows_progress
    def interval(self, level: float = 0.95, plug_in: bool = False) -> tuple[Form, Form]:
        """Return equal-tailed credible intervals.

        They allow for the prior having been estimated, and for its shape being wrong. The level
        holds on average over the rows, and not for each true value.

        Parameters
        ----------
        level : float
            The probability of each. An atom of the prior can make it more.
        plug_in : bool
            Take the fitted prior as known, as `quantile` does. A prior that you gave always is.

        Returns
        -------
        tuple of array_like
            The lower and the upper ends, each in the form of the data.
        """
        tail = (1 - checks.number("level", level, LEVEL)) / 2
        if checks.flag("plug_in", plug_in) or self._allowance is None:
            return self.quantile(tail), self.quantile(1 - tail)
        check_intervals(self._pairs())
        pairs = list(zip(self._interval_priors, self._data.groups, strict=True))
        lower, upper = (
            self._data.assemble(sample.map(partial(interval_end, p, at)) for p, sample in pairs)
            for at in (tail, min(1 - tail, LEVEL.high))
        )
        if tail <= 0.05 and not self._data.is_lazy:
            ends = np.asarray([lower, upper], float)
            if count_outside(ends, self.mean):  # which is cheaper, but can be so with two peaks
                check_medians(ends, self.median)
        return lower, upper

    @cached_property
    def _rankings(self) -> list[Ranking]:
        return [Ranking(prior, sample) for prior, sample in self._pairs()]

    def _of_ranks(self, compute: Callable[[Ranking, Batch], Floats]) -> Form:
        pairs = zip(self._rankings, self._data.groups, strict=True)
        parts = (sample.map(partial(compute, ranking)) for ranking, sample in pairs)
        return self._data.assemble(counted(parts, "groups", len(self._priors)))

    @cached_result
    @shows_progress
    def expected_rank(self) -> Form:
        """The posterior mean of each parameter's rank in its slice or group, with 1 the largest.

        Ranks take the fitted prior as known. They come partly from draws with a fixed seed.
        """
        return self._of_ranks(Ranking.expected)

    @shows_progress
    def rank_interval(self, level: float = 0.9) -> tuple[Form, Form]:
        """Return the best and the worst rank that each parameter could well have.

        Parameters
        ----------
        level : float
            The probability of each equal-tailed interval. Ties and whole numbers can make it more.

        Returns
        -------
        tuple of array_like
            The two ends, each in the form of the data. The first is the smaller number.
        """
        tail = (1 - checks.number("level", level, LEVEL)) / 2
        best = self._of_ranks(lambda ranking, batch: ranking.bound(tail, batch))
        return best, self._of_ranks(lambda ranking, batch: ranking.bound(1 - tail, batch))

    @shows_progress
    def top_probability(self, fraction: float = 0.1) -> Form:
        """Return the probability that each parameter is among the largest in its slice or group.

        Parameters
        ----------
        fraction : float
            The share of the rows that counts as the top: 0.1 for the top tenth. The number of
            places is rounded down, but is at least 1.

        Returns
        -------
        array_like
            In the form of the data. They sum to about that number of places.
        """
        share = checks.number("fraction", fraction, checks.POSITIVE_PROBABILITY)

        def places(ranking: Ranking) -> int:
            return max(math.floor(share * ranking.size + 1e-9), 1)

        self._rankings[0].check_top(places(self._rankings[0]))  # a Dask array has one group
        return self._of_ranks(lambda ranking, batch: ranking.in_top(places(ranking), batch))

    @overload
    def sample(self: "Fit[Floats]", n: int = 1, rng: Seed = None) -> Floats: ...
    @overload
    def sample(self, n: int = 1, rng: Seed = None) -> Any: ...
    @shows_progress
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
        parts = (sample.draw(partial(_draws, p), n, generator) for p, sample in self._pairs())
        return self._data.stacked(self._data.gather(parts))

    @overload
    def discoveries(
        self: "Fit[Floats]", fdr: float = 0.05, rule: Rule = "qvalue"
    ) -> NDArray[np.bool_]: ...
    @overload
    def discoveries(self, fdr: float = 0.05, rule: Rule = "qvalue") -> Form: ...
    @shows_progress
    def discoveries(self, fdr: float = 0.05, rule: Rule = "qvalue") -> Form | NDArray[np.bool_]:
        """Mark the observations whose effects can be called not zero, at a given error rate.

        Parameters
        ----------
        fdr : float
            The false discovery rate, within each slice or group.
        rule : {"qvalue", "svalue", "lfdr"}
            Those whose `qvalue` is at most ``fdr``; the rate then holds even if the prior is wrong.
            Or, trusting the prior, the largest set whose mean `lfsr`, or mean `lfdr`, is.

        Returns
        -------
        array_like of bool
            In the form of the data.
        """
        rate = checks.number("fdr", fdr, checks.PROBABILITY)
        rule = checks.option("rule", rule, get_args(Rule))
        if rule == "qvalue":
            return cast(Data, self.qvalue) <= rate
        check_exact(self._data)
        if rule == "svalue":
            self._check_support("lfsr", rate)
            return self._unchecked_svalue <= rate
        if all(prior.separates_zero for prior in self._priors):
            self._check_support("lfdr", rate)
        else:
            warn_caller(
                "this prior may not tell effects of zero from effects near zero (separates_zero), "
                'so there may be far too many discoveries. Use rule="qvalue".',
                AssumptionWarning,
            )
        return self._mean_rates("lfdr") <= rate

    @_documented
    def posterior(
        self,
        new: OtherForm | Plain,
        sdev: Data = None,
        nan_policy: NanPolicy = "raise",
        *,
        df: Data = None,
        by: Data = None,
        covariates: Data = None,
        **fields: Data,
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
        data, matches = self._as_given.following(
            new, sdev, df, by, nan_policy, covariates, **fields
        )
        priors = [self._priors[match] for match in matches]
        result: Fit[OtherForm] = Fit(self.method, data, priors, self.options, self._allowance)
        result._source = self, matches
        return result

    @_documented
    def predict(
        self,
        new: OtherForm | Plain,
        sdev: Data = None,
        nan_policy: NanPolicy = "raise",
        *,
        df: Data = None,
        by: Data = None,
        covariates: Data = None,
        **fields: Data,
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
        return self.posterior(
            new, sdev, nan_policy, df=df, by=by, covariates=covariates, **fields
        ).mean

    def _more_columns(self, level: float | None, ranks: bool) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        if level is not None:
            columns["lower"], columns["upper"] = self.interval(level)
        if ranks:
            columns["expected_rank"] = self.expected_rank
            columns["best_rank"], columns["worst_rank"] = self.rank_interval(level or 0.95)
        return columns

    def to_frame(
        self, *, interval: float | None = None, qvalue: bool = False, ranks: bool = False
    ) -> "pd.DataFrame":
        """Return a table with a row for each observation.

        Parameters
        ----------
        interval : float, optional
            A level, such as 0.95, for the columns lower and upper.
        qvalue : bool
            Add that column.
        ranks : bool
            Add expected_rank, and best_rank and worst_rank at that level, or else at 0.95.

        Returns
        -------
        pandas.DataFrame
            With the columns x, sdev, mean, median, sd, lfdr and lfsr. Another likelihood has its
            fields in place of sdev. With a null value it has qvalue, but lfdr and lfsr only if the
            prior can tell that value from those near it. A prior with no zeros has an lfdr of 0
            in every row, which is no evidence: test by qvalue.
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
        is_location = isinstance(self._data.likelihood, Location)
        columns: dict[str, Data] = {"x": self.x}
        for name in ["sd"] if is_location else vars(self._data.likelihood):
            columns[argument_name(name)] = self._as_given.each(partial(_field, name))
        is_tested = not is_location and self._priors[0].null is not None
        has_rates = is_location or (is_tested and all(p.separates_zero for p in self._priors))
        is_smooth = self.method in ("auto", "conjugate") and not any(
            p.separates_zero for p in self._priors
        )
        # A smooth prior's lfdr is 0 by its form. About a line, the signs come from that line, so
        # the check would object to most such tables. It still must where there is no spread.
        is_about_line = all(
            p._trend and p._trend.null is not None and p.density(np.array([p.center]), 1.0).any()
            for p in self._priors
        )
        unchecked = {"lfdr", "lfsr"} if is_about_line else {"lfdr"}
        for name in SUMMARIES:
            if has_rates and is_smooth and name in unchecked:
                columns[name] = self._summary(name, RATES[name])
            elif has_rates or name not in RATES:
                columns[name] = getattr(self, name)
        if is_tested:
            with suppress(NotImplementedError):  # a user's likelihood may have no tails
                columns["qvalue"] = self.qvalue
        if checks.flag("qvalue", qvalue):
            columns["qvalue"] = self.qvalue
        columns |= self._more_columns(interval, checks.flag("ranks", ranks))
        flat = {name: np.array(column).ravel() for name, column in columns.items()}
        return pd.DataFrame(flat, index=index)

    @overload
    def plot(
        self,
        which: int | str = _EVERY_GROUP,
        level: float = 0.95,
        ax: None = None,
        *,
        kind: Kind = ...,
        top: int = ...,
    ) -> "Figure": ...
    @overload
    def plot(
        self,
        which: int | str = _EVERY_GROUP,
        level: float = 0.95,
        *,
        ax: Panels,
        kind: Kind = ...,
        top: int = ...,
    ) -> Panels: ...
    def plot(
        self,
        which: int | str = _EVERY_GROUP,
        level: float = 0.95,
        ax: "Panels | None" = None,
        *,
        kind: Kind = "fit",
        top: int = 20,
    ) -> "Figure | Panels":
        """Draw the fit, or a league table.

        Parameters
        ----------
        which : int or str
            After a fit with ``axis`` or ``by``, the position or the name of the group to show.
            By default a new figure of the fit has every group of ``by``, and others the first.
        level : float
            Of the credible intervals.
        ax : matplotlib axes, optional
            One, for the shrinkage or the ranking alone; or three, for every panel of the fit.
        kind : {"fit", "ranking"}
            The data with the fitted marginal and the check of fit, the prior, and the shrinkage; of
            a Dask array, a random sample is shown. Or the rows with the best `expected_rank`, with
            their labels, posterior means and `interval`, and their unshrunk estimates.
        top : int
            How many rows the ranking shows.

        Returns
        -------
        matplotlib.figure.Figure or axes
            A new figure, or ``ax`` if that is given.
        """
        level, kind = (
            checks.number("level", level, LEVEL),
            checks.option("kind", kind, get_args(Kind)),
        )

        def view(number: int) -> View:
            group = self._data.describe("", number) if len(self._priors) > 1 else ""
            sample = self._data.groups[number].preview
            return View(
                self._priors[number], lambda: self._interval_priors[number], sample, level, group
            )

        if which is _EVERY_GROUP and self._data.is_labelled and kind == "fit" and ax is None:
            return plot_groups([view(number) for number in range(len(self._priors))])
        if isinstance(which, str):
            labels = self._data.per_group.rows
            if labels is None or which not in labels:
                raise ValueError(
                    f"no group is called {which!r:.40}. For a kind of plot, pass kind."
                )
            which = labels.get_loc(which)
        if (which := checks.integer("which", which, 0)) >= len(self._priors):
            raise ValueError(f"which is {which}, but there are only {len(self._priors)} slices")
        if kind == "fit":
            return plot_fit(view(which), ax)
        sample = self._data.groups[which]
        places, best = sample.least(
            sample.map(self._rankings[which].expected), checks.integer("top", top)
        )
        labels = [self._data.layout.label(place) for place in places]
        return plot_ranking(view(which)._replace(data=best), labels, ax)

    def __repr__(self) -> str:
        totals = None if self._data.is_lazy else float(np.sum(self.loglik))  # it would take a pass
        check = misfit(self._priors[0], self._data.groups[0]) if len(self._priors) == 1 else None
        return describe(self.method, self._as_given, self._priors, totals, check)


if TYPE_CHECKING:

    class FittedPrior(Any):  # type: ignore[misc]
        """To a type checker, a `Prior`. That class depends on this module, so it is not named."""

        def posterior(self, x: Form | Plain, sdev: Data = ..., **options: Any) -> Fit[Form]: ...

    class SlicedFit(Fit[Form]):
        """To a type checker, a `Fit` with ``axis``: these have one entry per slice."""

        prior: Any
        loglik: Any
        sure: Any
