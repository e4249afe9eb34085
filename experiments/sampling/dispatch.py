"""Tasks on a pool, run again where their worker dies."""

import queue
import time
import warnings
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from homqec.experiments.sampling.pools import Future, Pool

_TRIES = 4

_Tag = TypeVar("_Tag")
_Result = TypeVar("_Result")


class OutOfTimeError(Exception):
    """The pool's deadline has passed."""


class _Task(NamedTuple, Generic[_Tag, _Result]):
    tag: _Tag
    subject: str
    work: Callable[[], _Result]
    attempt: int


class Dispatcher(Generic[_Tag, _Result]):
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._running: dict[Future[_Result], _Task[_Tag, _Result]] = {}
        self._finished: queue.SimpleQueue[Future[_Result]] = queue.SimpleQueue()

    def __len__(self) -> int:
        return len(self._running)

    def submit(
        self, tag: _Tag, subject: str, work: Callable[[], _Result], attempt: int = 1
    ) -> None:
        """`tag` comes back with the result, and `subject` names the task in an error."""
        future = self._pool.submit(work)
        self._running[future] = _Task(tag, subject, work, attempt)
        future.add_done_callback(self._finished.put)

    def next_result(self) -> tuple[_Tag, _Result] | None:
        """None if there is none within a second, so that the caller can notice new workers."""
        if time.monotonic() > self._pool.deadline:
            raise OutOfTimeError
        try:
            future = self._finished.get(timeout=1)
        except queue.Empty:
            return None
        task = self._running.pop(future)
        try:
            return task.tag, future.result()
        except Exception as error:
            if not self._pool.lost_worker(error):
                raise
            if task.attempt == _TRIES:
                raise ChildProcessError(
                    f"Workers died {_TRIES} times on {task.subject}; memory may be short, so try "
                    "fewer workers. The counts so far are safe."
                ) from error
            warnings.warn("A worker died; its batches are being run again.", stacklevel=2)
            self.submit(task.tag, task.subject, task.work, task.attempt + 1)
            return None
