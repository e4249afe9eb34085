"""Settling what a config leaves to the model. A stored sweep goes on with what it recorded.

A row is believed only if today's circuit, under the row's decoder, gives the row's `strong_id`.
"""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import stim

from homqec import decoders
from homqec.algebra.dem import Source, error_model
from homqec.core.errors import InputError
from homqec.decoders.interface.decoder import Decoder
from homqec.decoders.interface.gaps import GAP_REVISION
from homqec.decoders.selection import NamedDecoder, as_named, innermost
from homqec.experiments.plan.costs import Cost, try_decoder
from homqec.experiments.plan.labels import Label, StoredPoint


@dataclass(frozen=True)
class Choice:
    """The decoder of one code or file."""

    decoder: NamedDecoder
    cost: Cost
    revision: int
    auto: bool = False
    requested: str | None = None
    replaced: str | None = None  # A recorded decoder that has been corrected, and gives way.
    is_outdated: bool = False  # A new sweep would choose otherwise.

    def labelled(self, label: Label) -> Label:
        return replace(
            label,
            auto=self.auto,
            decoder_revision=self.revision,
            gap_revision=GAP_REVISION * label.counts_gaps,
            requested_decoder=self.requested,
            replaced_decoder=self.replaced,
        )


class Subject(NamedTuple):
    """A code's circuit or a file, with the rows that the folder has of it, latest first."""

    source: Source
    is_graphlike: bool | None  # Of the code; None for a file.
    rows: Sequence[StoredPoint]


def confirmed(
    rows: Iterable[StoredPoint], is_current: Callable[[StoredPoint], bool]
) -> list[StoredPoint]:
    """For each decoder and each way in which it was settled, the first row of today's circuit."""
    found: dict[tuple[object, ...], StoredPoint] = {}
    for row in rows:
        way = row.decoder, row.label.decoder_revision, row.label.requested_decoder, row.label.auto
        if way not in found and is_current(row):
            found[way] = row
    return list(found.values())


def recorded_first(rows: Sequence[Sequence[StoredPoint]]) -> list[int]:
    """The subjects that have rows show what the others are to get."""
    return sorted(range(len(rows)), key=lambda index: not rows[index])


def _is_matching(decoder: NamedDecoder) -> bool:
    return isinstance(innermost(decoder), decoders.matching)


def _model(requested: NamedDecoder, subject: Subject) -> stim.DetectorErrorModel:
    automatic = isinstance(innermost(requested), decoders.auto)
    decompose = subject.is_graphlike is not False if automatic else requested.wants_decomposition
    model = error_model(subject.source, decompose=decompose)
    if not re.search(r"error.* L\d", str(model)) and model.num_errors:
        warnings.warn(
            "No error of this noise flips an observable, so no shot can fail. Bit flips show in "
            'basis "z", and phase flips in basis "x".',
            stacklevel=2,
        )
    return model


class Chooser:
    """Settles one requested decoder for all the codes or files of a sweep."""

    def __init__(self, requested: NamedDecoder) -> None:
        self.requested = requested
        self.name = requested.spec if isinstance(requested, decoders.windowed) else None
        self._kept: list[tuple[NamedDecoder, NamedDecoder]] = []  # Today's choice, and the record.

    def may_own(self, row: StoredPoint) -> bool:
        """Whether the row came from this request, which left something to the model."""
        is_open = isinstance(self.requested, decoders.auto | decoders.windowed)
        return is_open and row.label.is_settled and row.label.requested_decoder == self.name

    def follows(self, row: StoredPoint, today: NamedDecoder, is_corrected: bool) -> bool:
        """Whether the sweep is to go on from one of its own rows."""
        return True

    def at_recorded_revision(
        self, found: Choice, rows: Sequence[StoredPoint], model: stim.DetectorErrorModel
    ) -> Choice:
        """A decoder that has been corrected since those rows may keep its old answers."""
        return found

    def _revision(self, decoder: NamedDecoder, model: stim.DetectorErrorModel) -> int:
        # A windowed request also answers for the sizes that were left to it.
        judge = self.requested if isinstance(self.requested, decoders.windowed) else decoder
        return judge.revision(model) if isinstance(judge, Decoder) else 0

    def choose(self, subject: Subject) -> Choice:
        """Subjects go in the order of `recorded_first`."""
        requested, model = self.requested, _model(self.requested, subject)

        def tried(decoder: NamedDecoder) -> Choice:
            cost = try_decoder(decoder, subject.source, model)
            found = Choice(decoder, cost, self._revision(decoder, model))
            if decoder != requested:
                found = replace(found, auto=True, requested=self.name, is_outdated=decoder != today)
            return self.at_recorded_revision(found, subject.rows, model)

        if not isinstance(requested, decoders.auto | decoders.windowed):
            return tried(requested)
        if (today := requested.choose(model)) == requested:
            return tried(requested)
        for row in sorted(subject.rows, key=lambda row: row.decoder != today.spec):
            try:
                recorded = as_named(row.decoder)
            except InputError:  # Windows around a user's own class have no spec that can be read.
                continue
            is_corrected = isinstance(recorded, decoders.windowed) and (
                self._revision(recorded, model) != row.label.decoder_revision
            )
            if not self.follows(row, today, is_corrected):
                continue
            if is_corrected and recorded != today:
                return replace(tried(today), replaced=row.decoder)
            self._kept.append((today, recorded))
            return replace(tried(recorded), auto=row.label.auto)
        for lent in self._to_lend(today, subject):
            with suppress(InputError):
                return tried(lent)
        return tried(today)

    def _to_lend(self, today: NamedDecoder, subject: Subject) -> Iterator[NamedDecoder]:
        """For a new code in a sweep whose record is not today's choice: its decoders that suit.

        Matching decodes some models badly without refusing them, so it takes the place of matching
        alone, or else of what it replaced on another graphlike code.
        """
        if (
            all(chosen == recorded for chosen, recorded in self._kept)
            or (today, today) in self._kept
        ):
            return
        # Colour matching refuses what it does not suit, so it is tried before a general decoder.
        for chosen, recorded in sorted(
            self._kept, key=lambda pair: (pair[0] != today, pair[1] != decoders.color_matching())
        ):
            is_alike = _is_matching(recorded) == _is_matching(today)
            suits = is_alike or (chosen == today and subject.is_graphlike)
            if suits and not isinstance(recorded, decoders.windowed):
                yield recorded


def told_apart(choices: Sequence[Choice]) -> list[Choice]:
    """The choices for one subject. Requests that come to one decoder each keep their own point."""
    taken = {choice.decoder.spec for choice in choices if choice.auto and not choice.requested}
    apart = []
    for choice in choices:
        is_twin = choice.requested and choice.decoder.spec in taken
        apart.append(replace(choice, auto=False) if is_twin else choice)
        if choice.auto:
            taken.add(choice.decoder.spec)
    return apart
