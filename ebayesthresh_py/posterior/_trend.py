"""How a prior changes from row to row, with covariates and with the standard error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core import checks
from .._core.types import Floats
from .._samples.covariates import Covariates, Levels, default_names, spelled
from .._samples.sample import Batch, Sample
from ..likelihoods import Location
from ..likelihoods import _fields as fields

#: The ways in which a prior moves: it is shifted (for counts and variances, on the scale of the log
#: or the logit), its sd is multiplied, and so are the odds of zero. The last two are logs.
SHIFT, SPREAD, ZEROS = range(3)
_MOVES = "location", "spread", "share of zeros"
#: Far outside the fitted covariates, neither factor passes exp of this, or a million or so.
_FURTHEST = 14.0
_AS_NUMBER = {"False": "0", "True": "1"}


@dataclass(eq=False)
class Trend:
    """Each move is linear in the terms, which are centred. So the prior is that of a typical row.

    A number is one term, and each category but the first is one. The log standard error is one for
    each knot, below which that term is level.
    """

    levels: Levels
    #: Standard errors: the knots, and then the greatest that was fitted. Beyond it, all are level.
    knots: list[float]
    means: Floats
    #: A row for each move: a constant, and then a slope for each term. 0 means that it is not used.
    slopes: Floats
    #: Of the first row.
    covariance: Floats
    #: What effects are tested against, if the prior's centre has moved away from it.
    null: float | None = None
    #: Each shift is this many of its own standard errors further, for the ends of intervals.
    nudge: float = 0.0

    @classmethod
    def from_plain(cls, plain: Any) -> "Trend":
        """Check what `as_plain` gave."""
        trend = cls(**plain)
        for levels in dict(trend.levels).values():
            if levels is not None and not (levels and set(map(type, levels)) == {str}):
                raise ValueError("a covariate's categories must be text")
        trend.knots = checks.array("knots", trend.knots, checks.POSITIVE)[0].tolist()
        size = 1 + len(trend.names)
        for name, shape in ("means", size - 1), ("slopes", (3, size)), ("covariance", (size, size)):
            setattr(trend, name, checks.array(name, plain[name], order="C")[0].reshape(shape))
        if trend.null is not None:
            trend.null = checks.number("null", trend.null)
        return trend

    def as_plain(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name != "nudge"}
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in kept.items()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trend) and self.as_plain() == other.as_plain()

    @property
    def names(self) -> list[str]:
        """Of the terms."""
        names = []
        for name, levels in self.levels.items():
            names += [name] if levels is None else [f"{name}[{level}]" for level in levels[1:]]
        bends = [f"log max(se, {knot:.3g})" for knot in self.knots[1:-1]]
        return names + (["log se", *bends] if self.knots else [])

    @property
    def own_terms(self) -> int:
        """How many terms are the covariates', which come first."""
        return sum(1 if levels is None else len(levels) - 1 for levels in self.levels.values())

    def _matched(self, given: Covariates) -> Iterator[tuple[str, list[str] | None, Floats]]:
        """Yield each covariate's given levels and values: by name, if both sides have names."""
        theirs, count = list(given.levels), len(self.levels)
        is_named = (
            default_names(count) != list(self.levels) and default_names(len(theirs)) != theirs
        )
        if not is_named and len(theirs) != count:
            raise ValueError(f"covariates has {len(theirs)} columns, but the fit had {count}")
        for place, name in enumerate(self.levels):
            if is_named and name not in theirs:
                raise ValueError(f"covariates lacks the column {name!r:.40}, which the fit had")
            own = theirs.index(name) if is_named else place
            yield name, given.levels[theirs[own]], given.values[own]

    def _covariate_terms(self, given: Covariates) -> Iterator[Floats]:
        for name, theirs, values in self._matched(given):
            if (levels := self.levels[name]) is None and theirs is None:
                yield values
                continue
            if levels is None:
                raise TypeError(f"{name!r:.40} in covariates must be numbers, as in the fit")
            if theirs is None:  # categories such as 1, 2 and 3
                numbers, own = np.unique(values, return_inverse=True)
                theirs = list(map(spelled, numbers))
            else:
                own = values.astype(int)
            places = {_AS_NUMBER.get(level, level): place for place, level in enumerate(levels)}
            codes = np.array([places.get(_AS_NUMBER.get(level, level), -1) for level in theirs])[
                own
            ]
            if codes.size and codes.min() < 0:
                raise ValueError(
                    f"{name!r:.40} in covariates has the category "
                    f"{theirs[own[codes.argmin()]]!r:.40}, which the fit did not see "
                    "in any row with data"
                )
            yield from (codes == place for place in range(1, len(levels)))

    def terms(self, covariates: Covariates | None, likelihood: Any) -> list[Any]:
        """The sds may be lazy. Without covariates, each is at its mean."""
        of_se = [np.log(np.clip(likelihood.sd, knot, self.knots[-1])) for knot in self.knots[:-1]]
        # A row that says nothing has no standard error to go by, so it is taken to be typical.
        pairs = zip(of_se, self.means[self.own_terms :], strict=True)
        of_se = [np.where(np.isinf(likelihood.sd), mean, term) for term, mean in pairs]
        if covariates is None:
            own = list(self.means[: self.own_terms])
        else:
            own = list(self._covariate_terms(covariates))
        return [term - mean for term, mean in zip(own + of_se, self.means, strict=True)]

    def design(self, batch: Batch) -> Floats:
        """Return a row of ones, and a row for each term."""
        terms = self.terms(batch.covariates, batch.likelihood)
        return np.array(np.broadcast_arrays(np.ones(batch.x.size), *terms))

    def moves(self, batch: Batch) -> Floats:
        """Return a row for each move, with a column for each observation."""
        design = self.design(batch)
        moves = self.slopes @ design
        if self.nudge:
            variances = np.einsum("in,in->n", design, self.covariance @ design)
            moves[SHIFT] += self.nudge * np.sqrt(variances.clip(0))
        moves[SPREAD:] = moves[SPREAD:].clip(-_FURTHEST, _FURTHEST)
        return moves

    def standardised(self, sample: Sample, center: float) -> Sample:
        """Return a sample that shares the typical row's prior, about its centre."""
        if isinstance(sample, Batch):
            moves = self.moves(sample)
            if isinstance(sample.likelihood, Location):
                return sample.in_units(np.exp(moves[SPREAD]), center + moves[SHIFT])
            return replace(sample, moves=moves, full=None)

        def change(x: Any, likelihood: Any) -> tuple[Any, Any]:
            terms = [1.0, *self.terms(None, likelihood)]
            shift, spread = (sum(map(np.multiply, row, terms)) for row in self.slopes[:ZEROS])
            scale = np.exp(spread)
            return (x - center - shift) / scale, fields.replaced(
                likelihood, sd=likelihood.sd / scale
            )

        return sample.changed(change)

    def table(self, typical: float) -> Any:
        """Return `Fit.coefficients`, given the typical row's location."""
        import pandas as pd

        uncentre = np.eye(1 + self.means.size)
        uncentre[0, 1:] = -self.means
        estimates = self.slopes @ uncentre.T
        estimates[SHIFT, 0] += typical
        errors = np.sqrt(np.diag(uncentre @ self.covariance @ uncentre.T).clip(0))
        columns = {"estimate": estimates[SHIFT], "se": np.where(errors > 0, errors, np.nan)}
        for name, move in ("spread", SPREAD), ("zeros", ZEROS):
            if self.slopes[move].any():
                columns[name] = estimates[move]
        return pd.DataFrame(columns, index=pd.Index(["intercept", *self.names], name="term"))

    def __str__(self) -> str:
        own, parts = 1 + self.own_terms, []
        for move, slopes in zip(_MOVES, self.slopes, strict=True):
            causes = {"the covariates": slopes[1:own], "the se": slopes[own:]}
            if used := [cause for cause, some in causes.items() if some.any()]:
                parts.append(f"the {move} follows {' and '.join(used)}")
        return "; ".join(parts) or "no sign that the covariates matter"


def check_covariates(trend: Trend | None, sample: Sample) -> None:
    """Raise an error unless a sample has the covariates that a prior needs, and only then."""
    if trend is None or not trend.levels:
        if sample.covariates is not None:
            raise ValueError("the prior was fitted without covariates, so leave them out")
    elif not isinstance(sample, Batch) or sample.covariates is None:
        raise ValueError(f"the prior follows {', '.join(trend.levels):.200}, so pass covariates")
    else:
        trend.terms((sample.full or sample).covariates, sample.likelihood)
