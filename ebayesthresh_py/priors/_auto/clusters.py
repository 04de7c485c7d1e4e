"""Zero plus normal clusters with their own means and variances, from many clusters down to none.

A mixture is an array with rows of weights, means and variances, and a column for zero and then
for each cluster. Everything is in units of the typical noise sd.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._core.types import Floats
from ..._kernels import kernels
from ..._samples.sample import Batch
from .._mixture.components import normals_log_density
from .._mixture.normal import as_components, log_density, noise_variance, restricted_fit
from .._mixture.posterior import shares_of
from .candidate import Candidate, leave_one_out

#: The first mixture cuts the bulk of the data into up to this many even pieces, each at least this
#: many of the smaller noise sds wide. It also cuts at up to this many gaps, and as many valleys.
_MOST_PIECES, _PIECE_WIDTH, _MOST_CUTS = 12, 1.5, 60
#: EM stops after this many steps, or when one gains less log-likelihood than this.
_STEPS, _ENOUGH = 80, 3e-3
#: With more clusters than this, several merge at once.
_FEW = 6
#: Merging stops when the held-out log-likelihood is this far below the best so far.
_HOPELESS = 25.0
#: A cluster's place is the best of many, which costs about this much more than Akaike's penalty.
_CHARGE = 0.7
#: More than this adds squared error where the clusters are points, and no coverage elsewhere.
_SHARE_OF_LIFT = 0.6
#: A smooth prior has at most this many normals, each this many standard errors from being zero.
_MOST_NORMALS, _CLEARLY = 4, 3.0
#: Several normals can mimic an atom, so they get less benefit of the doubt than one does.
_PRICE_OF_SMOOTH = 1.0
#: Clusters that overlap trade places and widths, so their standard errors count as at least this.
_LEAST_DOUBT = 0.2


def _logs(points: Batch, mixture: Floats) -> Floats:
    return normals_log_density(points.x, points.sd, mixture[1], mixture[2])


def _improved(points: Batch, mixture: Floats) -> Floats:
    mixture, noise = np.array(mixture, order="C"), points.sd**2 * np.ones(points.x.size)
    work = np.empty((2, mixture.shape[1], points.x.size))
    kernels.fit_normals(
        points.x, noise, points.weights, points.size, mixture, work, _STEPS, _ENOUGH
    )
    return mixture


def _gaps(x: Floats) -> Floats:
    """Return the middles of gaps that are wide beside the noise and the gaps on one side."""
    gaps = np.diff(x)
    (wide,) = (gaps > 2).nonzero()
    padded, steps = np.pad(gaps, 5, constant_values=np.inf), np.arange(1, 6)
    usual = np.minimum(*(np.median(padded[wide[:, None] + 5 + s], axis=1) for s in (-steps, steps)))
    wide = wide[(gaps[wide] > 20 * usual) | np.isinf(usual)]
    wide = wide[np.argsort(gaps[wide])[-_MOST_CUTS:]]
    return x[wide] + gaps[wide] / 2


def _valleys(points: Batch, low: float, high: float) -> Floats:
    """Return where a histogram is clearly lower than on both sides."""
    bins = int(np.clip(high - low, 1, 20 * _MOST_CUTS))
    counts, edges = np.histogram(points.x, bins, (low, high + 1e-6), weights=points.weights)
    roots = np.sqrt(counts + 0.25)  # whose standard error is 1/2
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(roots, 3), 7)
    depth = np.minimum(windows[:, :3].max(axis=1), windows[:, 4:].max(axis=1)) - roots
    (valleys,) = ((depth > 1.5) & (roots < windows[:, 2]) & (roots <= windows[:, 4])).nonzero()
    valleys = valleys[np.argsort(depth[valleys])[-_MOST_CUTS:]]
    return (edges[valleys] + edges[valleys + 1]) / 2


def _first_mixture(points: Batch) -> Floats:
    order = points.x.argsort()
    x, counts = points.x[order], points.weights[order]
    low, high = x[counts.cumsum().searchsorted(np.array([0.005, 0.995]) * points.size)]
    width = max(_PIECE_WIDTH * points.sd_quantile(0.1), (high - low) / _MOST_PIECES)
    precise = points.at(np.broadcast_to(points.sd <= 1.1, points.x.shape))  # about half
    cuts = np.sort(np.append(_gaps(np.sort(precise.x)), _valleys(precise, low, high)))
    cells = np.round(x.clip(low - width, high + width) / width)
    is_cut = (np.diff(cells) > 0) | (np.diff(cuts.searchsorted(x)) > 0)

    piece = np.append(0, is_cut.cumsum())
    sizes = np.bincount(piece, counts)
    means = np.bincount(piece, counts * x) / sizes
    variances = np.bincount(piece, counts * (x - means[piece]) ** 2) / sizes
    null_shares = 0.7 * np.exp(-0.5 * np.minimum(np.abs(means), 30) ** 2)
    weights = np.append(max(sizes @ null_shares, 0.02 * points.size), sizes * (1 - null_shares))
    return np.array([weights / weights.sum(), np.append(0, means), np.append(0, variances / 2)])


def _one_wide_cluster(points: Batch) -> Floats:
    """Merging seldom arrives at this, which suits faint effects."""
    shares = points.weights / points.size
    excess = max(float(shares @ (points.x**2 - points.sd**2)), 0.05)
    return np.array([[0.5, 0.5], [0, 2 * shares @ points.x], [0, 2 * excess]])


def _merged(points: Batch, mixture: Floats, shares: Floats, log_marginal: Floats) -> Floats:
    """Join the neighbouring clusters, or give zero the clusters, that lose the least likelihood."""
    weights, means, variances = mixture
    order = 1 + means[1:].argsort()
    kept, lost = np.append(order[:-1], np.zeros_like(order)), np.append(order[1:], order)
    total = weights[kept] + weights[lost]
    share, gap = weights[lost] / total, means[lost] - means[kept]
    variance = (1 - share) * (variances[kept] + share * gap**2) + share * variances[lost]
    joined = np.array([total, means[kept] + share * gap, variance])
    joined[1:, kept == 0] = 0

    own = total[:, None] * np.exp(np.minimum(_logs(points, joined) - log_marginal, 300))
    others = np.maximum(1 - shares[kept] - shares[lost], 0)
    gains = np.log(np.maximum(others + own, 1e-300)) @ points.weights

    mixture, is_free = mixture.copy(), np.ones(weights.size, dtype=bool)
    gone: list[int] = []
    for pair in np.argsort(-gains):
        if gone and (len(gone) > (order.size - _FEW) / 2 or gains[pair] < -_HOPELESS):
            break
        if is_free[kept[pair]] and is_free[lost[pair]]:
            mixture[:, kept[pair]] = joined[:, pair]
            is_free[[kept[pair], lost[pair]]] = False
            gone.append(lost[pair])
    return np.delete(mixture, gone, axis=1)


def variance_lift(variance: Floats, error: Floats) -> Floats:
    """Return how far a variance's posterior mean is above its estimate, under a flat prior."""
    ratio = np.minimum(variance / error, 30)
    return error * np.exp(-0.5 * ratio**2) / (np.sqrt(2 * np.pi) * ndtr(ratio))


def faint_candidate(points: Batch) -> Candidate:
    """Return an even mixture of zero and a normal there, with the data's excess variance.

    Of faint effects the data show only the variance. This shape then gives intervals that cover
    both many small effects and fewer large ones.
    """
    precisions = points.weights / points.sd**4
    variance = max(2 * float(precisions @ (points.x**2 - points.sd**2) / precisions.sum()), 0)
    mixture = np.array([[0.5, 0.5], [0, 0], [0, variance]])
    log_marginal = shares_of(mixture[0], _logs(points, mixture))[1]
    lift = variance_lift(np.array(variance), np.sqrt(8 / precisions.sum()))
    normals = np.array([[0.5, 0, np.sqrt(variance + lift)]])
    return Candidate("faint", normals, normals[:0], log_marginal, float(variance > 0))


def _candidate(points: Batch, mixture: Floats, shares: Floats, log_marginal: Floats) -> Candidate:
    weights, means, variances = mixture[:, 1:]
    precisions = 1 / (points.sd**2 + variances[:, None])
    pulls, own = (points.x - means[:, None]) * precisions, shares[1:]
    is_used = mixture[0] * points.size > 1e-3
    scores = [
        shares[is_used],
        own * pulls,
        (own * (pulls**2 - precisions))[variances > 0],
    ]
    held_out = leave_one_out(log_marginal, np.vstack(scores), points.weights)

    # Intervals would be too short if a cluster's mean and variance were taken as known. So add the
    # variance of the mean, and move the variance towards its posterior mean under a flat prior.
    mean_error = 1 / np.maximum((own * precisions) @ points.weights, 1e-9)
    error = np.sqrt(2 / np.maximum((own * precisions**2) @ points.weights, 1e-18))
    lift = _SHARE_OF_LIFT * variance_lift(variances, error)
    most = np.maximum((own @ points.weights) * mean_error, 1e-300)  # one observation's variance
    widened = variances + np.minimum(mean_error, most) + np.minimum(lift, most)
    name = {0: "all zero", 1: "1 cluster"}.get(weights.size, f"{weights.size} clusters")
    normals = np.column_stack([weights, means, np.sqrt(widened)])
    candidate = Candidate(name, normals, normals[:0], held_out, _CHARGE * weights.size)
    doubts = np.maximum(mean_error, _LEAST_DOUBT**2), np.maximum(error, _LEAST_DOUBT)
    if is_used[0] or not _is_not_zero(means, variances, *doubts).all():
        return candidate
    normals[:, 0] /= weights.sum()
    name = "1 normal" if weights.size == 1 else f"{weights.size} normals"
    return candidate._replace(name=name, charge=candidate.charge + _PRICE_OF_SMOOTH, is_smooth=True)


def _is_not_zero(mean: Any, variance: Any, of_mean: Any, error: Any) -> Any:
    """True if a cluster's mean or its variance is clearly not 0."""
    return (np.abs(mean) > _CLEARLY * np.sqrt(of_mean)) | (variance > _CLEARLY * error)


def plain_candidate(points: Batch) -> Candidate:
    """Return the one normal of the method "conjugate", widened as the clusters are."""
    fit = restricted_fit(points)
    lift = _SHARE_OF_LIFT * float(variance_lift(np.array(fit.variance), np.array(fit.error)))
    normal = np.array([[1, fit.mean, np.sqrt(fit.variance + fit.of_mean + lift)]])
    precisions = 1 / (noise_variance(points) + fit.variance)
    pulls = (points.x - fit.mean) * precisions
    scores = np.array([np.ones(pulls.size), pulls, (pulls**2 - precisions) * (fit.variance > 0)])
    held_out = leave_one_out(log_density(fit, points), scores, points.weights)
    tables = as_components(normal, points.likelihood)
    return Candidate("conjugate", *tables, held_out, is_smooth=bool(_is_not_zero(*fit)))


def _without_zero(points: Batch, mixture: Floats) -> Candidate:
    """The atom becomes one more cluster."""
    start = np.column_stack([np.zeros(3), [max(mixture[0, 0], 1e-3), 0, 1], mixture[:, 1:]])
    start[0] /= start[0].sum()
    mixture = _improved(points, start)
    return _candidate(points, mixture, *shares_of(mixture[0], _logs(points, mixture)))


def cluster_candidates(points: Batch) -> Iterator[Candidate]:
    """Yield fits with fewer and fewer clusters, for as long as they could be chosen."""
    mixture = _improved(points, _one_wide_cluster(points))
    yield _candidate(points, mixture, *shares_of(mixture[0], _logs(points, mixture)))
    mixture, best = _first_mixture(points), -np.inf
    while True:
        mixture = _improved(points, mixture)
        posterior = shares_of(mixture[0], _logs(points, mixture))
        yield (candidate := _candidate(points, mixture, *posterior))
        score = float(candidate.held_out @ points.weights) - candidate.charge
        best = max(best, score)
        is_tried = 1 < mixture.shape[1] <= _MOST_NORMALS and score > best - _HOPELESS
        if is_tried and (other := _without_zero(points, mixture)).is_smooth:
            yield other
        if mixture.shape[1] == 1 or score < best - _HOPELESS:
            return
        mixture = _merged(points, mixture, *posterior)
