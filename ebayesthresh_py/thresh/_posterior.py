"""Bayes factors, posterior means and posterior medians for a given prior."""

from functools import partial

from .._core.checks import FINITE, PROBABILITY
from .._core.lazy import is_lazy, map_elements
from .._core.types import Data
from ._arguments import elementwise


def _evaluate(quantity: str, x: Data, s: Data, w: Data, prior: str, a: Data) -> Data:
    if is_lazy(x, s, w, a):
        return map_elements(partial(_evaluate, quantity, prior=prior), x=x, s=s, w=w, a=a)
    slab, sd, (values, weight), layout = elementwise(prior, s, a, x=(x, FINITE), w=(w, PROBABILITY))
    return layout.restore(slab.evaluate(quantity, values, sd, weight))


def beta_laplace(x: Data, s: Data = 1, a: Data = 0.5) -> Data:
    """Bayes factor of the Laplace slab against zero, minus 1.

    As in R, ``|x|/s - s*a`` is capped at 35, so the result is always finite (Xu 2017, 2.2).
    The arguments are those of `postmed`.

    >>> round(beta_laplace(2.0), 6)
    0.889852
    """
    return _evaluate("beta", x, s, 1.0, "laplace", a)


def beta_cauchy(x: Data) -> Data:
    """Bayes factor of the quasi-Cauchy slab against zero, minus 1.

    This is ``(exp(x**2 / 2) - 1) / x**2 - 1``, which overflows to ``inf`` beyond ``|x| = 37.8``.

    >>> beta_cauchy(0)
    -0.5
    """
    return _evaluate("beta", x, 1.0, 1.0, "cauchy", 1.0)


def postmed(x: Data, s: Data = 1, w: Data = 0.5, prior: str = "laplace", a: Data = 0.5) -> Data:
    """Posterior median of each effect: exactly zero below a threshold, and shrunk above it.

    Parameters
    ----------
    x : array_like
        Observations, each an effect plus normal noise.
    s : float or array_like
        Noise standard deviation. Ignored by the quasi-Cauchy prior.
    w : float or array_like
        Prior probability that an effect is not zero.
    prior : {"laplace", "cauchy"}
        Distribution of the non-zero effects. Only the first letter counts.
    a : float or array_like
        Rate of the Laplace density ``a/2 * exp(-a*|u|)``. Ignored by the quasi-Cauchy prior.

    Returns
    -------
    float, ndarray, Series or DataFrame
        In the form of ``x``.

    Notes
    -----
    Johnstone and Silverman (2005), eq. 11. As in R, the quasi-Cauchy median is ``x - 2/x`` from
    ``|x| = 20`` on, and is rounded to zero below 1e-7.

    Examples
    --------
    >>> postmed([1, 3, -6], w=0.1).round(4)
    array([ 0.    ,  1.6045, -5.5   ])
    """
    return _evaluate("r_median", x, s, w, prior, a)


def postmed_laplace(x: Data, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> Data:
    """`postmed` with the Laplace prior."""
    return postmed(x, s, w, "laplace", a)


def postmed_cauchy(x: Data, w: Data) -> Data:
    """`postmed` with the quasi-Cauchy prior."""
    return postmed(x, w=w, prior="cauchy")


def postmean(x: Data, s: Data = 1, w: Data = 0.5, prior: str = "laplace", a: Data = 0.5) -> Data:
    """Posterior mean of each effect. The arguments and result are as for `postmed`.

    Johnstone and Silverman (2005), eqs. 10, 17 and 20.

    >>> postmean([1, 3, -6], w=0.1).round(4)
    array([ 0.0456,  1.5347, -5.5   ])
    """
    return _evaluate("mean", x, s, w, prior, a)


def postmean_laplace(x: Data, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> Data:
    """`postmean` with the Laplace prior."""
    return postmean(x, s, w, "laplace", a)


def postmean_cauchy(x: Data, w: Data) -> Data:
    """`postmean` with the quasi-Cauchy prior."""
    return postmean(x, w=w, prior="cauchy")
