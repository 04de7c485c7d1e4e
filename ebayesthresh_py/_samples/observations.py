"""A user's data as samples that each get their own prior, and the way back to the data's form."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._core import checks
from .._core.checks import FINITE, POSITIVE, Range
from .._core.layout import Layout, is_pandas
from .._core.numerics.scale import MAD_TO_SD, checked_noise_sd, estimate_noise_sd
from .._core.runtime.threads import ALL, ONE
from .._core.types import Data, Floats
from ..likelihoods import Likelihood, Location, Normal, Scale, Student
from ..likelihoods import _fields as fields
from ..likelihoods._base import InvalidRowError
from ..likelihoods._location import noise_of, with_finite_df
from .chunked import Chunked
from .covariates import checked_covariates
from .grouping import SINGLE, WHOLE, Grouping, by_axis, by_label
from .lazy import is_lazy
from .moments import WORTHWHILE_FROM, BinnedMoments
from .sample import Batch, Sample


class Default(int):
    """A number that the caller did not choose."""


#: The default of ``sdev``. It is 1, but is checked against the data.
UNIT_SD: Data = Default(1)


def omits(nan_policy: str) -> bool:
    """Check ``nan_policy``, and say whether missing values are allowed."""
    return checks.option("nan_policy", nan_policy, ("raise", "omit")) == "omit"


def checked_values(
    name: str, x: Data, omit: bool, order: Literal["C", "F"] = "F"
) -> tuple[Floats, Layout]:
    """Check data under a ``nan_policy``."""
    try:
        return checks.sample(name, x, FINITE.or_missing(omit), order)
    except ValueError as error:
        message = str(error).replace("Remove or fill", 'Pass nan_policy="omit", or fill')
        raise ValueError(message) from None


def _column(
    name: str, value: Data, allowed: Range, lead: str, layout: Layout, axis: int | None
) -> Floats:
    """Check a field of the likelihood. With ``axis`` it broadcasts against the data."""
    values, own = checks.array(name, value, allowed)
    if axis is None or values.size in (1, math.prod(layout.shape)):
        return checks.partner(name, value, allowed, lead, layout).copy()
    try:
        spread = np.broadcast_to(values.reshape(own.shape, order="F"), layout.shape)
    except ValueError:
        raise ValueError(
            f"{name} has shape {own.shape} but {lead} has shape {layout.shape}"
        ) from None
    if own.foreign_axes or layout.foreign_axes or own.columns is not None:
        own.stretched_to(layout.shape).require_labels_of(layout, name, lead)
    elif not own.same_labels(Layout(own.shape, rows=layout.columns)):
        raise ValueError(
            f"{name}'s index differs from the columns of {lead}. Align them with reindex()."
        )
    return spread.flatten(order="F")


def _grouping(name: str, layout: Layout, axis: int | None, by: Data, omit: bool) -> Grouping:
    if axis is not None and by is not None:
        raise ValueError("pass axis or by, not both")
    if axis is not None:
        return by_axis(name, layout, axis)
    return WHOLE if by is None else by_label(name, layout, by, omit)


def _checked_batch(
    name: str, values: Floats, layout: Layout, likelihood: Likelihood, axis: int | None, omit: bool
) -> Batch:
    """Check each field against the observations, and then the likelihood's own rules."""
    columns = []
    for field, value in vars(likelihood).items():
        argument, allowed = fields.argument_name(field), fields.allowed(likelihood, field)
        columns.append(_column(argument, value, allowed.or_missing(omit), name, layout, axis))
        if field == "sd" and columns[-1].size == 1:
            checks.array(argument, columns[-1].item(), POSITIVE.or_missing(omit))
    data = Batch(values, with_finite_df(fields.with_columns(likelihood, columns)))
    if type(likelihood).check is not Likelihood.check:
        (rows,) = (~data.is_missing()).nonzero()
        try:
            if (present := data.at(rows)).size and present.likelihood.check(present.x) is not None:  # type: ignore[func-returns-value]
                raise TypeError("check must pass its condition to require, and return nothing")
        except InvalidRowError as error:
            row = int(rows[error.row])
            raise error.within(row, layout.position(row), name) from None
    return data


def _groups(name: str, data: Batch, grouping: Grouping, omit: bool) -> list[Sample]:
    """Copy each group's observations, without those that are missing."""
    missing = data.is_missing() if omit else None
    if missing is not None and not missing.any():
        missing = None
    has_limits, is_common = not np.all(data.likelihood.is_informative()), data.is_common
    groups: list[Sample] = []
    for number, places in enumerate(grouping.places):
        if missing is not None:
            if missing[places].all():
                raise ValueError(f"{grouping.describe(name, number)} has only missing values")
            places = np.flatnonzero(~missing) if places is ALL else places[~missing[places]]
        x = data.x.copy() if places is ALL else data.x[places]
        likelihood = data.likelihood if is_common else fields.at(data.likelihood, places)
        batch = Batch(x, likelihood, ONE, places)
        if data.covariates is not None:
            batch.covariates = data.covariates.at(places)
        if has_limits:
            batch = batch.without_limits()
        if not batch.x.size and isinstance(likelihood, Location):
            where = grouping.describe(name, number)
            raise ValueError(f"sdev must be positive and finite somewhere, but is not for {where}")
        if batch.x.size and not is_common:
            batch.likelihood = fields.simplified(batch.likelihood)
        groups.append(batch)
    return groups


def _require_likelihood(likelihood: Any) -> None:
    if not isinstance(likelihood, Likelihood):
        raise TypeError(
            "likelihood must be an instance of a subclass of likelihoods.Likelihood, such as "
            f"Poisson(exposure), not {likelihood!r:.60}"
        )
    kind = type(likelihood)
    if getattr(kind, "__slots__", ()):
        raise TypeError(f"{kind.__name__} must keep its fields as attributes, without slots")
    reserved = [name for name in vars(likelihood) if hasattr(Likelihood, name)]
    if "sd" in vars(likelihood) and not isinstance(likelihood, Location):
        reserved.append("sd")
    if reserved:
        raise TypeError(
            f"{kind.__name__} cannot have a field {reserved[0]}. Choose another name, or if it is "
            "meant for the class, take away its annotation."
        )
    if not isinstance(kind.scale, Scale):
        raise TypeError(f"{kind.__name__}.scale must be a Scale, such as likelihoods.LOG")


def _has_one_sd(sample: Sample) -> bool:
    return not is_lazy(sample.sd) and sample.sd.size == 1 and not any(sample.limits)


def _only_value(name: str, columns: list[Any]) -> float:
    if any(is_lazy(c) or c.size > 1 or c != columns[0] for c in columns):
        raise ValueError(f"the fitted data had unequal {name}, so pass {name} for the new data")
    return float(columns[0][0])


def _with_estimated_sd(sample: Sample, label: str, center: float | None) -> Sample:
    """Use the MAD about the centre, or without one about the median."""
    origin = sample.median() if center is None else center
    spread = sample.quantile(lambda batch: batch.x - origin if origin else batch.x, 0.5)
    return sample.with_sd(checked_noise_sd(MAD_TO_SD * spread, label, origin) * ONE)


def _with_unknown_sd(x: Data) -> tuple[list[Batch], Layout]:
    """Check data in memory, and estimate their noise sd, in as few passes as their size merits."""
    if (isinstance(x, np.ndarray) or is_pandas(x)) and x.size >= WORTHWHILE_FROM:
        values, layout = checks.sample("x", x, checks.UNCHECKED, order=None)
        if moments := BinnedMoments.of(values):
            sd = checked_noise_sd(moments.noise_sd(values))
            return [Batch(values, Normal(sd * ONE), moments=moments)], layout
    values, layout = checks.sample("x", x, order=None)
    return [Batch.normal(values, estimate_noise_sd(values) * ONE)], layout


@dataclass
class Observations:
    """A sample for each slice or group of the data. Without ``axis`` or ``by`` there is one."""

    groups: Sequence[Sample]
    layout: Layout
    #: The form of a result that has one value per group.
    per_group: Layout = SINGLE
    axis: int | None = None
    sd_source: Literal["given", "default", "estimated"] = "given"
    #: For each group, how many values its noise sd was estimated from; empty if it was not.
    mad_sizes: Sequence[int] = ()
    center_is_estimated: bool = False

    @classmethod
    def of(
        cls,
        x: Data,
        likelihood: Likelihood,
        nan_policy: str = "raise",
        axis: int | None = None,
        name: str = "x",
        *,
        by: Data = None,
        covariates: Data = None,
        lazily: bool = False,
    ) -> "Observations":
        """Return a private copy in memory; but ``lazily``, a Dask array stays where it is."""
        _require_likelihood(likelihood)
        omit = omits(nan_policy)
        if lazily and is_lazy(x):
            if axis is not None or by is not None:
                raise ValueError(
                    "a Dask array needs axis=None and by=None. Fit each part, or pass x.compute()."
                )
            if covariates is not None:
                raise ValueError("a Dask array cannot have covariates. Pass x.compute().")
            sample = Chunked.of(x, likelihood, omit, has_limits=True)
            return cls([sample], Layout(sample.x.shape))
        values, layout = checked_values(name, x, omit)
        if axis is not None:
            axis = checks.integer("axis", axis, -len(layout.shape))
        grouping = _grouping(name, layout, axis, by, omit)
        data = _checked_batch(name, values, layout, likelihood, axis, omit)
        if covariates is not None:
            data.covariates = checked_covariates(covariates, name, layout, axis, omit)
        if omit and grouping.is_labelled:
            grouping = grouping.without(data.is_missing())
        return cls(_groups(name, data, grouping, omit), layout, grouping.layout, axis)

    @classmethod
    def check(
        cls,
        x: Data,
        sdev: Data,
        nan_policy: str = "raise",
        axis: int | None = None,
        name: str = "x",
        *,
        df: Data = None,
        by: Data = None,
        covariates: Data = None,
        center: float | None = 0.0,
        lazily: bool = False,
        likelihood: Likelihood | None = None,
    ) -> "Observations":
        """As `of`, for normal or Student noise unless there is a ``likelihood``.

        A missing ``sdev`` is estimated about ``center``, or if that is None about the median.
        """
        if isinstance(sdev, Likelihood):
            raise TypeError("pass a likelihood by name, as in likelihood=Poisson(exposure)")
        if likelihood is not None and (sdev is not UNIT_SD or df is not None):
            raise TypeError("likelihood takes the place of sdev and df, so leave those out")
        is_default, sdev = sdev is UNIT_SD and likelihood is None, checks.plain(sdev)
        is_estimated = checks.is_missing(sdev)
        if is_estimated and df is not None:
            raise ValueError("df describes the standard errors in sdev, so pass those too")
        if likelihood is None:
            likelihood = noise_of(1.0 if is_estimated else sdev, df)
        data = cls.of(
            x, likelihood, nan_policy, axis, name, by=by, covariates=covariates, lazily=lazily
        )
        data.center_is_estimated = center is None
        if is_default:
            data.sd_source = "default"
        elif is_estimated:
            data.groups = [
                _with_estimated_sd(group, data.describe(name, number), center)
                for number, group in enumerate(data.groups)
            ]
            data.sd_source, data.mad_sizes = "estimated", [group.size for group in data.groups]
        return data

    @classmethod
    def borrow(cls, x: Data, sdev: Data, sdev_name: str = "sdev") -> "Observations":
        """As `check`, without a copy, for a call that is done with the data when it returns."""
        sdev = checks.plain(sdev)
        is_estimated = checks.is_missing(sdev)
        if is_lazy(x):
            sample = Chunked.of(x, Normal(1.0 if is_estimated else sdev))
            groups = [_with_estimated_sd(sample, "x", 0.0) if is_estimated else sample]
            return cls(groups, Layout(sample.x.shape))
        if is_estimated:
            return cls(*_with_unknown_sd(x))
        values, layout = checks.sample("x", x, order=None)
        sd = checks.partner(sdev_name, sdev, POSITIVE, "x", layout)
        return cls([Batch.normal(values, sd)], layout)

    @property
    def is_labelled(self) -> bool:
        """True if the groups come from ``by``."""
        return self.axis is None and self.per_group.rows is not None

    def describe(self, name: str, number: int) -> str:
        """Say which group has this number, for a message."""
        return Grouping([], self.per_group, self.is_labelled).describe(name, number)

    @property
    def likelihood(self) -> Likelihood:
        """The first group's. The others' are of the same kind."""
        return self.groups[0].likelihood

    def following(
        self,
        new: Data,
        sdev: Data,
        df: Data,
        by: Data,
        nan_policy: str,
        covariates: Data = None,
        **named: Data,
    ) -> tuple["Observations", Sequence[int]]:
        """Read new data, whose fields are by default those here. Also match its groups to these."""
        if self.is_labelled == (by is None):
            raise ValueError("pass by for the new data if, and only if, the fit had it")
        model = self.likelihood
        if (whole := named.pop("likelihood", None)) is not None:
            if type(whole) is not type(model) or sdev is not None or df is not None or named:
                raise TypeError(f"likelihood must be a {type(model).__name__}, and come alone")
            named = vars(whole)
            df = named.get("df")
        if isinstance(model, Normal) and df is not None:
            model = Student(model.sd, None)
        given = fields.by_name(list(vars(model)), sdev, named | {"df": df})
        # Each group may have had an sd of its own, which is put in once the groups are matched.
        sds = []
        if isinstance(model, Location) and "sd" not in given:
            sds = [_only_value("sdev", [group.sd]) * ONE for group in self.groups]
            given["sd"] = 1.0
        for name in [name for name in vars(model) if name not in given]:
            given[name] = _only_value(name, [vars(g.likelihood)[name] for g in self.groups])
        where = {"by": by, "covariates": covariates, "lazily": self.is_lazy}
        if isinstance(model, Normal | Student):  # whose sd may be left to be estimated
            sd, df = given["sd"], given.get("df")
            data = self.check(new, sd, nan_policy, self.axis, "new", df=df, **where)
        else:
            likelihood = fields.replaced(model, **given)
            data = self.of(new, likelihood, nan_policy, self.axis, "new", **where)
        data.center_is_estimated, matches = self.center_is_estimated, self._matching(data)
        if sds:
            data.groups = [g.with_sd(sds[m]) for g, m in zip(data.groups, matches, strict=True)]
            data.mad_sizes = [self.mad_sizes[match] for match in matches if self.mad_sizes]
        return data, matches

    def _matching(self, new: "Observations") -> Sequence[int]:
        """Return the position among these groups of each group of the new data."""
        if self.is_labelled:
            places = self.per_group.rows.get_indexer(new.per_group.rows)
            if places.min() < 0:
                raise ValueError(
                    f"the fit has no group {new.per_group.rows[places.argmin()]!s:.40}"
                )
            return places.tolist()
        is_alike = new.per_group.shape == self.per_group.shape
        if not (is_alike and new.per_group.same_labels(self.per_group)):
            raise ValueError("new must have the same slices as the fitted data, in the same order")
        return range(len(self.groups))

    @property
    def is_lazy(self) -> bool:
        return isinstance(self.groups[0], Chunked)

    def gather(self, parts: Iterable[Any], fill: Any = np.nan) -> Any:
        """Put the groups' results, along their last axis, back in their places."""
        size, result = math.prod(self.layout.shape), None
        for group, part in zip(self.groups, parts, strict=True):
            if not isinstance(group, Batch) or (group.places is ALL and part.shape[-1] == size):
                return part
            if result is None:
                result = np.full((*part.shape[:-1], size), fill)
            result[..., group.places] = part
        return result

    def restore(self, flat: Any) -> Data:
        """Give a gathered result the form of the input, which a lazy one has already."""
        return self.layout.restore(flat) if isinstance(flat, np.ndarray) else flat

    def assemble(self, parts: Iterable[Any]) -> Data:
        """Give the groups' results, one for each observation, the form of the input."""
        return self.restore(self.gather(parts))

    def each(self, compute: Callable[[Batch], np.ndarray]) -> Data:
        """Return a result for each observation, in the form of the input."""
        return self.assemble(group.map(compute) for group in self.groups)

    def of_sd(self, compute: Callable[[Floats], Floats]) -> Data:
        """Return ``compute(sd)``: a number if the sd is the same throughout, or else as `each`."""
        first = self.groups[0].sd
        if all(_has_one_sd(group) and group.sd == first for group in self.groups):
            return compute(first).item()
        return self.each(lambda batch: compute(batch.sd))

    def stacked(self, flat: Floats, labels: Any = None) -> Data:
        """Give several gathered results the input's shape, behind one leading axis."""
        if self.is_lazy:
            return flat
        shape = len(flat), *self.layout.shape
        stack = flat.reshape(shape, order="F")
        if self.layout.rows is None or len(shape) > 2:
            return stack
        import pandas as pd

        return pd.DataFrame(stack, index=labels, columns=self.layout.rows, copy=False)
