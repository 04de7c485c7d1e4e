"""The doors that have a paper's name for its method, and its options as arguments."""

from typing import Literal

from .._core.runtime.progress import shows_progress
from .._core.types import Data, Form, NanPolicy, Plain
from .._samples.observations import UNIT_SD, Observations
from ..posterior import Fit
from ..priors._docs import documented
from ..priors._gmleb import GmlebFamily
from ..priors._shifted.prior import SlabShape
from ..priors._shifted.selection import ShiftedFamily
from ._groups import fit_groups


@shows_progress
@documented
def gmleb(
    x: Form | Plain,
    sdev: Data = UNIT_SD,
    sparse: bool = False,
    *,
    iterations: int = 100,
    guaranteed: bool = False,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
) -> Fit[Form]:
    """Estimate normal means by GMLEB: the Bayes rule for a prior fitted by 100 steps of EM.

    The early stop is part of the estimator, and leaves the prior smooth. Run to convergence, it
    becomes ``fit(method="npmle")``.

    Parameters
    ----------
    {x}
    {sdev}
    sparse : bool
        S-GMLEB: start with the estimated share of zeros as the mass at zero, not evenly.
    iterations : int
        Steps of EM.
    guaranteed : bool
        Use instead the grid and stopping rule of section 2.7.2, which guarantee a likelihood close
        enough to the maximum for the theory. The grid grows as ``sqrt(n) * range**2``.
    {nan_policy}
    {axis}

    Returns
    -------
    Fit
        The estimates are its ``mean``.

    References
    ----------
    Jiang (2009), Topics in high-dimensional inference, section 2.3.2.

    Examples
    --------
    >>> import numpy as np
    >>> truth = np.repeat([0, 5], [950, 50])
    >>> estimates = gmleb(np.random.default_rng(0).normal(truth), sparse=True).mean
    >>> bool(np.sum((estimates - truth) ** 2) < 100)
    True
    """
    family = GmlebFamily(sparse=sparse, iterations=iterations, guaranteed=guaranteed)
    return fit_groups("gmleb", Observations.check(x, sdev, nan_policy, axis), family)


@shows_progress
@documented
def shifted_slab(
    x: Form | Plain,
    sdev: Data = UNIT_SD,
    slab: SlabShape | None = None,
    components: int | Literal["bic"] = 1,
    criterion: Literal["mml", "sure"] = "mml",
    monotone: bool = False,
    *,
    max_components: int = 6,
    min_scale: float = 0.0,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
) -> Fit[Form]:
    """Fit an atom at zero plus slabs that have their own weight, location and scale.

    Where signals cluster away from zero, this shrinks them towards their cluster.

    Parameters
    ----------
    {x}
    {sdev}
    slab : {"laplace", "normal"}
        The default is "laplace", or "normal" with ``monotone``.
    components : int or "bic"
        The number of slabs, or the best by BIC.
    criterion : {"mml", "sure"}
        Maximise the marginal likelihood, or minimise Stein's estimate of the mean's squared error.
    monotone : bool
        For unequal ``sdev``: let each slab's width, in noise units, be any decreasing function of
        ``sdev``. That helps when the size of the signals is related to their noise.
    max_components : int
        The most slabs that BIC chooses among.
    min_scale : float
        The least standard deviation of a slab, in the data's units. It keeps a slab from
        collapsing to a point, which makes the posterior median jump.
    {nan_policy}
    {axis}

    Returns
    -------
    Fit
        Its ``prior`` has ``weights``, ``locations``, ``scales``, and the posterior median's
        ``thresholds(sdev)`` and ``penalty(effects, sdev)``.

    References
    ----------
    Zhang and Bhattacharya (2019), Empirical Bayes, SURE and sparse normal mean models.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(np.repeat([0, 7], 500))
    >>> shifted_slab(x).prior.locations.round()
    array([7.])
    """
    family = ShiftedFamily(
        slab=slab,
        components=components,
        criterion=criterion,
        monotone=monotone,
        max_components=max_components,
        min_scale=min_scale,
    )
    return fit_groups("shifted", Observations.check(x, sdev, nan_policy, axis), family)
