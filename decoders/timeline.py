"""The round of each detector: from its coordinates, or else from how the errors join them."""

from dataclasses import dataclass

import numpy as np
import stim
from scipy import sparse
from scipy.sparse import csgraph

from homqec.algebra import gf2
from homqec.algebra.dem import Folded
from homqec.core.jit import Array

_PARTS_AT_ONCE = 1 << 19
_FEWEST_PERIODS = 6


@dataclass(frozen=True)
class Timeline:
    order: Array  # The detectors by round. A place is an index into this.
    places: Array  # By detector.
    bounds: Array  # The place at which each round starts, and then the end.
    starts: Array  # By part: the round of its earliest detector, or 0 if it has none.

    @property
    def rounds(self) -> int:
        return len(self.bounds) - 1

    @staticmethod
    def of(dem: stim.DetectorErrorModel, folded: Folded) -> "Timeline":
        times = _by_coordinates(dem, folded)
        if times is None:
            times = _by_period(dem.num_detectors, folded)
        if times is None:
            times = _by_distance(dem.num_detectors, folded)
        times = np.unique(times, return_inverse=True)[1].astype(np.int32)
        order, bounds = np.argsort(times, kind="stable"), np.cumsum([0, *np.bincount(times)])
        return Timeline(order, np.argsort(order), bounds, _extremes(folded, times, np.minimum))


def _extremes(folded: Folded, values: Array, pick: np.ufunc) -> Array:
    """For each part, the least or the greatest of its detectors' `values`; 0 without any."""
    found, written = np.zeros(len(folded.rows), dtype=np.int32), folded.written.detectors
    sizes = gf2.row_weights(written)
    if (np.diff(values) >= 0).all() and written.nnz:  # Then one detector of each part tells.
        ends = np.zeros(len(sizes), dtype=np.int32)
        ends[sizes > 0] = pick.reduceat(written.indices, written.indptr[:-1][sizes > 0])
        chosen = values.take(ends[folded.rows] + folded.shifts, mode="clip")
        return np.where((sizes > 0)[folded.rows], chosen, found)
    for start in range(0, len(found), _PARTS_AT_ONCE):
        own = folded[start : start + _PARTS_AT_ONCE].detectors
        lit = np.flatnonzero(gf2.row_weights(own))
        found[start + lit] = pick.reduceat(values[own.indices], own.indptr[lit])
    return found


def _by_coordinates(dem: stim.DetectorErrorModel, folded: Folded) -> Array | None:
    """Of the axes that rise with the detectors' numbers, or else of all, the longest."""
    coordinates = list(dem.get_detector_coordinates().values())
    axes = range(min(map(len, coordinates), default=0))
    columns = (np.floor([place[axis] for place in coordinates]) for axis in axes)
    steps = [np.unique(column, return_inverse=True)[1] for column in columns if np.ptp(column)]
    rising = [step for step in steps if (np.diff(step) >= 0).all()]

    def length(step: Array) -> float:
        """In units of what one error spans."""
        spans = _extremes(folded, step, np.maximum) - _extremes(folded, step, np.minimum)
        return float(step.max() / max(spans.max(initial=0), 1))

    if len(rising) == 1:
        return rising[0]
    longest = max(rising or steps, key=length, default=None)
    return longest if longest is not None and length(longest) > 2 else None


def _by_period(count: int, folded: Folded) -> Array | None:
    """If the errors' pattern repeats along the detectors' numbers, each repeat is a round."""
    numbers = np.arange(count, dtype=np.int32)
    firsts = _extremes(folded, numbers, np.minimum)
    spans = _extremes(folded, numbers, np.maximum) - firsts
    # Stim writes some errors twice where a loop's body ends, so each kind counts once.
    starts, lengths = np.divmod(np.unique(firsts.astype(np.int64) * count + spans), max(count, 1))
    pattern = np.bincount(starts, 1 + lengths.astype(float) ** 2, count)
    middle = pattern[count // 4 : count - count // 4]
    least = max(1, int(spans.max(initial=0)) // 3)
    periods = least + np.flatnonzero(middle[least : count // _FEWEST_PERIODS + 1] == middle[:1])
    for period in periods[:1000].tolist():
        if np.array_equal(middle[period:], middle[:-period]):
            return np.asarray(numbers // period)
    return None


def _by_distance(count: int, folded: Folded) -> Array:
    """Steps from one end of each connected piece. No error then spans more than two rounds."""
    firsts = _extremes(folded, np.arange(count), np.minimum)
    graph = sparse.csr_matrix((count, count), dtype=bool)
    for start in range(0, len(firsts), _PARTS_AT_ONCE):
        own = folded[start : start + _PARTS_AT_ONCE].detectors.astype(bool)
        graph += own.T @ own
    piece = csgraph.connected_components(graph, directed=False)[1]
    steps = -np.arange(count, dtype=float)
    for _ in range(3 if count else 0):  # The farthest detector from anywhere is near an end.
        order = np.lexsort((-steps, piece))
        ends = order[np.unique(piece[order], return_index=True)[1]]
        steps = csgraph.dijkstra(graph, indices=ends, unweighted=True, min_only=True)
    return steps
