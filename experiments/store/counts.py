"""Counts by point, with each batch once."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, BinaryIO

from homqec.experiments.store.batch import Batch, Flips, GaveUp, OutcomeErrors, most_named
from homqec.experiments.store.gap_counts import GapCounts
from homqec.experiments.store.sinter_csv import HEADER, Row

if TYPE_CHECKING:
    from homqec.experiments.plan.points import Point


@dataclass(frozen=True)
class Total:
    """The sum of one point's counts."""

    strong_id: str
    decoder: str
    metadata: object
    shots: int
    errors: int
    discards: int
    seconds: float
    decode_seconds: float | None
    flips: Flips
    gaps: GapCounts = field(default_factory=GapCounts)
    gave_up: GaveUp = field(default_factory=GaveUp)
    outcome: OutcomeErrors = field(default_factory=OutcomeErrors)


@dataclass
class Record:
    """Everything known of one point."""

    strong_id: str
    decoder: str
    metadata: object
    batches: dict[tuple[int, int], Batch] = field(default_factory=dict)  # By seed and start.
    anonymous: list[Row] = field(default_factory=list)

    def distinct_batches(self) -> Iterator[Batch]:
        """Batches that share no shot. Runs with other limits may have cut a stream differently."""
        reached: dict[int, int] = {}
        for _, batch in sorted(self.batches.items()):
            if batch.start >= reached.get(batch.seed, 0):
                reached[batch.seed] = batch.stop
                yield batch

    def rows(self) -> list[Row]:
        batches, point = (
            list(self.distinct_batches()),
            (self.strong_id, self.decoder, self.metadata),
        )
        early, late = batches[: most_named(batches)], batches[most_named(batches) :]
        named = [Row.of_batches(*point, early, named=True)] if early else []
        return [*self.anonymous, *named, *(Row.of_batches(*point, [b], named=False) for b in late)]

    def total(self) -> Total:
        batches, rows = list(self.distinct_batches()), self.anonymous
        terms: list[Batch | Row] = [*batches, *rows]
        return Total(
            self.strong_id,
            self.decoder,
            self.metadata,
            shots=sum(b.stop - b.start for b in batches) + sum(row.shots for row in rows),
            errors=sum(term.errors for term in terms),
            discards=sum(term.discards for term in terms),
            seconds=sum(term.seconds for term in terms),
            decode_seconds=sum(batch.decode_seconds for batch in batches) if batches else None,
            flips=Flips.sum_of(batch.flips for batch in batches),
            gaps=GapCounts.sum_of(batch.gaps for batch in batches),
            gave_up=GaveUp.sum_of(batch.gave_up for batch in batches),
            outcome=OutcomeErrors.sum_of(batch.outcome for batch in batches),
        )


class Store:
    """Records by strong id, from the least to the most recently added to."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.records: dict[str, Record] = {}
        self._file: BinaryIO | None = None
        for row in rows:
            self.absorb(row)

    def append_to(self, file: BinaryIO) -> None:
        """Write each further batch to this file, too."""
        self._file = file

    def absorb(self, row: Row) -> None:
        # Hand-made files often reuse one id, so anonymous rows must agree on the rest to add up.
        key = (
            row.strong_id
            if row.batches
            else json.dumps([row.strong_id, row.decoder, row.metadata], sort_keys=True)
        )
        record = self.records.pop(key, None) or Record(row.strong_id, row.decoder, row.metadata)
        self.records[key] = record
        if not row.batches:
            record.anonymous.append(row)
        for batch in row.batches:
            known = record.batches.get(batch[:2])
            if known is None or (known.stop, known.flips) < (batch.stop, batch.flips):
                record.batches[batch[:2]] = batch

    def batch_at(self, strong_id: str, seed: int, start: int) -> Batch | None:
        record = self.records.get(strong_id)
        return record.batches.get((seed, start)) if record else None

    def append(self, point: "Point", batch: Batch) -> None:
        # Sinter refuses a file in which one id has two sets of metadata.
        known = self.records.get(point.strong_id)
        metadata = known.metadata if known else point.label.to_json()
        named = not known or len(known.batches) < most_named([batch])
        row = Row.of_batches(point.strong_id, point.decoder, metadata, [batch], named)
        if self._file:
            size, line = self._file.tell(), row.line().encode()
            try:
                while line:
                    line = line[self._file.write(line) :]
            except OSError as error:
                self._file.truncate(size)
                raise OSError(
                    f"Cannot write to {self._file.name}: {error.strerror}. The counts so far are "
                    "safe; run the same command again to carry on."
                ) from None
        self.absorb(row)

    def text(self) -> str:
        return HEADER + "".join(
            row.line() for record in self.records.values() for row in record.rows()
        )
