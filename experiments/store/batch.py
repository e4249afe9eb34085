"""The unit in which shots are sampled and stored, and how a row's `custom_counts` names it.

Sinter adds rows up key by key, and a batch must still count only once afterwards. So each of a
point's first batches has a key of its own, `batch:SEED:START:STOP:ERRORS`. Later ones would
overflow a CSV field, and share the keys `span:SEED:...`, whose sums telescope: the shots from a up
to b add b - a, b^2 - a^2 and b^3 - a^3. Two of these give a range's ends, and the third checks it.

The observables that failures flipped go the same two ways, under `flips:` and `span:` keys, and
the counts by gap under `gaps:`, and `gap:SEED:BAND` with `gap_errors:SEED:BAND`. Shots on which
the decoder gave up, if there are any, go under `gave_up:` and `span:` keys, and a measurement's two
kinds of failure under `outcome:` and `span:` keys.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from homqec.experiments.store.gap_counts import Band, GapCounts

_NAMED_BATCHES, _NAMED_WITH_GAPS = 64, 16

_NAMED = re.compile(r"batch:(\d+):(\d+):(\d+):(\d+)(?::(\d+))?")
_NAMED_FLIPS = re.compile(r"flips:(\d+):(\d+):(\d+):(\d+):(\d+)")
_NAMED_GAVE_UP = re.compile(r"gave_up:(\d+):(\d+):(\d+):(\d+):(\d+)")
_NAMED_OUTCOME = re.compile(r"outcome:(\d+):(\d+):(\d+):(\d+):(\d+)")
_NAMED_GAPS = re.compile(r"gaps:(\d+):(\d+):(\d+):(-?\d+:[\d/]+:[\d/]*)")
_SPAN_BAND = re.compile(r"gap:(\d+):(-?\d+)")
_SPAN = re.compile(r"span:(\d+):shots")
_SPAN_SUMS = ("shots", "squares", "cubes", "errors", "discards")
_DECODE_TIME = "decode_microseconds"


class Flips(NamedTuple):
    """Wrongly predicted observables, in those kept shots for which they were counted."""

    shots: int = 0
    failures: int = 0
    total: int = 0
    squares: int = 0  # The sum over the shots of their number squared.

    @staticmethod
    def sum_of(terms: "Iterable[Flips]") -> "Flips":
        return Flips(*map(sum, zip(*terms, strict=True)))


class GaveUp(NamedTuple):
    """The shots on which the decoder gave up, and the failures among them."""

    shots: int = 0
    errors: int = 0

    @staticmethod
    def sum_of(terms: "Iterable[GaveUp]") -> "GaveUp":
        return GaveUp(*map(sum, zip(*terms, strict=True)))


class OutcomeErrors(NamedTuple):
    """Of a logical measurement. A shot may have both."""

    wrong_outcome: int = 0
    damaged: int = 0  # Shots with another observable wrong.

    @staticmethod
    def sum_of(terms: "Iterable[OutcomeErrors]") -> "OutcomeErrors":
        return OutcomeErrors(*map(sum, zip(*terms, strict=True)))


class Batch(NamedTuple):
    """The outcome of the shots from `start` up to `stop` of one seed's stream."""

    seed: int
    start: int
    stop: int
    errors: int
    seconds: float  # Sampling and decoding.
    decode_seconds: float
    discards: int = 0
    flips: Flips = Flips()
    gaps: GapCounts = GapCounts()  # Of the kept shots, where the point counts them.
    gave_up: GaveUp = GaveUp()
    outcome: OutcomeErrors = OutcomeErrors()


def most_named(batches: Iterable[Batch]) -> int:
    """How many of a point's batches get keys of their own. Those with gaps are far longer."""
    return _NAMED_WITH_GAPS if any(batch.gaps.bands for batch in batches) else _NAMED_BATCHES


def _span_flips_keys(seed: int) -> list[str]:
    return [f"span:{seed}:flips_{name}" for name in Flips._fields]


def _span_gave_up_keys(seed: int) -> list[str]:
    return [f"span:{seed}:gave_up_{name}" for name in GaveUp._fields]


def _span_outcome_keys(seed: int) -> list[str]:
    return [f"span:{seed}:{name}" for name in OutcomeErrors._fields]


def _sums(batch: Batch) -> tuple[int, ...]:
    ends = (batch.stop**power - batch.start**power for power in (1, 2, 3))
    return (*ends, batch.errors, batch.discards)


def _name(batch: Batch) -> str:
    name = f"batch:{batch.seed}:{batch.start}:{batch.stop}:{batch.errors}"
    return f"{name}:{batch.discards}" if batch.discards else name


def custom_counts(batches: Sequence[Batch], named: bool) -> dict[str, int]:
    """Unless they are `named`, the batches are one alone."""
    if named:
        keys = map(_name, batches)
        flips = (
            f"flips:{b.seed}:{b.start}:{b.stop}:{b.flips.total}:{b.flips.squares}"
            for b in batches
            if b.flips.shots
        )
        gaps = (
            f"gaps:{b.seed}:{b.start}:{b.stop}:{b.gaps.text()}" for b in batches if b.gaps.bands
        )
        gave_up = (
            f"gave_up:{b.seed}:{b.start}:{b.stop}:{b.gave_up.shots}:{b.gave_up.errors}"
            for b in batches
            if b.gave_up.shots
        )
        outcome = (
            ":".join(map(str, ("outcome", *b[:3], *b.outcome))) for b in batches if any(b.outcome)
        )
        counts = dict.fromkeys([*keys, *flips, *gaps, *gave_up, *outcome], 1)
    else:
        (batch,) = batches
        sums = zip(_SPAN_SUMS, _sums(batch), strict=True)
        counts = {f"span:{batch.seed}:{name}": value for name, value in sums if value}
        names = _span_flips_keys(batch.seed) + _span_gave_up_keys(batch.seed)
        names += _span_outcome_keys(batch.seed)
        further = zip(names, (*batch.flips, *batch.gave_up, *batch.outcome), strict=True)
        counts |= {key: value for key, value in further if value}
        for number, shots, errors in batch.gaps.bands:
            counts[f"gap:{batch.seed}:{number}"] = shots
            counts |= {f"gap_errors:{batch.seed}:{number}": errors} if errors else {}
    return counts | {_DECODE_TIME: round(1e6 * sum(batch.decode_seconds for batch in batches))}


def _span_gaps(counts: Mapping[str, int], seed: int, copies: int) -> GapCounts:
    found = filter(None, map(_SPAN_BAND.fullmatch, counts))
    numbers = sorted(int(own[2]) for own in found if int(own[1]) == seed)
    kinds = "gap", "gap_errors"
    return GapCounts(
        tuple(
            Band(number, *(counts.get(f"{kind}:{seed}:{number}", 0) // copies for kind in kinds))
            for number in numbers
        )
    )


def _with_gaps(batch: Batch, gaps: GapCounts) -> Batch:
    kept = batch.stop - batch.start - batch.discards
    if gaps.bands and gaps.totals != (kept, batch.errors):
        raise ValueError(
            f"its counts by gap have {gaps.totals[0]} shots and {gaps.totals[1]} errors, and their "
            f"batch has {kept} and {batch.errors}"
        )
    return batch._replace(gaps=gaps)


def _by_batch(
    pattern: re.Pattern[str], keys: Iterable[str]
) -> dict[tuple[int, ...], tuple[int, ...]]:
    """The further numbers of these keys, by their seed, start and stop."""
    listed = (tuple(map(int, found.groups())) for key in keys if (found := pattern.fullmatch(key)))
    return {numbers[:3]: numbers[3:] for numbers in listed}


class Contents(NamedTuple):
    batches: list[Batch]
    totals: tuple[int, int, int]  # The shots, errors and discards named, repeats included.
    tangled: int  # Shots in spans that overlap or have gaps, and so cannot be placed.


def read_contents(counts: Mapping[str, int], shots: int, seconds: float) -> Contents:
    """The batches of a row with these shots and seconds."""

    def timed(seed: int, start: int, stop: int, errors: int, discards: int) -> Batch:
        share = (stop - start) / max(shots, 1)
        decoding = counts.get(_DECODE_TIME, 0) / 1e6
        return Batch(seed, start, stop, errors, seconds * share, decoding * share, discards)

    batches, totals, tangled, most_copies = [], [], 0, 1
    named_flips, named_gave_up = _by_batch(_NAMED_FLIPS, counts), _by_batch(_NAMED_GAVE_UP, counts)
    named_outcomes = _by_batch(_NAMED_OUTCOME, counts)
    named_gaps = {
        tuple(map(int, own.groups()[:3])): GapCounts.from_text(own[4])
        for own in filter(None, map(_NAMED_GAPS.fullmatch, counts))
    }
    for key, copies in counts.items():
        if found := _NAMED.fullmatch(key):
            batch = timed(*(int(number or 0) for number in found.groups()))
            if flipped := named_flips.get(batch[:3]):
                kept = batch.stop - batch.start - batch.discards
                batch = batch._replace(flips=Flips(kept, batch.errors, *flipped))
            batch = batch._replace(gave_up=GaveUp(*named_gave_up.get(batch[:3], ())))
            batch = batch._replace(outcome=OutcomeErrors(*named_outcomes.get(batch[:3], ())))
            batches.append(_with_gaps(batch, named_gaps.get(batch[:3], GapCounts())))
            totals.append(
                [copies * n for n in (batch.stop - batch.start, batch.errors, batch.discards)]
            )
            most_copies = max(most_copies, copies)
    for seed in (int(found[1]) for key in counts if (found := _SPAN.fullmatch(key))):
        sums = tuple(counts.get(f"span:{seed}:{name}", 0) for name in _SPAN_SUMS)
        totals.append([sums[0], *sums[3:]])
        for copies in {1, most_copies}:  # One file may have been given to sinter several times.
            size, squares, _, errors, discards = (value // copies for value in sums)
            start = (squares // max(size, 1) - size) // 2
            batch = timed(seed, start, start + size, errors, discards)
            if start >= 0 and tuple(copies * value for value in _sums(batch)) == sums:
                flips = Flips(*(counts.get(key, 0) // copies for key in _span_flips_keys(seed)))
                gaps = _span_gaps(counts, seed, copies)
                gave_up = GaveUp(
                    *(counts.get(key, 0) // copies for key in _span_gave_up_keys(seed))
                )
                outcome = OutcomeErrors(
                    *(counts.get(k, 0) // copies for k in _span_outcome_keys(seed))
                )
                batch = batch._replace(flips=flips, gave_up=gave_up, outcome=outcome)
                batches.append(_with_gaps(batch, gaps))
                break
        else:
            tangled += sums[0]
    named_shots, errors, discards = (sum(entry[i] for entry in totals) for i in range(3))
    return Contents(batches, (named_shots, errors, discards), tangled)
