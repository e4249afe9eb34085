"""Install the project into a virtual environment: `install.py VENV [EXTRAS]`.

uv takes a third of pip's time, so it goes first. pip does the work wherever uv cannot be had or
fails. Nothing is compiled to bytecode: a run imports few of the files, and compiles those itself.
"""

import ast
import os
import subprocess
import sys
from pathlib import Path

# mypy needs a strict editable install, which is a tree of links.
EDITABLE = ("--config-settings", "editable_mode=strict", "--editable")
# uv reads none of pip's settings, and must not go around a site's mirror or constraints.
UV_NAMES = {
    "index-url": "UV_DEFAULT_INDEX",
    "constraint": "UV_CONSTRAINT",
    "cert": "SSL_CERT_FILE",
    "proxy": "HTTPS_PROXY",
}


def settings_for_uv(pip_config: str) -> dict[str, str] | None:
    """The variables that stand for what `pip config list` prints; None if uv must not be used."""
    found = {}
    for section in ("global.", "install.", ":env:."):  # The later ones overrule.
        for line in pip_config.splitlines():
            if line.startswith(section):
                name, _, value = line.removeprefix(section).partition("=")
                found[name] = " ".join(ast.literal_eval(value).split())
    if "no-index" in found:
        return None
    return {variable: found[name] for name, variable in UV_NAMES.items() if name in found}


def install_with_uv(python: Path, target: str) -> bool:
    """Whether it worked."""
    uv, pip = python.with_name("uv"), (sys.executable, "-m", "pip")
    listed = subprocess.run([*pip, "config", "list"], capture_output=True, text=True)
    settings = None if listed.returncode else settings_for_uv(listed.stdout)
    if settings is None:
        return False
    fetch = [*pip, f"--python={python}", "install", "--no-compile", "--only-binary=:all:", "uv"]
    if not uv.exists() and subprocess.run(fetch, capture_output=True).returncode:
        return False
    command = [str(uv), "pip", "install", "--quiet", f"--python={python}"]
    command += ["--reinstall-package", "homqec"]
    return not subprocess.run(
        [*command, "pip", *EDITABLE, target], env=settings | os.environ
    ).returncode


def install_with_pip(python: Path, target: str) -> int:
    options = ("--quiet", "--no-compile", *EDITABLE, target)
    if not python.with_name("pip").exists():
        subprocess.run([python, "-m", "ensurepip", "--default-pip"])  # It says why if it fails.
    return subprocess.run([python, "-m", "pip", "install", *options]).returncode


def main(venv: str, extras: str | None = None) -> int:
    python, target = Path(venv, "bin", "python"), f".[{extras}]" if extras else "."
    if install_with_uv(python, target):
        return 0
    print("uv could not be used, so pip is installing, which takes longer.", file=sys.stderr)
    return install_with_pip(python, target)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
