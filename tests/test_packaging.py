import runpy
import tomllib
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


def test_uv_keeps_to_the_index_that_pip_is_set_to():
    settings_for_uv = runpy.run_path(str(ROOT / "tools/install.py"))["settings_for_uv"]
    listed = ":env:.index-url='file:///b?x=1'\nglobal.index-url='file:///a'\nglobal.timeout='9'\n"
    assert settings_for_uv(listed) == {"UV_DEFAULT_INDEX": "file:///b?x=1"}
    assert settings_for_uv(listed + "install.no-index='true'\n") is None
    assert settings_for_uv("") == {}
