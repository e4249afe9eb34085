"""After how many detectors a model's errors repeat, as they do from one round to the next."""

import numpy as np

from homqec.core.jit import Array

_ANCHORS = 8
_MOST_CANDIDATES = 1_000


def error_spans(firsts: Array, lasts: Array, detectors: int) -> tuple[Array, Array]:
    """The distinct pairs of an error's first detector and the distance to its last.

    Stim writes some errors twice where a loop's body ends, so each pair counts once.
    """
    pairs = np.unique(firsts.astype(np.int64) * detectors + (lasts - firsts))
    starts, lengths = np.divmod(pairs, max(detectors, 1))
    return starts, lengths


def find_period(starts: Array, lengths: Array, detectors: int, *, exact: bool) -> int:
    """Given the `error_spans`; 0 if they do not repeat.

    Each detector gets a signature from the spans that start at it, and candidates are the shifts
    that take a detector to one with the same. A measurement error spans a round, so far shorter
    shifts are in space.

    An `exact` period is the shortest that keeps every signature in the middle half, and fits six
    times. Otherwise it is the one that keeps the most, which also serves for a few rounds, and for
    rounds that overlap.
    """
    signatures = np.bincount(starts, 1 + lengths.astype(float) ** 2, detectors)
    if exact:
        signatures = signatures[detectors // 4 : detectors - detectors // 4]
        anchors, shortest = [0], max(1, int(lengths.max(initial=0)) // 3)
    else:
        anchors = np.linspace(0, detectors // 2, _ANCHORS).astype(int).tolist()
        shortest = max(1, int(np.ceil(np.quantile(lengths, 0.9) / 2)))
    longest = detectors // 6 if exact else detectors
    candidates: set[int] = set()
    for anchor in anchors:
        following = signatures[anchor:]
        shifts = shortest + np.flatnonzero(following[shortest : longest + 1] == following[:1])
        candidates.update(shifts[: _MOST_CANDIDATES // len(anchors)].tolist())
    kept: dict[int, int] = {}
    for shift in sorted(candidates):
        kept[shift] = int(np.count_nonzero(signatures[shift:] == signatures[:-shift]))
        if exact and kept[shift] == len(signatures) - shift:
            return shift
    best = max(kept, key=kept.__getitem__, default=0)
    return best if not exact and best and kept[best] >= detectors / 8 else 0
