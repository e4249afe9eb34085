import re
import runpy
import sys
import tomllib
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_wheel_holds_every_package():
    """setuptools cannot find packages whose top level is spread over several folders."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    folders = {file.parent.name for file in ROOT.glob("*/__init__.py")}
    assert folders == set(settings["package-dir"].values())
    found = {
        ".".join([package, *file.parent.relative_to(ROOT / folder).parts])
        for package, folder in settings["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(settings["packages"])


def project_name(text):
    return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", text)[0]).lower()


def test_every_package_that_the_source_imports_is_declared():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, extras = settings["project"], settings["project"]["optional-dependencies"]
    requirements = project["dependencies"] + extras["cluster"] + extras["knots"]
    declared = set(map(project_name, requirements))
    declared |= set(re.findall(r"dask\[(distributed)\]", " ".join(requirements)))
    imported = set()
    for folder in settings["tool"]["setuptools"]["package-dir"].values():
        for file in (ROOT / folder).rglob("*.py"):
            text = file.read_text(encoding="utf-8")
            for line in re.findall(r"(?m)^ *((?:from [\w.]+ import|import [\w.]+)\b.*)", text):
                imported.add(line.split()[1].split(".")[0].rstrip(","))
    third_party = imported - set(sys.stdlib_module_names) - {"homqec"}
    assert {"numba", "llvmlite", "fontTools"} <= third_party
    # Each of these is installed under its own name, so no table of distributions is needed.
    assert {name for name in third_party if project_name(name) not in declared} == set()


def test_numba_has_an_upper_bound_that_allows_the_installed_version():
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (numba,) = (line for line in requirements if project_name(line) == "numba")
    bound, installed = re.search(r"<0\.(\d+)", numba)[1], metadata.version("numba").split(".")[1]
    assert int(installed) < int(bound)


def test_uv_keeps_to_the_index_that_pip_is_set_to():
    settings_for_uv = runpy.run_path(str(ROOT / "tools/install.py"))["settings_for_uv"]
    listed = ":env:.index-url='file:///b?x=1'\nglobal.index-url='file:///a'\nglobal.timeout='9'\n"
    assert settings_for_uv(listed) == {"UV_DEFAULT_INDEX": "file:///b?x=1"}
    assert settings_for_uv(listed + "install.no-index='true'\n") is None
    assert settings_for_uv("") == {}
