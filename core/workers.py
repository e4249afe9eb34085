"""Worker processes that need no `__main__` guard and never outlive their parent."""

import ctypes
import importlib
import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar, cast

from homqec.core.errors import InputError, integer
from homqec.core.lazy import importing

if TYPE_CHECKING:
    from loky import ProcessPoolExecutor as Executor

T = TypeVar("T")

MAX_WORKERS = 1_024
_SINGLE_THREADED = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
_PR_SET_PDEATHSIG = 1


def available_cores() -> int:
    """Honours CPU affinity and container quotas, as batch schedulers set them."""
    from loky import cpu_count

    return int(cpu_count())


def worker_count(workers: int | None) -> int:
    """With 1, the work is done in this process. A daemonic one can start no others."""
    daemonic = multiprocessing.current_process().daemon
    if workers is None:
        return 1 if daemonic else available_cores()
    if integer("workers", workers, 1, MAX_WORKERS) > 1 and daemonic:
        raise InputError(
            "A daemonic process, such as a Pool's, cannot start workers. Use workers=1."
        )
    return int(workers)


def _start_worker(parent: int, modules: Sequence[str]) -> None:
    # loky takes 300 MB of growth for a leak and restarts the worker, but decoders are that large.
    vars(importlib.import_module("loky.process_executor"))["_MAX_MEMORY_LEAK_SIZE"] = math.inf
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    warnings.simplefilter("ignore", UserWarning)  # The parent gave these while planning.
    logging.getLogger("homqec").setLevel(logging.ERROR)  # It speaks of compiling, too.
    if sys.platform == "linux":  # Works even while a decoder holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    with importing():
        for module in modules:
            importlib.import_module(module)


def start_executor(workers: int, modules: Sequence[str] = ()) -> "Executor":
    """loky's executor, which unlike multiprocessing's does not import the user's script again."""
    import loky

    executor = loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(), modules), env=_SINGLE_THREADED
    )
    executor.submit(int)  # Workers start on the first job.
    return cast("Executor", executor)


_inherited_tasks: list[Callable[[], object]] = []


def _run_inherited(index: int) -> object:
    return _inherited_tasks[index]()


def run_forked(tasks: Sequence[Callable[[], T]], cores: int) -> list[T]:
    """The results of short tasks, from copies of this process, which need import nothing.

    Forking is safe only on Linux and without other threads; otherwise the tasks run here in turn.
    """
    from concurrent.futures import ProcessPoolExecutor

    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    if min(cores, len(tasks)) < 2 or sys.platform != "linux" or not alone:
        return [task() for task in tasks]
    context, start = multiprocessing.get_context("fork"), (os.getpid(), ())
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # BLAS's threads.
        try:
            pool = ProcessPoolExecutor(min(cores, len(tasks)), context, _start_worker, start)
        except (OSError, NotImplementedError):  # A container without shared memory.
            return [task() for task in tasks]
        try:
            _inherited_tasks[:] = tasks
            return cast(list[T], list(pool.map(_run_inherited, range(len(tasks)))))
        finally:
            pool.shutdown(cancel_futures=True)
            _inherited_tasks.clear()
