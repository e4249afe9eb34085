"""Where batches run: this process, local processes, or a Dask cluster."""

import logging
import math
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import closing, contextmanager
from typing import Any, Protocol, Self, TypeVar, cast

import loky

from homqec.core.errors import InputError, import_extra
from homqec.core.workers import start_executor, worker_count
from homqec.experiments.sampling.prepared import forget_prepared

_SCHEDULER_LOST = (
    "The Dask scheduler went away, or cancelled the run's work. The counts so far are safe; once "
    "it is up, run the same command again to carry on."
)
_PRELOADED = ("homqec.experiments.sampling.batches", "pymatching")


_Result = TypeVar("_Result")
_Result_co = TypeVar("_Result_co", covariant=True)


class Future(Protocol[_Result_co]):
    def add_done_callback(self, callback: Callable[[Self], object], /) -> None: ...

    def result(self) -> _Result_co: ...


class Pool(Protocol):
    local_cores: int  # How many of this machine's cores the run may use.
    deadline: float  # On the monotonic clock. Nothing is waited for after it.

    def slots(self) -> int:
        """How many batches can run at once."""

    def submit(self, task: Callable[[], _Result]) -> Future[_Result]:
        """Run `task()` on some worker."""

    def lost_worker(self, error: BaseException) -> bool:
        """Whether a future failed through no fault of its own, and can be submitted again."""

    def close(self) -> None:
        """Stop the workers that are ours to stop."""


class InlinePool:
    local_cores, deadline = 1, math.inf

    def slots(self) -> int:
        return 1

    def submit(self, task: Callable[[], _Result]) -> Future[_Result]:
        done: futures.Future[_Result] = futures.Future()
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # As a worker does.
            done.set_result(task())
        return done

    def lost_worker(self, error: BaseException) -> bool:
        return False

    def close(self) -> None:
        forget_prepared()


class LocalPool:
    deadline = math.inf

    def __init__(self, workers: int) -> None:
        self.local_cores = workers
        self._executor = start_executor(self.local_cores, _PRELOADED)

    def slots(self) -> int:
        return self.local_cores

    def submit(self, task: Callable[[], _Result]) -> Future[_Result]:
        try:
            return cast(Future[_Result], self._executor.submit(task))
        except loky.BrokenProcessPool:
            self.close()
            self._executor = start_executor(self.local_cores, _PRELOADED)
            return cast(Future[_Result], self._executor.submit(task))

    def lost_worker(self, error: BaseException) -> bool:
        return isinstance(error, loky.BrokenProcessPool)

    def close(self) -> None:
        self._executor.shutdown(wait=True, kill_workers=True)


class DaskPool:
    deadline = math.inf

    def __init__(self, client: Any) -> None:
        self._client, self.local_cores = client, 1
        self._slots, self._counted = 0, -float("inf")

    def slots(self) -> int:
        if time.monotonic() - self._counted > 2:  # Workers come and go.
            with self._connected():
                self._slots, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            if not self._slots:
                warnings.warn(
                    "The Dask scheduler has no workers yet; waiting for some.", stacklevel=2
                )
        return max(1, self._slots)

    def submit(self, task: Callable[[], _Result]) -> Future[_Result]:
        with self._connected():
            return cast(Future[_Result], self._client.submit(task, pure=False))

    def lost_worker(self, error: BaseException) -> bool:
        cut_off = type(error).__name__ == "CommClosedError" or self._client.status != "running"
        if cut_off or isinstance(error, futures.CancelledError):
            raise ConnectionError(_SCHEDULER_LOST) from None
        return type(error).__name__ == "KilledWorker"

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise ConnectionError(_SCHEDULER_LOST) from None
            raise

    def close(self) -> None:
        pass


@contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """A lost scheduler makes the client log several, beside our one message."""

    def has_none(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logs = [logging.getLogger(f"distributed.{name}") for name in ("batched", "client", "core")]
    for log in logs:
        log.addFilter(has_none)
    try:
        yield
    finally:
        for log in logs:
            log.removeFilter(has_none)


@contextmanager
def open_pool(workers: int | None, scheduler: object) -> Iterator[Pool]:
    """`scheduler` is an address, a Dask client (which is left open), or None for local workers."""
    if scheduler is None:
        count = worker_count(workers)
        with closing(LocalPool(count) if count > 1 else InlinePool()) as pool:
            yield pool
    elif workers is not None:
        raise InputError("Give workers or a scheduler, not both: a Dask cluster has its own.")
    elif isinstance(scheduler, str):
        distributed = import_extra("distributed", "cluster", "Running on a Dask cluster")
        try:
            client = distributed.Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with _without_dasks_tracebacks(), closing(client):
            yield DaskPool(client)
    elif hasattr(scheduler, "nthreads"):
        yield DaskPool(scheduler)
    else:
        raise InputError("scheduler must be an address such as tcp://HOST:8786, or a Dask client.")
