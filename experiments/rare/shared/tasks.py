"""Rare-event tasks on a pool. In a folder each result is kept, so that a stopped run carries on."""

import hashlib
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from homqec.core.cache import source_digest
from homqec.core.files import write_file
from homqec.experiments.sampling.dispatch import Dispatcher
from homqec.experiments.sampling.display import Display
from homqec.experiments.sampling.pools import Pool

T = TypeVar("T")

UNFINISHED = "rare-unfinished"
# All that can change a task's result. The circuit itself is in the key.
_FOLDERS = ("algebra", "codes", "core", "decoders", "experiments")
_LIBRARIES = ("ldpc", "numpy", "pymatching", "scipy", "stim")


class Tasks:
    """Those of one curve, which `key` tells from every other."""

    def __init__(
        self, key: str, subject: str, folder: Path | None, pool: Pool, display: Display
    ) -> None:
        self._subject, self._pool, self._display = subject, pool, display
        self._folder = folder and folder / UNFINISHED / key[:32]
        self._code = folder and (source_digest(*_FOLDERS), *map(version, _LIBRARIES))

    def _file(self, step: str, index: int) -> Path | None:
        name = hashlib.sha256(f"{self._code}:{step}:{index}".encode()).hexdigest()[:32]
        return self._folder and self._folder / f"{name}.json"

    def run(self, step: str, kind: type[T], work: Sequence[Callable[[], T]]) -> list[T]:
        """The results in order. `step` is shown, and tells these tasks from the curve's others."""
        self._display.begin(f"Rare events of {self._subject}: {step}", len(work))
        adapter, results = TypeAdapter(kind), {}
        for index in range(len(work)):
            if file := self._file(step, index):
                with suppress(OSError, ValueError):  # A damaged result is only worked out again.
                    results[index] = adapter.validate_json(file.read_bytes())
        waiting = [index for index in reversed(range(len(work))) if index not in results]
        running: Dispatcher[int, T] = Dispatcher(self._pool)
        while waiting or running:
            while waiting and len(running) < self._pool.slots():
                index = waiting.pop()
                running.submit(index, self._subject, work[index])
            if finished := running.next_result():
                index, results[finished[0]] = finished
                if file := self._file(step, index):
                    write_file(file, adapter.dump_json(results[index]))
                if len(work) > 1:
                    self._display.show(len(results))
        return [results[index] for index in range(len(work))]

    def forget(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
            with suppress(OSError):  # Other curves may be unfinished.
                self._folder.parent.rmdir()
