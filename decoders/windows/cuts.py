"""Whether a model can be cut across its rounds, and by how much windows must then overlap.

A window ends in an open boundary, and a chain of errors that crosses the overlap can mislead it.
That costs nothing only where the model fails sooner in any case: where every observable can be
flipped unseen within a thin slice of rounds, by a chain no longer than the overlap. So it is with
time in a memory. It is not so along a code that is long in space, nor in a stability experiment,
whose logical errors run from one end of the axis to the other.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, Folded
from homqec.decoders.windows.timeline import Timeline, steps_from_an_end

_MOST_BITS = 1 << 31  # Of a slice, as a dense matrix.


class Axis(NamedTuple):
    timeline: Timeline
    # The steps from error to error that lead across a slice with every logical error, which stand
    # for the code's distance. None if no slice was found to hold them.
    breadth: int | None


def axis_among(candidates: Iterable[Timeline], folded: Folded) -> Axis:
    """The first that can be cut, or else the first."""
    first = None
    for timeline in candidates:
        breadth = _breadth(timeline, folded)
        if breadth is not None and (timeline.is_stated or breadth < timeline.length):
            return Axis(timeline, breadth)
        first = first or Axis(timeline, breadth)
    assert first
    return first


def _breadth(timeline: Timeline, folded: Folded) -> int | None:
    flips = folded.written.observables[np.flatnonzero(folded.written.probabilities)]
    flipped, independent = np.count_nonzero(gf2.column_weights(flips)), None
    if not flipped:
        return 0
    thickness = 1
    while thickness <= max(timeline.rounds // 3, 1):
        errors = _middle_slice(timeline, folded, thickness)
        effects = errors.effects
        if effects.shape[0] * effects.shape[1] > _MOST_BITS:
            break
        # The observables come last, so their pivots count the logical errors that are independent.
        logical = np.count_nonzero(gf2.echelon(effects)[1] >= errors.detectors.shape[1])
        if 0 < logical < flipped and independent is None:
            independent = gf2.rank(flips[gf2.distinct_rows(flips)[0]])
        if logical == (independent or flipped):
            checks = errors.detectors.astype(bool)
            return int(steps_from_an_end(sparse.csr_matrix(checks.T @ checks)).max(initial=0))
        thickness *= 2
    return None


def _middle_slice(timeline: Timeline, folded: Folded, thickness: int) -> Errors:
    """The distinct errors that lie within these many rounds, on those rounds' detectors."""
    first = max(timeline.rounds - thickness, 0) // 2
    last = min(first + thickness, timeline.rounds)
    errors = folded[np.flatnonzero((timeline.starts >= first) & (timeline.starts < last))]
    inside = errors.detectors[:, timeline.order[timeline.bounds[first] : timeline.bounds[last]]]
    whole = np.flatnonzero(gf2.row_weights(inside) == gf2.row_weights(errors.detectors))
    return Errors(inside, errors.observables, errors.probabilities)[whole].merged()[0]
