"""What a worker keeps from one task to the next, such as compiled decoders."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

T = TypeVar("T")

_KEPT, _KEPT_BYTES = 12, 3e9  # The second is the sum of their peaks, which is far above their size.

# What no thread is using, oldest first. A Dask worker may run several tasks at once.
_idle: list[tuple[Hashable, object, int]] = []
_idle_lock = threading.Lock()


@contextmanager
def borrowed(key: Hashable, size: int, prepare: Callable[[], T]) -> Iterator[T]:
    """What an earlier task left under `key`, or else `prepare()`, for this thread alone."""
    with _idle_lock:
        place = next((place for place, entry in enumerate(_idle) if entry[0] == key), None)
        kept = None if place is None else _idle.pop(place)[1]
        while _idle and size + sum(entry[2] for entry in _idle) > _KEPT_BYTES:
            del _idle[0]
    value = prepare() if place is None else cast(T, kept)
    yield value
    with _idle_lock:
        _idle.append((key, value, size))
        del _idle[:-_KEPT]


def forget_prepared() -> None:
    with _idle_lock:
        _idle.clear()
