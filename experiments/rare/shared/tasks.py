"""Rare-event tasks on a pool. In a folder each result is kept, so that a stopped run carries on."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from pydantic import TypeAdapter

from homqec.core.cache import source_digest
from homqec.core.files import write_file
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.shared.counts import Count
from homqec.experiments.sampling.collector import Request, collect
from homqec.experiments.sampling.dispatch import Dispatcher
from homqec.experiments.sampling.display import Display
from homqec.experiments.sampling.pools import Pool
from homqec.experiments.store.counts import Store

T = TypeVar("T")

UNFINISHED = "rare-unfinished"
# All that can change a task's result. The circuit itself is in the key.
_FOLDERS = ("algebra", "codes", "core", "decoders", "experiments")
_LIBRARIES = ("ldpc", "numpy", "pymatching", "scipy", "stim")


def _where(point: Point) -> str:
    p, factor = point.label.p, point.job.noise_factor
    words = "" if p is None else f" at p = {p:g}"
    return words if factor == 1 else f"{words}, with noise {factor:g} times as strong"


@dataclass
class Tasks:
    """Those of one curve. Their results go to `folder`, and their counts to `store`."""

    subject: str
    seed: int
    folder: Path | None
    store: Store
    pool: Pool
    display: Display

    @cached_property
    def _code(self) -> tuple[str, ...]:
        return source_digest(*_FOLDERS), *map(version, _LIBRARIES)

    def _file(self, name: str, number: int) -> Path | None:
        if self.folder is None:
            return None
        digest = hashlib.sha256(f"{self._code}:{name}:{number}".encode()).hexdigest()
        return self.folder / f"{digest[:32]}.json"

    def tell(self, point: Point, text: str) -> None:
        self.display.tell(f"{self.subject}{_where(point)}: {text}")

    def count(self, point: Point, max_shots: int, max_errors: int) -> Count:
        known = Count.stored(point, self.store, self.seed, max_shots)
        so_far = f"; so far {known.as_rate().text}" if known.failures else ""
        self.display.begin(f"Rare events of {self.subject}: counting{_where(point)}{so_far}")
        request = Request(point, max_shots, max_errors)
        (tally,) = collect([request], self.seed, self.store, self.pool, self.display.show)
        return Count.stored(point, self.store, self.seed, tally.shots)

    def seeded(
        self,
        step: str,
        point: Point,
        kind: type[T],
        work: Callable[[tuple[int, ...]], T],
        numbers: range,
        shown: str = "",
    ) -> list[T]:
        """Each task's seed depends on the step, the point and its number alone."""
        name = f"{step} {point.strong_id}"
        stream = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
        tasks = [partial(work, (self.seed, stream, number)) for number in numbers]
        return self.run(f"{step}{_where(point)}{shown}", kind, tasks, name, numbers.start)

    def run(
        self,
        step: str,
        kind: type[T],
        work: Sequence[Callable[[], T]],
        name: str | None = None,
        first: int = 0,
    ) -> list[T]:
        """The results in order. `step` is shown; it or `name` tells these tasks from all others."""
        self.display.begin(f"Rare events of {self.subject}: {step}", len(work))
        adapter, results = TypeAdapter(kind), {}
        files = [self._file(name or step, first + index) for index in range(len(work))]
        for index, file in enumerate(files):
            if file:
                with suppress(OSError, ValueError):  # A damaged result is only worked out again.
                    results[index] = adapter.validate_json(file.read_bytes())
        waiting = [index for index in reversed(range(len(work))) if index not in results]
        running: Dispatcher[int, T] = Dispatcher(self.pool)
        while waiting or running:
            while waiting and len(running) < self.pool.slots():
                index = waiting.pop()
                running.submit(index, self.subject, work[index])
            if finished := running.next_result():
                index, results[finished[0]] = finished
                if file := files[index]:
                    write_file(file, adapter.dump_json(results[index]))
                if len(work) > 1:
                    self.display.show(len(results))
        return [results[index] for index in range(len(work))]
