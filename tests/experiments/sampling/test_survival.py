"""Runs in processes of their own, which are then disturbed."""

import errno
import fcntl
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import psutil
import pytest
from support import counts, run

import homqec
from homqec.core.locks import locked
from homqec.core.workers import start_executor

CONFIG = """
seed = 7
max_shots = 150_000
max_errors = 20_000
[[sweep]]
codes = ["toric(d=6)", "toric(d=10)"]
noise = "bit_flip"
p = [0.06, 0.08, 0.12]
"""
RUN = [sys.executable, "-m", "homqec", "run", "a.toml", "-o", "out"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    file = tmp_path_factory.mktemp("clean") / "a.toml"
    file.write_text(CONFIG)
    return counts(homqec.run(file, file.with_name("out"), workers=1, progress=False))


@pytest.fixture(autouse=True)
def _config(_own_folder):
    Path("a.toml").write_text(CONFIG)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def rows():
    return Path("out/stats.csv").read_bytes().count(b"\n") if Path("out/stats.csv").exists() else 0


@contextmanager
def started(command, **options):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def sampling(*options):
    """A run that has stored a few more batches."""
    before = rows()
    # A shell has its background jobs ignore Ctrl-C, and their children inherit that.
    interruptible = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with started([*RUN, *options], preexec_fn=interruptible) as process:
        wait_until(lambda: rows() > before + 8)
        yield process


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
def test_killed_three_times_and_interrupted(undisturbed, cli):
    for ending in (signal.SIGKILL, signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        with sampling("--workers", "2") as process:
            workers = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(ending)
            assert process.wait(60) == (130 if ending == signal.SIGINT else -signal.SIGKILL)
        assert len(workers) >= 2
        wait_until(lambda workers=workers: not any(map(is_alive, workers)))
    assert counts(homqec.read_stats("out")) != undisturbed
    assert cli(*RUN[3:], "--workers", 2)[0] == 0
    assert counts(homqec.read_stats("out")) == undisturbed


@pytest.mark.slow
def test_a_dead_worker_and_a_second_run(undisturbed, cli):
    with sampling("--workers", "2") as process:
        process.send_signal(signal.SIGSTOP)
        code, _, errors = cli(*RUN[3:])
        children = psutil.Process(process.pid).children()
        next(child for child in children if "popen_loky" in " ".join(child.cmdline())).kill()
        process.send_signal(signal.SIGCONT)
        assert process.wait(120) == 0
    assert (code, "Another run" in errors) == (2, True)
    assert counts(homqec.read_stats("out")) == undisturbed


@pytest.mark.slow
def test_a_full_disk(undisturbed, cli):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    full = subprocess.run(RUN, preexec_fn=limit_files, capture_output=True, text=True)
    assert full.returncode == 1
    assert "counts so far are safe" in full.stderr
    assert "Traceback" not in full.stderr
    assert cli(*RUN[3:])[0] == 0
    assert counts(homqec.read_stats("out")) == undisturbed


def dask_cluster(stack, workers):
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", os.path.abspath("scheduler.json")]
    Path("elsewhere").mkdir()
    scheduler = stack.enter_context(started([*dask, "scheduler", "--port", "0", *local]))
    worker = [*dask, "worker", "--nthreads", "1", "--no-nanny", *local]
    return scheduler, [
        stack.enter_context(started(worker, cwd="elsewhere")) for _ in range(workers)
    ]


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(undisturbed):
    from distributed import Client

    with ExitStack() as stack:
        _, workers = dask_cluster(stack, workers=2)
        client = stack.enter_context(Client(scheduler_file="scheduler.json", timeout=60))
        client.wait_for_workers(2, timeout=60)
        with sampling("--scheduler", client.scheduler.address) as process:
            workers[0].kill()
            assert process.wait(120) == 0
        through_client = homqec.run("a.toml", "other", scheduler=client, progress=False)
        question = "toric(3)", "bit_flip", 1e-3
        options = {"method": "splitting", "shots": 100_000}
        split = homqec.rare(*question, scheduler=client, **options)
    assert split.rate[0] == homqec.rare(*question, workers=1, **options).rate[0] > 0
    assert counts(homqec.read_stats("out")) == counts(through_client) == undisturbed
    assert not list(Path("elsewhere").iterdir())


@pytest.mark.slow
def test_a_script_without_a_main_guard():
    Path("script.py").write_text(
        "import homqec\nprint('once')\n"
        "sweep = {'codes': ['toric(3)'], 'noise': 'bit_flip', 'p': 0.1}\n"
        "print(homqec.run({'sweep': sweep, 'max_shots': 100}, workers=2).shots[0])\n"
    )
    assert subprocess.check_output([sys.executable, "script.py"]).split() == [b"once", b"100"]


@pytest.mark.slow
def test_one_worker_runs_inside_a_daemonic_process():
    Path("script.py").write_text(
        "import multiprocessing, homqec\n"
        "def shots(workers):\n"
        "    sweep = {'codes': ['toric(3)'], 'noise': 'bit_flip', 'p': 0.1}\n"
        "    config = {'sweep': sweep, 'max_shots': 100}\n"
        "    return homqec.run(config, f'out{workers}', workers=workers).shots[0]\n"
        "if __name__ == '__main__':\n"
        "    print(*multiprocessing.Pool(1).map(shots, [1, None]))\n"
    )
    assert subprocess.check_output([sys.executable, "script.py"]).split() == [b"100", b"100"]


@pytest.mark.slow
def test_a_worker_that_grows_is_kept():
    def grow():
        vars(sys).setdefault("ballast", []).append(b"x" * 200_000_000)
        time.sleep(1.05)  # loky looks once a second.
        return os.getpid()

    executor = start_executor(1)
    try:
        assert len({executor.submit(grow).result() for _ in range(4)}) == 1
    finally:
        executor.shutdown(kill_workers=True)


@pytest.mark.parametrize("reason", [errno.ENOSYS, errno.ENOLCK])
@pytest.mark.slow
def test_a_file_system_without_flock(reason, monkeypatch):
    def refuse(*_):
        raise OSError(reason, os.strerror(reason))

    monkeypatch.setattr(fcntl, "flock", refuse)
    killed = (
        "import os, pathlib; from homqec.core import locks; locks._has_flock = lambda _: False\n"
        "with locks.locked(pathlib.Path('out')): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", killed], check=True)
    assert len(list(Path("out").iterdir())) == 1
    with locked(Path("out")), pytest.raises(homqec.InputError, match="Another run"):
        run("out")
    assert list(run("out").shots) == [3000] * 4


@pytest.mark.slow
def test_a_scheduler_that_goes_away(undisturbed, cli):
    from distributed import Client

    with ExitStack() as stack:
        scheduler, _ = dask_cluster(stack, workers=1)
        with Client(scheduler_file="scheduler.json", timeout=60) as client:
            client.wait_for_workers(1, timeout=60)
            address = client.scheduler.address
        with started([*RUN, "--scheduler", address], stderr=subprocess.PIPE, text=True) as process:
            wait_until(lambda: rows() > 8)
            scheduler.kill()
            errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (1, False), errors
    assert "counts so far are safe" in errors
    assert cli(*RUN[3:])[0] == 0
    assert counts(homqec.read_stats("out")) == undisturbed
