"""Test options: where R's answers come from, and how that is reported."""

import os
from collections import Counter

import pytest
from hypothesis import settings

from ebayesthresh_py.interop import RUnavailableError
from ebayesthresh_py.interop._bridge.session import load_package
from ebayesthresh_py.interop._mosek.stand_in import load_rebayes

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--require-r", action="store_true", help="fail where R or an R package is missing"
    )
    parser.addoption(
        "--recorded", action="store_true", help="replay R's answers even if R is installed"
    )


def pytest_configure(config):
    if config.getoption("numprocesses", None):  # the workers keep every processor busy already
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        os.environ.setdefault("EBAYESTHRESH_NUM_THREADS", "1")  # tests of threads set their own


@pytest.fixture(scope="session")
def need_r(request):
    """Call with R package names to skip the test without them, or to fail under --require-r."""

    def need(*packages):
        try:
            for package in packages or ["base"]:
                load_rebayes() if package == "REBayes" else load_package(package)
        except RUnavailableError as error:
            (pytest.fail if request.config.getoption("--require-r") else pytest.skip)(str(error))

    return need


@pytest.fixture
def run_case(request, record_property):
    """Run a case against R if it is there, and otherwise against its recording."""
    source = "live" if request.config.getoption("--require-r") else "auto"

    def run(case):
        result = case.run("recording" if request.config.getoption("--recorded") else source)
        versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
        against = "live R" if result.source == "live" else "recorded answers"
        record_property("checked against", f"{against}: {versions}")
        return result

    return run


def pytest_terminal_summary(terminalreporter):
    sources = Counter(
        source
        for report in terminalreporter.getreports("passed")
        for name, source in report.user_properties
        if name == "checked against"
    )
    for source, count in sorted(sources.items()):
        terminalreporter.write_line(f"{count} cases checked against {source}")
