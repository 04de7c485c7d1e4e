"""Mixtures over the mean and the variance of normal samples."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._core import checks
from .._core.checks import NON_NEGATIVE
from .._core.rlist import Lazy
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Plain
from .._matrix.dense import DensityMatrix
from .._solvers.conic import OPTIMAL
from ..likelihoods import SampleVariance, Student
from ..posterior._discrete import DiscretePosterior
from ._axes import FIRST_OF_TWO, SECOND_OF_TWO, Axis
from ._docs import documented
from ._dots import swallows_dots
from ._fitting import Mixture
from ._inputs import PAD, padded
from ._panel import Groups, JointDensities
from ._results import Certified, GLVmixFit, WGLVmixFit

Joint = TypeVar("Joint", bound=GLVmixFit[Any])
Independent = TypeVar("Independent", bound="IndependentFit")


def _axes(groups: Groups, u: Data, v: Data, default_size: int, pad: float = PAD) -> list[Axis]:
    errors = np.sqrt(groups.s / groups.weight)
    spread = SampleVariance(groups.size - 1)
    return [
        Axis("u", u, default_size, padded(groups.t, pad), groups.t, errors, most=FIRST_OF_TWO),
        Axis.of("v", v, default_size, padded(groups.s, pad), spread, groups.s, SECOND_OF_TWO),
    ]


def _fit(matrix: DensityMatrix, options: Mapping[str, Any], *axes: Axis) -> Mixture:
    size = matrix.rows
    return Mixture(matrix, np.full(size, 1 / size), size, options, axes)


def _joint_fit(
    kind: type[Joint], groups: Groups, u: Data, v: Data, exact: bool, options: Mapping[str, Any]
) -> Joint:
    axes = _axes(groups, u, v, 30)
    means, variances = (axis.points for axis in axes)
    mixture = _fit(groups.joint(means, variances, exact), options, *axes)
    result = mixture.result(
        kind,
        u=means,
        v=variances,
        fuv=mixture.masses,
        logLik=mixture.log_likelihood + groups.log_constant,
        du=groups.layout.restore(mixture.mean(0)),
        dv=groups.layout.restore(mixture.mean(1)),
        A=Lazy(JointDensities(groups, means, variances, exact)),
    )
    result.groups, result.exact = groups, exact
    return result


@shows_progress
@swallows_dots
@documented
def GLVmix(
    t: Form | Plain, s: Data, m: Data, u: Data = 30, v: Data = 30, **options: Any
) -> GLVmixFit[Form]:
    """Estimate the joint distribution of normal means and variances.

    Parameters
    ----------
    t : array_like
        Each group's sample mean.
    s : float or array_like
        Each group's sample variance.
    m : float or array_like
        Each group's size, above 1.
    {u_means}
        An even grid spans the groups' sample means.
    {v_variances}
        An even grid spans the groups' sample variances.
    {options}

    Returns
    -------
    GLVmixFit
        {joint_fields}
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> fit = GLVmix([0.9, 1.1, 5.8, 6.2], [0.8, 1.2, 3.5, 4.5], 10, u=[1, 3, 6], v=[1, 2, 4])
    >>> fit.du.round(1), fit.dv.round(1)
    (array([1., 1., 6., 6.]), array([1., 1., 4., 4.]))
    """
    return _joint_fit(GLVmixFit, Groups.from_statistics(t, s, m), u, v, True, options)


@shows_progress
@swallows_dots
@documented
def WGLVmix(
    y: Form | Plain,
    id: Data,
    w: Data = None,
    u: Data = 30,
    v: Data = 30,
    *,
    exact: bool = False,
    **options: Any,
) -> WGLVmixFit[Form]:
    """Estimate the joint distribution of normal means and variances from grouped observations.

    Parameters
    ----------
    {panel}
    {u_means}
        An even grid spans the groups' sample means.
    {v_variances}
        An even grid spans the groups' sample variances.
    exact : bool
        R's likelihood lacks the factor ``sqrt(sum(w) / v)``, which inflates the estimated
        variances of small groups. The default matches R. With True the model is right, and
        ``logLik`` is that of ``y``.
    {options}

    Returns
    -------
    WGLVmixFit
        {joint_fields}
        {gap}

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> y = [0, 1, 2, 0.2, 1.2, 2.2, 8, 10, 12, 8.4, 10.4, 12.4]
    >>> fit = WGLVmix(y, np.repeat([1, 2, 3, 4], 3), u="auto", exact=True)
    >>> fit.du.round(1), fit.dv.round(1)
    (array([ 1.1,  1.1, 10.2, 10.2]), array([1. , 1. , 2.8, 2.8]))
    """
    groups = Groups.from_observations(y, id, w)
    return _joint_fit(WGLVmixFit, groups, u, v, checks.flag("exact", exact), options)


class IndependentFit(Certified):
    """Masses ``fu`` on the means ``u``, and independently ``fv`` on the variances ``v``."""

    u: Floats
    fu: Floats
    v: Floats
    fv: Floats
    status: NDArray[np.str_]


class WLVmixFit(Generic[Form], IndependentFit):
    """The result of `WLVmix`."""

    logLik: Floats
    du: Form
    dv: Form


class WTLVmixFit(Generic[Form], IndependentFit):
    """The result of `WTLVmix`."""

    logLik: float
    dx: Form
    dy: Form


def _independent_fit(
    kind: type[Independent], center: Mixture, spread: Mixture, **fields: Any
) -> Independent:
    """Join the fits of the means and of the variances, with the weaker of their certificates."""
    grids = {"u": center.atoms[0], "fu": center.masses, "v": spread.atoms[0], "fv": spread.masses}
    result = kind(grids | fields)
    result.gap = max(center.gap, spread.gap)
    result.converged = center.status == spread.status == OPTIMAL
    return result


def _product_posterior(
    groups: Groups, center: Mixture, spread: Mixture
) -> tuple[float, Data, Data]:
    """Return the log-likelihood and posterior means when mean and variance are independent."""
    matrix = groups.joint(center.atoms[0], spread.atoms[0])
    posterior = DiscretePosterior(matrix, np.outer(spread.masses, center.masses).ravel())
    du, dv = (groups.layout.restore(posterior.expect(atoms)) for atoms in matrix.atoms)
    return float(posterior.log_marginal.sum()) + groups.log_constant, du, dv


def _given_other(groups: Groups, free: Floats, fixed: Mixture, free_is_mean: bool) -> DensityMatrix:
    """Return the likelihood of one parameter, with the other mixed out."""
    checks.fits_in_memory(40 * groups.t.size * free.size, "The likelihood matrix", "Use WGLVmix.")
    logs = np.full((groups.t.size, free.size), -np.inf)

    def add(joint: DensityMatrix, mass: float, part: slice) -> None:
        np.logaddexp(logs[part], joint.log_block(part).T + np.log(mass), out=logs[part])

    for atom in fixed.posterior.support:
        held = fixed.atoms[0][atom : atom + 1]
        joint = groups.joint(free, held) if free_is_mean else groups.joint(held, free)
        joint.over_blocks(partial(add, joint, fixed.masses[atom]), free.size)
    return DensityMatrix.from_matrix(logs, free, log=True)


def _variances_alone(groups: Groups, axis: Axis, options: Mapping[str, Any]) -> Mixture:
    return _fit(SampleVariance(groups.size - 1).matrix(groups.s, axis.points), options, axis)


def _means_by_student(groups: Groups, axis: Axis, options: Mapping[str, Any]) -> Mixture:
    likelihood = Student(np.sqrt(groups.s / groups.weight), groups.size - 1)
    return _fit(likelihood.matrix(groups.t, axis.points), options, axis)


@shows_progress
@swallows_dots
@documented
def WLVmix(
    y: Form | Plain,
    id: Data,
    w: Data = None,
    u: Data = 300,
    v: Data = 300,
    eps: float = 0.0001,
    maxit: int = 2,
    **options: Any,
) -> WLVmixFit[Form]:
    """Estimate independent distributions of normal means and variances from grouped observations.

    The two are fitted in turn, each given the other, starting from the sample variances alone.

    Parameters
    ----------
    {panel}
    {u_means}
        An even grid spans the groups' sample means.
    {v_variances}
        An even grid spans the groups' sample variances.
    eps : float
        Stop when a round gains no more log-likelihood than this. It is also how far the even
        grids reach beyond the data.
    maxit : int
        The most rounds.
    {options}

    Returns
    -------
    WLVmixFit
        The grid ``u`` with masses ``fu``, and ``v`` with ``fv``; the log-likelihood ``logLik``,
        one per round; each group's posterior mean ``du`` of its mean and ``dv`` of its variance;
        and ``status``, a row per round, for the variances and then the means. The attribute
        ``gap`` is the larger of the last two fits' certificates.

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> y = [0, 1, 2, 0.2, 1.2, 2.2, 8, 10, 12, 8.4, 10.4, 12.4]
    >>> fit = WLVmix(y, np.repeat([1, 2, 3, 4], 3))
    >>> fit.du.round(1), fit.dv.round(1)
    (array([ 1.1,  1.1, 10.2, 10.2]), array([1.7, 1.7, 1.7, 1.7]))
    """
    groups = Groups.from_observations(y, id, w)
    eps, maxit = checks.number("eps", eps, NON_NEGATIVE), checks.integer("maxit", maxit)
    axes = _axes(groups, u, v, 300, eps)
    means, variances = (axis.points for axis in axes)
    spread = _variances_alone(groups, axes[1], options)
    if axes[0].is_default:
        _means_by_student(groups, axes[0], options)  # only to check that grid
    history: list[float] = []
    statuses = []
    while True:
        center = _fit(_given_other(groups, means, spread, free_is_mean=True), options)
        history.append(center.log_likelihood + groups.log_constant)
        statuses.append([spread.status, center.status])
        if len(history) == maxit or (len(history) > 1 and history[-1] - history[-2] <= eps):
            break
        spread = _fit(_given_other(groups, variances, center, free_is_mean=False), options)
    _, du, dv = _product_posterior(groups, center, spread)
    return _independent_fit(
        WLVmixFit, center, spread, logLik=np.array(history), du=du, dv=dv, status=np.array(statuses)
    )


@shows_progress
@swallows_dots
@documented
def WTLVmix(
    y: Form | Plain, id: Data, w: Data = None, u: Data = 300, v: Data = 300, **options: Any
) -> WTLVmixFit[Form]:
    """Estimate independent distributions of normal means and variances, in one round.

    The variances are fitted to the groups' sample variances, and the means to their sample means
    through Student's t.

    Parameters
    ----------
    {panel}
    {u_means}
        An even grid spans the groups' sample means.
    {v_variances}
        An even grid spans the groups' sample variances.
    {options}

    Returns
    -------
    WTLVmixFit
        The grid ``u`` with masses ``fu``, and ``v`` with ``fv``; the log-likelihood ``logLik``;
        each group's posterior mean ``dx`` of its mean and ``dy`` of its variance; and ``status``,
        for the variances and then the means. The attribute ``gap`` is the larger of the two fits'
        certificates.

    Warns
    -----
    {grid_warning}

    Examples
    --------
    >>> y = [0, 1, 2, 0.2, 1.2, 2.2, 8, 10, 12, 8.4, 10.4, 12.4]
    >>> fit = WTLVmix(y, np.repeat([1, 2, 3, 4], 3))
    >>> fit.dx.round(1), fit.dy.round(1)
    (array([ 1.1,  1.1, 10.2, 10.2]), array([2.5, 2.5, 2.5, 2.5]))
    """
    groups = Groups.from_observations(y, id, w)
    axes = _axes(groups, u, v, 300)
    spread = _variances_alone(groups, axes[1], options)
    center = _means_by_student(groups, axes[0], options)
    total, dx, dy = _product_posterior(groups, center, spread)
    status = np.array([spread.status, center.status])
    return _independent_fit(WTLVmixFit, center, spread, logLik=total, dx=dx, dy=dy, status=status)
