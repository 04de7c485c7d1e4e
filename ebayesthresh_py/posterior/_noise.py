"""What a fit has learnt about the standard errors themselves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core import checks
from .._samples.observations import Observations
from ..likelihoods import Likelihood, Student
from ..likelihoods import _fields as fields


@dataclass(frozen=True)
class NoiseCorrection:
    """How a prior corrects the standard errors of any data that it is applied to.

    Attributes
    ----------
    prior_df, prior_se : float
        Standard errors that have ``df`` are pooled with one of this size, on this many degrees of
        freedom (Smyth 2004).
    null_mean, null_sd : float
        Those of a z-score whose effect is zero, after that (Efron 2004).
    null_df : float
        How well ``null_sd`` is known, as the degrees of freedom of a sample sd; 0 if exactly.

    Examples
    --------
    >>> from ebayesthresh_py import fit_estimates
    >>> z = np.random.default_rng(0).normal(0, 2, 10_000)
    >>> round(fit_estimates(z, 1, empirical_null=True).prior.noise.null_sd, 1)
    2.0
    """

    prior_df: float = 0.0
    prior_se: float = 0.0
    null_mean: float = 0.0
    null_sd: float = 1.0
    null_df: float = 0.0

    def __post_init__(self) -> None:
        special = {"null_mean": checks.FINITE, "null_sd": checks.POSITIVE}
        for name, value in vars(self).items():
            vars(self)[name] = checks.number(name, value, special.get(name, checks.NON_NEGATIVE))

    def _applied(self, x: Any, likelihood: Any) -> tuple[Any, Likelihood]:
        """The arrays may be lazy."""
        sd = likelihood.sd
        if self.prior_df and isinstance(likelihood, Student):
            df = likelihood.df + self.prior_df
            sd = np.hypot(
                sd * (likelihood.df / df) ** 0.5, self.prior_se * (self.prior_df / df) ** 0.5
            )
            likelihood = Student(sd, df)
        if self.null_mean:
            x = x - self.null_mean * np.where(np.isinf(sd), 0, sd)
        return x, fields.replaced(likelihood, sd=self.null_sd * sd)

    def __str__(self) -> str:
        parts = []
        if self.prior_df:
            parts.append(f"moderated towards {self.prior_se:.4g} with {self.prior_df:.3g} more df")
        if (self.null_mean, self.null_sd) != (0, 1):
            null = f"null z has mean {self.null_mean:.3f} and sd {self.null_sd:.3f}"
            parts.append(f"{null}, so z squared is inflated {self.null_sd**2:.2f} times")
        return "; ".join(parts)


def correction_of(prior: Any) -> NoiseCorrection | None:
    """A user's subclass may mean something else by ``noise``."""
    return prior.noise if isinstance(prior.noise, NoiseCorrection) else None


def corrected(data: Observations, corrections: list[NoiseCorrection | None]) -> Observations:
    """Return the data with a correction made to each group that has one."""
    if not any(corrections):
        return data
    pairs = zip(data.groups, corrections, strict=True)
    return replace(data, groups=[g.changed(c._applied) if c else g for g, c in pairs])
