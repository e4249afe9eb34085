"""Sampling points up to their limits, with the same counts however the work is shared out.

Batches may finish in any order, but they are counted and stored in the order of their stream, and
whatever lies past the stop is thrown away. So the stored counts are always a prefix of the final.
"""

from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeAlias

from homqec.experiments.plan.points import Point
from homqec.experiments.sampling.batches import run_batch
from homqec.experiments.sampling.dispatch import Dispatcher
from homqec.experiments.sampling.display import Display
from homqec.experiments.sampling.pools import Pool
from homqec.experiments.store.batch import Batch
from homqec.experiments.store.counts import Store


class Request(NamedTuple):
    point: Point
    max_shots: int
    max_errors: int


class Tally(NamedTuple):
    shots: int  # Those that postselection kept, and at least 1.
    errors: int


# Yields requests, and is sent their tallies before it yields the next.
Stages: TypeAlias = Generator[list[Request], list[Tally], None]


class _Stream:
    """How far one request has got."""

    def __init__(self, request: Request, seed: int, store: Store) -> None:
        self.point, self.max_shots, self.max_errors = request
        self.shots = self.errors = self.discards = 0
        self.finished_early: dict[int, Batch] = {}
        self._seed, self._store = seed, store
        self._claimed = 0
        self.advance()

    @property
    def done(self) -> bool:
        if self.shots >= self.max_shots:
            return True
        # A batch that an earlier, lower max_shots cut in two is no place to stop.
        return (
            self.errors >= self.max_errors
            and self.point.job.batch_around(self.shots)[0] == self.shots
        )

    @property
    def progress(self) -> float:
        return (
            1.0
            if self.done
            else min(1.0, max(self.shots / self.max_shots, self.errors / self.max_errors))
        )

    @property
    def can_claim(self) -> bool:
        return not self.done and self._claimed < self.max_shots

    @property
    def needs_more(self) -> bool:
        """Whether the batches under way will probably leave it short of `max_errors`."""
        return (
            self._claimed == self.shots
            or (self.errors + 1) * self._claimed < self.max_errors * self.shots
        )

    def _stored(self, start: int) -> Batch | None:
        return self._store.batch_at(self.point.strong_id, self._seed, start)

    def claim(self) -> tuple[int, int]:
        start = self._claimed
        stop = self._claimed = min(self.point.job.batch_around(start)[1], self.max_shots)
        self._skip_stored()
        return start, stop

    def _skip_stored(self) -> None:
        while batch := self._stored(self._claimed):
            self._claimed = batch.stop

    def advance(self) -> None:
        while not self.done:
            if batch := self.finished_early.pop(self.shots, None):
                self._store.append(self.point, batch)
            elif not (batch := self._stored(self.shots)):
                break
            self.shots, self.errors = batch.stop, self.errors + batch.errors
            self.discards += batch.discards
        self._skip_stored()


def collect(
    requests: Sequence[Request], seed: int, store: Store, pool: Pool, show: Callable[[float], None]
) -> list[Tally]:
    """Sample what `store` lacks. `show` is told how many points' worth of work is done."""
    streams = [_Stream(request, seed, store) for request in requests]
    unfinished = [stream for stream in streams if not stream.done]
    running: Dispatcher[_Stream, Batch] = Dispatcher(pool)

    def submit(stream: _Stream) -> None:
        point = stream.point
        subject = f"{point.label.code} with {point.decoder}"
        running.submit(stream, subject, partial(run_batch, point.job, seed, *stream.claim()))

    def fill() -> None:
        # Early points go first, so that each worker needs few decoders at a time. A batch that may
        # turn out not to be needed is run only on a worker that would otherwise idle.
        slots = pool.slots()
        for stream in unfinished:
            while len(running) < 2 * slots and stream.can_claim and stream.needs_more:
                submit(stream)
        for stream in unfinished:
            while len(running) < slots and stream.can_claim:
                submit(stream)

    while unfinished:
        fill()
        show(len(streams) - len(unfinished) + sum(stream.progress for stream in unfinished))
        if (finished := running.next_result()) is None:
            continue
        stream, batch = finished
        stream.finished_early[batch.start] = batch
        stream.advance()
        if stream.done and stream in unfinished:
            unfinished.remove(stream)
    show(len(streams))
    return [Tally(max(stream.shots - stream.discards, 1), stream.errors) for stream in streams]


def sample(
    stages: Sequence[Stages], seed: int, store: Store, pool: Pool, display: Display
) -> list[Point]:
    """Run the next stage of every sweep together, until none has any left. Returns the points."""
    pending = {stage: next(stage) for stage in stages}
    points: dict[str, Point] = {}
    while pending:
        requests = [request for asked in pending.values() for request in asked]
        display.begin(f"Sampling {len(requests)} points", len(requests))
        tallies = iter(collect(requests, seed, store, pool, display.show))
        points |= {request.point.strong_id: request.point for request in requests}
        for stage in list(pending):
            own = [next(tallies) for _ in pending.pop(stage)]
            with suppress(StopIteration):
                pending[stage] = stage.send(own)
    return list(points.values())
