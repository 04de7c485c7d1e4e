"""Bayes factors, posterior means and posterior medians for a given prior."""

from functools import partial
from typing import overload

from .._core.checks import FINITE, PROBABILITY
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Form, Plain
from .._samples.lazy import is_lazy, map_elements
from ._arguments import PriorName, elementwise
from ._docs import documented


def _evaluate(quantity: str, x: Data, s: Data, w: Data, prior: str, a: Data) -> Data:
    if is_lazy(x, s, w, a):
        return map_elements(partial(_evaluate, quantity, prior=prior), x=x, s=s, w=w, a=a)
    slab, sd, (values, weight), layout = elementwise(prior, s, a, x=(x, FINITE), w=(w, PROBABILITY))
    return layout.restore(slab.evaluate(quantity, values, sd, weight))


@overload
def beta_laplace(x: float, s: float = 1, a: float = 0.5) -> float: ...
@overload
def beta_laplace(x: float, s: Form | Plain = 1, a: Form | Plain = 0.5) -> Form: ...
@overload
def beta_laplace(x: Form | Plain, s: Data = 1, a: Data = 0.5) -> Form: ...
@documented
def beta_laplace(x: Form | Plain, s: Data = 1, a: Data = 0.5) -> float | Form:
    """Return the Bayes factor of the Laplace slab against zero, minus 1.

    This is ``g(x) / f(x) - 1``, where f is the density of the noise, and g that of a Laplace effect
    plus noise. As in R, ``|x|/s - s*a`` is capped at 35, so the result is always finite (Xu 2017,
    2.2).

    Parameters
    ----------
    {x}
    {laplace_s}
    {laplace_a}

    Returns
    -------
    {lazy_each}

    Examples
    --------
    >>> round(beta_laplace(2.0), 6)
    0.889852
    """
    return _evaluate("beta", x, s, 1.0, "laplace", a)


@overload
def beta_cauchy(x: float) -> float: ...
@overload
def beta_cauchy(x: Form | Plain) -> Form: ...
@documented
def beta_cauchy(x: Form | Plain) -> float | Form:
    """Return the Bayes factor of the quasi-Cauchy slab against zero, minus 1.

    This is ``(exp(x**2 / 2) - 1) / x**2 - 1``, which overflows to ``inf`` beyond ``|x| = 37.8``.

    Parameters
    ----------
    {unit_x}

    Returns
    -------
    float, ndarray, Series, DataFrame or Dask array
        In the form of ``x``. It is positive where the data favour a non-zero effect.

    Examples
    --------
    >>> beta_cauchy([0, 1, 3]).round(4)
    array([-0.5   , -0.3513,  8.8908])
    """
    return _evaluate("beta", x, 1.0, 1.0, "cauchy", 1.0)


@overload
def postmed(
    x: float, s: float = 1, w: float = 0.5, prior: PriorName = "laplace", a: float = 0.5
) -> float: ...
@overload
def postmed(
    x: float,
    s: Form | Plain = 1,
    w: Form | Plain = 0.5,
    prior: PriorName = "laplace",
    a: Form | Plain = 0.5,
) -> Form: ...
@overload
def postmed(
    x: Form | Plain, s: Data = 1, w: Data = 0.5, prior: PriorName = "laplace", a: Data = 0.5
) -> Form: ...
@shows_progress
@documented
def postmed(
    x: Form | Plain, s: Data = 1, w: Data = 0.5, prior: PriorName = "laplace", a: Data = 0.5
) -> float | Form:
    """Posterior median of each effect: exactly zero below a threshold, and shrunk above it.

    An effect is zero with probability ``1 - w``, and otherwise comes from ``prior``. `tfromw`
    gives the threshold.

    Parameters
    ----------
    {x}
    {s}
    {w}
    {prior}
    {a}

    Returns
    -------
    {lazy_each}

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


@overload
def postmed_laplace(x: float, s: float = 1, w: float = 0.5, a: float = 0.5) -> float: ...
@overload
def postmed_laplace(
    x: float, s: Form | Plain = 1, w: Form | Plain = 0.5, a: Form | Plain = 0.5
) -> Form: ...
@overload
def postmed_laplace(x: Form | Plain, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> Form: ...
@documented
def postmed_laplace(x: Form | Plain, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> float | Form:
    """Posterior median of each effect, under the Laplace prior.

    An effect is zero with probability ``1 - w``, and otherwise comes from a Laplace density.
    The median is zero up to a threshold. Far beyond it, it is ``a * s**2`` nearer zero than ``x``.

    Parameters
    ----------
    {x}
    {laplace_s}
    {w}
    {laplace_a}

    Returns
    -------
    {lazy_each}

    Examples
    --------
    >>> postmed_laplace([1, 3, -6], w=0.1).round(4)
    array([ 0.    ,  1.6045, -5.5   ])
    """
    return postmed(x, s, w, "laplace", a)


@overload
def postmed_cauchy(x: float, w: float) -> float: ...
@overload
def postmed_cauchy(x: float, w: Form | Plain) -> Form: ...
@overload
def postmed_cauchy(x: Form | Plain, w: Data) -> Form: ...
@documented
def postmed_cauchy(x: Form | Plain, w: Data) -> float | Form:
    """Posterior median of each effect, under the quasi-Cauchy prior.

    An effect is zero with probability ``1 - w``, and otherwise comes from a density with tails
    like ``1 / u**2``. The median is zero up to a threshold. As in R, it is ``x - 2/x`` from
    ``|x| = 20`` on, and is rounded to zero below 1e-7.

    Parameters
    ----------
    {unit_x}
    {w}

    Returns
    -------
    {lazy_each}

    Examples
    --------
    >>> postmed_cauchy([1, 3, -6, 20], 0.1).round(4)
    array([ 0.    ,  0.5493, -5.6695, 19.9   ])
    """
    return postmed(x, w=w, prior="cauchy")


@overload
def postmean(
    x: float, s: float = 1, w: float = 0.5, prior: PriorName = "laplace", a: float = 0.5
) -> float: ...
@overload
def postmean(
    x: float,
    s: Form | Plain = 1,
    w: Form | Plain = 0.5,
    prior: PriorName = "laplace",
    a: Form | Plain = 0.5,
) -> Form: ...
@overload
def postmean(
    x: Form | Plain, s: Data = 1, w: Data = 0.5, prior: PriorName = "laplace", a: Data = 0.5
) -> Form: ...
@shows_progress
@documented
def postmean(
    x: Form | Plain, s: Data = 1, w: Data = 0.5, prior: PriorName = "laplace", a: Data = 0.5
) -> float | Form:
    """Posterior mean of each effect: shrunk smoothly towards zero, with no threshold.

    An effect is zero with probability ``1 - w``, and otherwise comes from ``prior``.

    Parameters
    ----------
    {x}
    {s}
    {w}
    {prior}
    {a}

    Returns
    -------
    {lazy_each}

    Notes
    -----
    Johnstone and Silverman (2005), eqs. 10, 17 and 20.

    Examples
    --------
    >>> postmean([1, 3, -6], w=0.1).round(4)
    array([ 0.0456,  1.5347, -5.5   ])
    """
    return _evaluate("mean", x, s, w, prior, a)


@overload
def postmean_laplace(x: float, s: float = 1, w: float = 0.5, a: float = 0.5) -> float: ...
@overload
def postmean_laplace(
    x: float, s: Form | Plain = 1, w: Form | Plain = 0.5, a: Form | Plain = 0.5
) -> Form: ...
@overload
def postmean_laplace(x: Form | Plain, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> Form: ...
@documented
def postmean_laplace(x: Form | Plain, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> float | Form:
    """Posterior mean of each effect, under the Laplace prior.

    An effect is zero with probability ``1 - w``, and otherwise comes from a Laplace density.
    Far from zero, the mean is ``a * s**2`` nearer zero than ``x``.

    Parameters
    ----------
    {x}
    {laplace_s}
    {w}
    {laplace_a}

    Returns
    -------
    {lazy_each}

    Examples
    --------
    >>> postmean_laplace([1, 3, -6], w=0.1).round(4)
    array([ 0.0456,  1.5347, -5.5   ])
    """
    return postmean(x, s, w, "laplace", a)


@overload
def postmean_cauchy(x: float, w: float) -> float: ...
@overload
def postmean_cauchy(x: float, w: Form | Plain) -> Form: ...
@overload
def postmean_cauchy(x: Form | Plain, w: Data) -> Form: ...
@documented
def postmean_cauchy(x: Form | Plain, w: Data) -> float | Form:
    """Posterior mean of each effect, under the quasi-Cauchy prior.

    An effect is zero with probability ``1 - w``, and otherwise comes from a density with tails
    like ``1 / u**2``. Far from zero, the mean is close to ``x - 2/x``.

    Parameters
    ----------
    {unit_x}
    {w}

    Returns
    -------
    {lazy_each}

    Examples
    --------
    >>> postmean_cauchy([1, 3, -6, 20], 0.1).round(4)
    array([ 0.0364,  1.2393, -5.6666, 19.9   ])
    """
    return postmean(x, w=w, prior="cauchy")
