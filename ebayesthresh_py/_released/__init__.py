"""What released programs and pickles use that has since moved. Nothing else depends on this."""

from . import modules, pickles


def install() -> None:
    modules.install()
    pickles.install()
