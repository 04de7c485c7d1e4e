"""Work out ebnm's default grids, and write them beside its module: python tools/ebnm_grids.py

Willwerscheid (2021) spaces a grid so that any scale between two neighbours is within a given
Kullback-Leibler divergence of some mixture of them, after unit normal noise is added.
"""

from pathlib import Path

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root
from scipy.special import ndtr, roots_legendre

#: ebnm interpolates between the grids for these divergences, and between these ratios of variances.
DIVERGENCES, POINTS = np.logspace(-2, -8, 25), 300
RATIOS = np.exp(np.geomspace(np.log(1.025), np.log(4), 100))
NODES, WEIGHTS = roots_legendre(24)
REACH = 7.0


def nodes_between(breaks):
    """Return a quadrature rule for the whole line, for an even function."""
    halves = np.diff(breaks, axis=0)[:, None] / 2
    x = breaks[:-1, None] + halves * (1 + NODES[:, None])
    return x.reshape(-1, breaks.shape[1]), (2 * halves * WEIGHTS[:, None]).reshape(
        -1, breaks.shape[1]
    )


def uniforms(*ends):
    marks = [end + side * REACH for end in ends for side in (-1, 0, 1)]
    x, weights = nodes_between(np.sort([0 * ends[0], *marks], axis=0).clip(0))
    ends = np.maximum(ends, 1e-4)
    return weights, *((ndtr(end - x) - ndtr(-end - x)) / (2 * end) for end in ends)


def normals(*variances):
    x, weights = nodes_between(np.linspace(0, 10, 6)[:, None] * np.sqrt(variances[-1]))
    return weights, *(np.exp(-(x**2) / (2 * v)) / np.sqrt(2 * np.pi * v) for v in variances)


def worst_divergence(densities, low, high):
    def closeness(share, low, high):
        weights, left, middle, right = densities(low, low + share * (high - low), high)
        mixed = 1.0 * share
        for _ in range(8):
            scores = (right - left) / (left + mixed * (right - left) + 1e-300)
            step = (weights * middle * scores).sum(axis=0) / (weights * middle * scores**2).sum(
                axis=0
            )
            mixed = np.clip(mixed + step, mixed / 2, (1 + mixed) / 2)
        mixture = left + mixed * (right - left) + 1e-300
        return -(weights * (middle * np.log(middle / mixture + 1e-300) + mixture - middle)).sum(
            axis=0
        )

    bracket = (np.full(low.size, share) for share in (0.02, 0.45, 0.95))
    return -find_minimum(
        closeness, tuple(bracket), args=(low, high), tolerances={"xatol": 1e-4}
    ).f_x


def uniform_grids():
    def excess(log_step, low, wanted):
        return np.log(worst_divergence(uniforms, low, low + np.exp(log_step)) / wanted)

    grids, step = [np.zeros(DIVERGENCES.size)], 6 * DIVERGENCES**0.15
    for _ in range(POINTS - 1):
        bracket = np.log(step / 4), np.log(step * 1.5)
        found = find_root(
            excess, bracket, args=(grids[-1], DIVERGENCES), tolerances={"xatol": 1e-6}
        )
        if not found.success.all():
            raise RuntimeError(f"no step was found after {len(grids)} points")
        step = np.exp(found.x)
        grids.append(grids[-1] + step)
    return np.transpose(grids)


if __name__ == "__main__":
    np.savez_compressed(
        Path(__file__).parents[1] / "ebayesthresh_py" / "rpackages" / "_grids.npz",
        ratios=RATIOS,
        of_ratios=worst_divergence(normals, np.ones(RATIOS.size), RATIOS),
        grids=uniform_grids().astype(np.float32),
        of_grids=DIVERGENCES,
    )
