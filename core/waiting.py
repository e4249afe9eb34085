"""Telling the user why nothing seems to happen."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_PATIENCE = 2  # Seconds that pass without a word.


@cache  # Once is enough.
def _tell(message: str) -> None:
    logging.getLogger("homqec").warning("%s", message)


@contextmanager
def explaining_the_wait(message: str) -> Iterator[None]:
    timer = threading.Timer(_PATIENCE, _tell, [message])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
