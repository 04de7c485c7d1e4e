"""What a method of `fit` is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from .._core.runtime.progress import counted
from .._samples.sample import Sample
from ..likelihoods import Likelihood, Normal
from ._base import Prior


class Family(ABC):
    """A set of priors, and a way to estimate one. Its fields are its options, checked when made."""

    #: The likelihoods whose samples it can fit.
    accepts: ClassVar[tuple[type[Likelihood], ...]] = (Normal,)
    #: The priors that it can start from. Their centres play no part.
    starts_from: ClassVar[tuple[type[Prior], ...]] = (Prior,)
    #: True if standard errors that have df are moderated first.
    moderates: ClassVar[bool] = False
    #: True if the data decide what follows the covariates and the se. Otherwise the location does.
    adapts: ClassVar[bool] = False

    @abstractmethod
    def estimate(self, sample: Sample, start: Prior | None = None) -> Prior:
        """Fit a prior to a sample, from which any centre has been subtracted."""

    def estimate_each(self, samples: Sequence[Sample], start: Prior | None = None) -> list[Prior]:
        """Fit each of many samples. A family may have a faster way to the same priors."""
        return [self.estimate(sample, start) for sample in counted(samples, "groups")]
