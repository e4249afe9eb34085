"""The unit in which shots are sampled and stored, and how a row's `custom_counts` names it.

Sinter adds rows up key by key, and a batch must still count only once afterwards. So each of a
point's first batches has a key of its own, `batch:SEED:START:STOP:ERRORS`. Later ones would
overflow a CSV field, and share the keys `span:SEED:...`, whose sums telescope: the shots from a up
to b add b - a, b^2 - a^2 and b^3 - a^3. Two of these give a range's ends, and the third checks it.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

NAMED_BATCHES = 64

_NAMED = re.compile(r"batch:(\d+):(\d+):(\d+):(\d+)(?::(\d+))?")
_SPAN = re.compile(r"span:(\d+):shots")
_SPAN_SUMS = ("shots", "squares", "cubes", "errors", "discards")
_DECODE_TIME = "decode_microseconds"


class Batch(NamedTuple):
    """The outcome of the shots from `start` up to `stop` of one seed's stream."""

    seed: int
    start: int
    stop: int
    errors: int
    seconds: float  # Sampling and decoding.
    decode_seconds: float
    discards: int = 0


def _sums(batch: Batch) -> tuple[int, ...]:
    ends = (batch.stop**power - batch.start**power for power in (1, 2, 3))
    return (*ends, batch.errors, batch.discards)


def custom_counts(batches: Sequence[Batch], named: bool) -> dict[str, int]:
    """Unless they are `named`, the batches are one alone."""
    if named:
        keys = (
            f"batch:{b.seed}:{b.start}:{b.stop}:{b.errors}" + f":{b.discards}" * bool(b.discards)
            for b in batches
        )
        counts = dict.fromkeys(keys, 1)
    else:
        (batch,) = batches
        sums = zip(_SPAN_SUMS, _sums(batch), strict=True)
        counts = {f"span:{batch.seed}:{name}": value for name, value in sums if value}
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
    for key, copies in counts.items():
        if found := _NAMED.fullmatch(key):
            batches.append(batch := timed(*(int(number or 0) for number in found.groups())))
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
                batches.append(batch)
                break
        else:
            tangled += sums[0]
    named_shots, errors, discards = (sum(entry[i] for entry in totals) for i in range(3))
    return Contents(batches, (named_shots, errors, discards), tangled)
