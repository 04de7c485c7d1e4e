"""Mixtures over the mean and the variance of normal samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE
from .._core.rlist import Lazy, RList
from .._core.types import Data, Floats
from .._noise import densities
from .._noise.likelihood import Likelihood
from ..priors._discrete import DiscretePosterior
from ._axes import FIRST_OF_TWO, SECOND_OF_TWO, Axis, gamma_axis
from ._dots import swallows_dots
from ._fitting import Mixture
from ._inputs import PAD, padded
from ._panel import Groups
from ._results import Certified, GLVmixFit, WGLVmixFit


def _axes(groups: Groups, u: Data, v: Data, default_size: int, pad: float = PAD) -> list[Axis]:
    errors, shapes = np.sqrt(groups.s / groups.weight), (groups.size - 1) / 2
    return [
        Axis("u", u, default_size, padded(groups.t, pad), groups.t, errors, most=FIRST_OF_TWO),
        gamma_axis("v", v, default_size, pad, groups.s, shapes, SECOND_OF_TWO),
    ]


def _fit(likelihood: Likelihood, options: Mapping[str, Any], *axes: Axis) -> Mixture:
    size = likelihood.rows
    return Mixture(likelihood, np.full(size, 1 / size), size, options, axes)


def _joint_fit(
    kind: type[GLVmixFit], groups: Groups, u: Data, v: Data, exact: bool, options: Mapping[str, Any]
) -> GLVmixFit:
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
        A=Lazy(groups.joint(means, variances, exact).full),
    )
    result.groups, result.exact = groups, exact
    return result


@swallows_dots
def GLVmix(t: Data, s: Data, m: Data, u: Data = 30, v: Data = 30, **options: Any) -> GLVmixFit:
    """Estimate the joint distribution of normal means and variances.

    Parameters
    ----------
    t, s, m : array_like
        Each group's sample mean, sample variance and size.
    u, v : int, array_like or "auto"
        The grids of means and of variances, as ``v`` in `GLmix`.
    **options
        For the solver; see `KWDual`.

    Returns
    -------
    GLVmixFit
        ``u``, ``v``, masses ``fuv`` (``u`` varies fastest), ``logLik``, posterior means ``du``
        and ``dv``, ``A`` and ``status``, with `predict`, `Lfdr` and `plot`.
    """
    return _joint_fit(GLVmixFit, Groups.from_statistics(t, s, m), u, v, True, options)


@swallows_dots
def WGLVmix(
    y: Data,
    id: Data,
    w: Data = None,
    u: Data = 30,
    v: Data = 30,
    *,
    exact: bool = False,
    **options: Any,
) -> GLVmixFit:
    """As `GLVmix`, from observations ``y`` in groups ``id``, each with variance ``v / w``.

    Results per group are in the sorted order of ``id``.

    R's likelihood lacks the factor ``sqrt(sum(w) / v)``, which inflates the estimated variances
    of small groups. The default matches R. With ``exact=True`` the model is right, and ``logLik``
    is that of ``y``.
    """
    groups = Groups.from_observations(y, id, w)
    return _joint_fit(WGLVmixFit, groups, u, v, checks.flag("exact", exact), options)


def _product_posterior(
    groups: Groups, means: Floats, mean_masses: Floats, variances: Floats, variance_masses: Floats
) -> tuple[float, Data, Data]:
    """Return the log-likelihood and posterior means when mean and variance are independent."""
    likelihood = groups.joint(means, variances)
    posterior = DiscretePosterior(likelihood, np.outer(variance_masses, mean_masses).ravel())
    du, dv = (groups.layout.restore(posterior.expect(atoms)) for atoms in likelihood.atoms)
    return float(posterior.log_marginal.sum()) + groups.log_constant, du, dv


def _given_other(groups: Groups, free: Floats, fixed: Mixture, free_is_mean: bool) -> Likelihood:
    """Return the likelihood of one parameter, with the other mixed out."""
    checks.fits_in_memory(40 * groups.t.size * free.size, "The likelihood matrix", "Use WGLVmix.")
    logs = np.full((groups.t.size, free.size), -np.inf)
    for atom in fixed.posterior.support:
        held = fixed.atoms[0][atom : atom + 1]
        joint = groups.joint(free, held) if free_is_mean else groups.joint(held, free)
        logs = np.logaddexp(logs, joint.log_block(slice(None)).T + np.log(fixed.masses[atom]))
    return Likelihood.from_matrix(logs, free, log=True)


def _variances_alone(groups: Groups, axis: Axis, options: Mapping[str, Any]) -> Mixture:
    data = groups.s, groups.size
    return _fit(Likelihood(densities.sample_variance, data, [axis.points]), options, axis)


def _means_by_student(groups: Groups, axis: Axis, options: Mapping[str, Any]) -> Mixture:
    data = groups.t, groups.size - 1, np.sqrt(groups.s / groups.weight)
    return _fit(Likelihood(densities.student, data, [axis.points]), options, axis)


@swallows_dots
def WLVmix(
    y: Data,
    id: Data,
    w: Data = None,
    u: Data = 300,
    v: Data = 300,
    eps: float = 1e-4,
    maxit: int = 2,
    **options: Any,
) -> RList:
    """As `WGLVmix`, with mean and variance independent. Their distributions are fitted in turn.

    It stops after ``maxit`` rounds, or when the log-likelihood gains no more than ``eps``, which
    is also how far the default grids reach beyond the data. The result has ``u``, ``fu``, ``v``,
    ``fv``, ``logLik`` (one per round), ``du``, ``dv`` and ``status`` (a row per round).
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
    _, du, dv = _product_posterior(groups, means, center.masses, variances, spread.masses)
    fields = {"u": means, "fu": center.masses, "v": variances, "fv": spread.masses}
    result = center.result(Certified, **fields, logLik=np.array(history), du=du, dv=dv)
    result["status"], result.gap = np.array(statuses), max(center.gap, spread.gap)
    return result


@swallows_dots
def WTLVmix(
    y: Data, id: Data, w: Data = None, u: Data = 300, v: Data = 300, **options: Any
) -> RList:
    """As `WLVmix` in one round, with the means fitted through Student's t.

    The result has ``u``, ``fu``, ``v``, ``fv``, ``logLik``, the posterior means ``dx`` (of the
    mean) and ``dy`` (of the variance), and ``status``.
    """
    groups = Groups.from_observations(y, id, w)
    axes = _axes(groups, u, v, 300)
    means, variances = (axis.points for axis in axes)
    spread = _variances_alone(groups, axes[1], options)
    center = _means_by_student(groups, axes[0], options)
    total, dx, dy = _product_posterior(groups, means, center.masses, variances, spread.masses)
    fields = {"u": means, "fu": center.masses, "v": variances, "fv": spread.masses}
    result = center.result(Certified, **fields, logLik=total, dx=dx, dy=dy)
    result["status"], result.gap = (
        np.array([spread.status, center.status]),
        max(center.gap, spread.gap),
    )
    return result
