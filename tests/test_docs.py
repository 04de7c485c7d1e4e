"""The examples and the code in the docs run, and say what is true."""

import re
import runpy
import shlex

import matplotlib.pyplot as plt
import pytest

import ebayesthresh_py as eb
from benchmarks import johnstone_silverman, madrid_padilla_prostate, xu
from benchmarks.claims import Claim
from ebayesthresh_py.cli import command
from ebayesthresh_py.interop import r_available
from ebayesthresh_py.interop._twins import DEPARTURES
from r_reference import scripts
from tools.run_docs import PAGES, ROOT, run


def labelled_numbers(output):
    pairs = (line.split(": ") for line in output.splitlines() if not line.startswith("#"))
    return {label: [float(word) for word in numbers.split()] for label, numbers in pairs}


@pytest.mark.parametrize("script", scripts.SCRIPTS, ids=lambda path: path.stem)
def test_each_r_script_and_its_python_twin_print_the_same(script, capsys, request, need_r):
    packages = scripts.packages(script)
    if request.config.getoption("--require-r"):
        need_r(*packages)
    live = all(map(r_available, packages))
    theirs = labelled_numbers(scripts.run(script) if live else scripts.recorded(script))
    runpy.run_path(str(script.with_suffix(".py")))
    ours = labelled_numbers(capsys.readouterr().out)
    assert list(ours) == list(theirs)
    for label, numbers in theirs.items():
        assert ours[label] == pytest.approx(numbers, rel=1e-7, abs=1e-7), label


def test_the_first_example_prints_what_the_readme_shows(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    errors = list(runpy.run_path(str(ROOT / "examples" / "ecg.py"))["errors"].values())
    plt.close("all")
    assert errors == sorted(errors, reverse=True)
    assert capsys.readouterr().out in (ROOT / "README.md").read_text(encoding="utf-8")
    assert plt.imread("ecg.png").shape == plt.imread(ROOT / "docs" / "guide" / "ecg.png").shape


def test_the_citation_has_this_version():
    assert f"\nversion: {eb.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_code_in_the_docs_runs_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(page)
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_every_departure_and_public_name_is_documented():
    departures = (ROOT / "docs" / "notes" / "departures.md").read_text(encoding="utf-8")
    assert [key for key in DEPARTURES if f"`{key}`" not in departures] == []
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    listed = re.findall(r"^   ([\w.]+)$", reference, re.MULTILINE)
    shown = {name.rpartition(".")[2] for name in listed}
    for name in listed:
        shown.update(getattr(getattr(eb, name, None), "__all__", []))
    assert set(eb.__all__) <= shown
    modules = {"baselines", "interop", "likelihoods", "rbase", "wavelets"}
    assert modules | {f"rpackages.{name}" for name in eb.rpackages.__all__} <= set(listed)


def test_the_commands_in_the_docs_have_the_options_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    lines = re.findall(r"^(?:\$ )?ebayesthresh ((?:shrink|denoise|check) .*)", text, re.MULTILINE)
    assert lines
    for name, *words in map(shlex.split, lines):
        known = {option for each in command.commands[name].params for option in each.opts}
        assert {word for word in words if re.match("--?[a-z]", word)} <= known


def test_a_claim_reproduces_only_if_every_part_does():
    verdicts = [Claim("", "", "", parts).verdict for parts in ([1, 1], [1, 0], [0, 0])]
    assert verdicts == ["yes", "in part", "no"]
    claim = johnstone_silverman.printed("", "", "3.91 0.00 236", [3.904, -0.001, 236.4])
    assert claim.parts == [False, True, True]


@pytest.mark.parametrize("script", [johnstone_silverman, madrid_padilla_prostate, xu])
def test_a_papers_results_have_the_notes_of_their_script(script):
    page = ROOT / "benchmarks" / "results" / f"{script.__name__.rpartition('.')[2]}.md"
    assert script.NOTES.format(count=12_600).strip() in page.read_text(encoding="utf-8")
