"""The unit in which shots are sampled and stored, and how a row's `custom_counts` names it.

Sinter adds rows up key by key, and a batch must still count only once afterwards. So each of a
point's first batches has a key of its own, `batch:SEED:START:STOP:ERRORS`. Later ones would
overflow a CSV field, and share the keys `span:SEED:...`, whose sums telescope: the shots from a up
to b add b - a, b^2 - a^2 and b^3 - a^3. Two of these give a range's ends, and the third checks it.

The observables that failures flipped go the same two ways, under `flips:` and `span:` keys.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

NAMED_BATCHES = 64

_NAMED = re.compile(r"batch:(\d+):(\d+):(\d+):(\d+)(?::(\d+))?")
_NAMED_FLIPS = re.compile(r"flips:(\d+):(\d+):(\d+):(\d+):(\d+)")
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


def _span_flips_keys(seed: int) -> list[str]:
    return [f"span:{seed}:flips_{name}" for name in Flips._fields]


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
        counts = dict.fromkeys([*keys, *flips], 1)
    else:
        (batch,) = batches
        sums = zip(_SPAN_SUMS, _sums(batch), strict=True)
        counts = {f"span:{batch.seed}:{name}": value for name, value in sums if value}
        flipped = zip(_span_flips_keys(batch.seed), batch.flips, strict=True)
        counts |= {key: value for key, value in flipped if value}
    return counts | {_DECODE_TIME: round(1e6 * sum(batch.decode_seconds for batch in batches))}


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
    listed = (tuple(map(int, f.groups())) for key in counts if (f := _NAMED_FLIPS.fullmatch(key)))
    named_flips = {numbers[:3]: numbers[3:] for numbers in listed}
    for key, copies in counts.items():
        if found := _NAMED.fullmatch(key):
            batch = timed(*(int(number or 0) for number in found.groups()))
            if flipped := named_flips.get(batch[:3]):
                kept = batch.stop - batch.start - batch.discards
                batch = batch._replace(flips=Flips(kept, batch.errors, *flipped))
            batches.append(batch)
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
                batches.append(batch._replace(flips=flips))
                break
        else:
            tangled += sums[0]
    named_shots, errors, discards = (sum(entry[i] for entry in totals) for i in range(3))
    return Contents(batches, (named_shots, errors, discards), tangled)
