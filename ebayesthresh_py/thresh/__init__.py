"""The functions of R's EbayesThresh (Johnstone and Silverman 2005; Xu 2017)."""

from ._ebayesthresh import ebayesthresh
from ._equations import cauchy_medzero, cauchy_threshzero, laplace_threshzero, vecbinsolv
from ._posterior import (
    beta_cauchy,
    beta_laplace,
    postmean,
    postmean_cauchy,
    postmean_laplace,
    postmed,
    postmed_cauchy,
    postmed_laplace,
)
from ._sequences import isotone, wmonfromx, zetafromx
from ._thresholds import tfromw, tfromx, threshld, wfromt
from ._weights import negloglik_laplace, wandafromx, wfromx

__all__ = [
    "beta_cauchy",
    "beta_laplace",
    "cauchy_medzero",
    "cauchy_threshzero",
    "ebayesthresh",
    "isotone",
    "laplace_threshzero",
    "negloglik_laplace",
    "postmean",
    "postmean_cauchy",
    "postmean_laplace",
    "postmed",
    "postmed_cauchy",
    "postmed_laplace",
    "tfromw",
    "tfromx",
    "threshld",
    "vecbinsolv",
    "wandafromx",
    "wfromt",
    "wfromx",
    "wmonfromx",
    "zetafromx",
]
