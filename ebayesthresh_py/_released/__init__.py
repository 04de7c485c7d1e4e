"""What released programs and pickles use that has since moved. Nothing else depends on this."""

from . import modules, pickles
from .modules import LazyFit as LazyFit


def install() -> None:
    modules.install()
    pickles.install()
