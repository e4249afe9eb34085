"""Runs the examples in the README, the docs and the docstrings.

In a page, `pycon` blocks are doctests, each line of an `sh` block is a command, and a block whose
first line is a comment with a file's name is saved as that file. `bash` and `python` blocks without
one need another machine or a fresh environment, and are not run.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest

import homqec

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("results/atlas/*.md")),
]
LONG = ("README.md", "tutorial.md", "configs.md", "statistics.md", "rare.md", "knots.md")
LONG += ("evaluate.md", "devices.md", "logic.md", "circuits.md")
OPTIONS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
HAMMING = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]


def page_case(page):
    name = str(page.relative_to(ROOT))
    return pytest.param(page, id=name, marks=[pytest.mark.slow] if page.name in LONG else [])


@pytest.mark.parametrize("page", [page_case(page) for page in PAGES])
def test_page(page, cli):
    text, names = page.read_text(), {}
    np.savez("mine.npz", hx=HAMMING, hz=HAMMING)  # The README's reader brings this.
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if file := re.match(r"# (\S+\.\w+)\n", block):
            Path(file[1]).write_text(block)
        elif kind == "sh":
            for program, *arguments in (
                shlex.split(line, comments=True) for line in block.splitlines()
            ):
                code, _, errors = cli(*arguments)
                assert (program, code) == ("homqec", 0), errors
        elif kind == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert (
                not doctest.DocTestRunner(optionflags=OPTIONS)
                .run(example, clear_globs=False)
                .failed
            )
            names = example.globs


@pytest.mark.slow
def test_docstrings():
    modules = (found.name for found in pkgutil.walk_packages(homqec.__path__, "homqec."))
    results = [doctest.testmod(importlib.import_module(m), optionflags=OPTIONS) for m in modules]
    assert sum(result.attempted for result in results) > 10
    assert not any(result.failed for result in results)


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs" / "python.md").read_text()
    packages = (homqec, homqec.codes, homqec.circuits, homqec.noise, homqec.decoders, homqec.knots)
    names = [name for package in packages for name in package.__all__]
    assert [name for name in names if not re.search(rf"`(homqec\.)?{name}\b", text)] == []


@pytest.mark.slow
def test_the_quickstart_with_few_shots():
    config = homqec.example("quickstart")
    for sweep in config.sweep:
        sweep.max_shots, sweep.p = 64, sweep.p[:1]
    config.name = None
    table = homqec.run(config, progress=False)
    families = {spec.partition("(")[0] for spec in table.code}
    assert {"khovanov_unlink", "toric", "hyperbolic_color", "planar_disc"} < families
    assert "sd6" in set(table.noise)


@pytest.mark.slow
def test_the_notebook():
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    shown = str([cell.get("outputs") for cell in notebook.cells])
    for expected in (
        "<th>crossings",
        "image/png",
        "size crossing",
        "size scaling",
        "corrected: True",
    ):
        assert expected in shown


def test_users_text_stays_text_in_a_notebook():
    for code in (homqec.CSSCode([[1, 1]], [[1, 1]]), homqec.StabilizerCode(["XZ"])):
        code.spec = "<b>"
        assert "&lt;b&gt;" in code._repr_html_()


def test_the_citation_has_the_version():
    assert f"\nversion: {homqec.__version__}\n" in (ROOT / "CITATION.cff").read_text()
