"""Settling what a config leaves to the model. A stored sweep goes on with what it recorded.

A row is believed only if today's circuit, under the row's decoder, gives the row's `strong_id`.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import stim

from homqec import decoders
from homqec.algebra.dem import Source, error_model
from homqec.core.errors import InputError
from homqec.decoders.interface.decoder import Decoder
from homqec.decoders.selection import NamedDecoder, as_named, innermost
from homqec.experiments.plan import earlier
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
            requested_decoder=self.requested,
            replaced_decoder=self.replaced,
        )


class Subject(NamedTuple):
    """A code's circuit or a file, with the rows that the folder has of it, latest first."""

    source: Source
    is_graphlike: bool | None  # Of the code; None for a file.
    rows: Sequence[StoredPoint]


def confirmed(
    rows: Sequence[StoredPoint], strong_id_today: Callable[[StoredPoint], str]
) -> list[StoredPoint]:
    """For each decoder and each way in which it was settled, the latest row of today's circuit."""
    found: dict[tuple[object, ...], StoredPoint] = {}
    for row in reversed(rows):
        way = row.decoder, row.label.decoder_revision, row.label.requested_decoder, row.label.auto
        if way not in found and strong_id_today(row) == row.strong_id:
            found[way] = row
    return list(found.values())


def recorded_first(rows: Sequence[Sequence[StoredPoint]]) -> list[int]:
    """The subjects that have rows show what the others are to get."""
    return sorted(range(len(rows)), key=lambda index: not rows[index])


def _may_settle_as(requested: NamedDecoder, settled: NamedDecoder) -> bool:
    if not isinstance(requested, decoders.windowed):
        return isinstance(requested, decoders.auto)
    return (
        isinstance(settled, decoders.windowed)
        and (isinstance(requested.inner, decoders.auto) or requested.inner == settled.inner)
        and requested.window in (None, settled.window)
        and requested.commit in (None, settled.commit)
    )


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


def _at_recorded_revision(
    found: Choice, subject: Subject, model: stim.DetectorErrorModel
) -> Choice:
    recorded = {
        row.label.decoder_revision for row in subject.rows if row.decoder == found.decoder.spec
    }
    if (
        found.revision
        and recorded == {0}
        and (old := earlier.before_revision(found.decoder, model))
    ):
        return replace(found, decoder=old, revision=0, is_outdated=True)
    return found


class Chooser:
    """Settles one requested decoder for all the codes or files of a sweep."""

    def __init__(self, requested: NamedDecoder, listed: Sequence[NamedDecoder]) -> None:
        self._requested = requested
        self._windowed = [other for other in listed if isinstance(other, decoders.windowed)]
        self._name = requested.spec if isinstance(requested, decoders.windowed) else None
        self._kept: list[tuple[NamedDecoder, NamedDecoder]] = []  # Today's choice, and the record.

    def may_own(self, row: StoredPoint) -> bool:
        """Whether the row may have come from this request."""
        if not row.label.is_settled:
            return (
                isinstance(self._requested, decoders.ensemble)
                and row.decoder == self._requested.spec
            )
        if row.label.requested_decoder not in (None, self._requested.spec):
            return False
        try:
            return _may_settle_as(self._requested, as_named(row.decoder))
        except InputError:  # Windows around a user's own class have no spec that can be read.
            return False

    def _revision(self, decoder: NamedDecoder, model: stim.DetectorErrorModel) -> int:
        # A windowed request also answers for the sizes that were left to it.
        judge = self._requested if isinstance(self._requested, decoders.windowed) else decoder
        return judge.revision(model) if isinstance(judge, Decoder) else 0

    def choose(self, subject: Subject) -> Choice:
        """Subjects go in the order of `recorded_first`."""
        requested, model = self._requested, _model(self._requested, subject)

        def tried(decoder: NamedDecoder) -> Choice:
            cost = try_decoder(decoder, subject.source, model)
            found = Choice(decoder, cost, self._revision(decoder, model))
            if decoder != requested:
                found = replace(
                    found, auto=True, requested=self._name, is_outdated=decoder != today
                )
            return _at_recorded_revision(found, subject, model)

        if not isinstance(requested, decoders.auto | decoders.windowed):
            return tried(requested)
        if (today := requested.choose(model)) == requested:
            return tried(requested)
        for row in sorted(subject.rows, key=lambda row: row.decoder != today.spec):
            recorded = as_named(row.decoder)
            has_windows = isinstance(recorded, decoders.windowed)
            if has_windows and recorded != today and self._is_anothers(row):
                continue
            is_corrected = (
                has_windows and self._revision(recorded, model) != row.label.decoder_revision
            )
            # Windows that no request is named for may be those of one that has left the config.
            if has_windows and not (
                is_corrected or recorded == today or row.label.requested_decoder
            ):
                continue
            if not row.label.requested_decoder:
                self._name = None  # The sweep's rows stay one family.
            if is_corrected and recorded != today:
                return replace(tried(today), replaced=row.decoder)
            self._kept.append((today, recorded))
            return replace(tried(recorded), auto=row.label.auto)
        for lent in self._to_lend(today, subject):
            with suppress(InputError):
                return tried(lent)
        return tried(today)

    def _is_anothers(self, row: StoredPoint) -> bool:
        """Whether `auto` is looking at the windows of a `windowed` that is listed beside it."""
        return isinstance(self._requested, decoders.auto) and any(
            _may_settle_as(other, as_named(row.decoder)) for other in self._windowed
        )

    def _to_lend(self, today: NamedDecoder, subject: Subject) -> Iterator[NamedDecoder]:
        """For a new code in a sweep whose record is not today's choice: its decoders that suit.

        Matching decodes some models badly without refusing them, so it takes the place of matching
        alone, or else of what it replaced on another graphlike code.
        """
        if all(own == recorded for own, recorded in self._kept) or (today, today) in self._kept:
            return
        # Colour matching refuses what it does not suit, so it is tried before a general decoder.
        for own, recorded in sorted(
            self._kept, key=lambda pair: (pair[0] != today, pair[1] != decoders.color_matching())
        ):
            is_alike = _is_matching(recorded) == _is_matching(today)
            suits = is_alike or (own == today and subject.is_graphlike)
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
