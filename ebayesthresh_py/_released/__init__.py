"""What released programs and pickles use that has since moved. Nothing else depends on this."""

from . import modules, pickles, priors
from .pickles import LazyFit as LazyFit


def install() -> None:
    pickles.install()
    modules.install()
    priors.install()
