import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, and threads of BLAS would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Kernels and schedules are shared between tests, and kept out of the user's own cache.
os.environ.setdefault(
    "HOMQEC_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "homqec")
)

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _one_core(request, monkeypatch):
    """Starting workers takes longer than a quick test's sampling. The tests of sampling, and the
    slow ones of the commands and the manual, keep the default.
    """
    is_users_view = request.path.parent.name in ("api", "tests")
    is_short = not (request.node.get_closest_marker("slow") and is_users_view)
    if is_short and request.path.parent.name != "sampling":
        monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and gives its exit code, output and errors."""
    from homqec.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return (ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def no_report(monkeypatch):
    """For tests of a folder's counts, which take far less time than its plots."""
    monkeypatch.setattr("homqec.experiments.results.publish", lambda *_: None)
