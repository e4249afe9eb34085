"""Ways to put a model's detectors into rounds, each checked against how far its errors reach."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import stim
from scipy import sparse
from scipy.sparse import csgraph

from homqec.algebra import gf2
from homqec.algebra.dem import Folded
from homqec.algebra.dem.periods import error_spans, find_period
from homqec.core.jit import Array

_PARTS_AT_ONCE = 1 << 19
_WIDEST_SPAN = 3  # Steps of which an error crosses more are too fine to be rounds.


@dataclass(frozen=True)
class Timeline:
    order: Array  # The detectors by round. A place is an index into this.
    places: Array  # By detector.
    bounds: Array  # The place at which each round starts, and then the end.
    starts: Array  # By part: the round of its earliest detector, or 0 if it has none.
    span: int  # The most rounds by which two detectors of one error differ, and at least 1.
    is_stated: bool = False  # Whether these are the only rounds that the model itself suggests.

    @property
    def rounds(self) -> int:
        return len(self.bounds) - 1

    @property
    def length(self) -> float:
        """In units of what one error spans."""
        return self.rounds / self.span

    @staticmethod
    def along(values: Array, folded: Folded) -> "Timeline":
        """A round for each of the detectors' values, or for each run of them if errors are wide."""
        steps = _ranks(values)
        starts, firsts, lasts = _reaches(folded, steps)
        span = int((lasts - firsts).max(initial=1))
        if span > _WIDEST_SPAN:
            merged = _merged(firsts, lasts, steps.max() + 1)
            steps, starts, span = merged[steps], merged[starts], 1
        order, bounds = np.argsort(steps, kind="stable"), np.cumsum([0, *np.bincount(steps)])
        return Timeline(order, np.argsort(order), bounds, starts, span)


def timelines(dem: stim.DetectorErrorModel, folded: Folded) -> Iterator[Timeline]:
    """At least one: those likeliest to be time first, and those that cost most to find last."""
    count, axes = dem.num_detectors, _coordinates(dem)
    floors = [np.floor(axis) for axis in axes]
    rising = [index for index, axis in enumerate(floors) if _rises(axis)]
    if len(rising) == 1:
        # Whole numbers are the rounds, unless they are too fine or each holds several.
        stated, exact = floors[rising[0]], axes[rising[0]]
        found = Timeline.along(stated, folded)
        if found.rounds == len(np.unique(stated)) and (
            np.array_equal(stated, exact)
            or Timeline.along(exact, folded).length < 1.5 * found.length
        ):
            yield replace(found, is_stated=True)
    if repeats := _by_period(count, folded):
        period, phase = repeats
        found = Timeline.along((np.arange(count) - phase) // period, folded)
        is_plain = not axes and not phase and found.rounds == -(-count // period)
        yield replace(found, is_stated=is_plain)
    hints = [-axis if _rises(-axis) else axis for axis in axes] + [np.arange(count)]
    others = (Timeline.along(hint, folded) for hint in hints)
    # An order that has nothing to do with the errors falls into two or three rounds.
    yield from sorted(
        (timeline for timeline in others if timeline.length > 3),
        key=lambda timeline: -timeline.length,
    )
    yield Timeline.along(_by_distance(count, folded), folded)


def steps_from_an_end(graph: gf2.Matrix) -> Array:
    """For each node, its distance from one end of its connected piece."""
    piece = csgraph.connected_components(graph, directed=False)[1]
    steps = -np.arange(len(piece), dtype=float)
    for _ in range(3 if len(piece) else 0):  # The farthest node from anywhere is near an end.
        order = np.lexsort((-steps, piece))
        ends = order[np.unique(piece[order], return_index=True)[1]]
        steps = csgraph.dijkstra(graph, indices=ends, unweighted=True, min_only=True)
    return steps


def _ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1].astype(np.int32)


def _rises(values: Array) -> bool:
    return bool(values[0] < values[-1] and (values[1:] >= values[:-1]).all())


def _coordinates(dem: stim.DetectorErrorModel) -> list[Array]:
    """The axes that every detector has, and on which some differ."""
    places = list(dem.get_detector_coordinates().values())
    shared = range(min(map(len, places), default=0))
    axes = (np.array([place[axis] for place in places]) for axis in shared)
    return [axis for axis in axes if axis.min() < axis.max()]


def _reaches(folded: Folded, steps: Array) -> tuple[Array, Array, Array]:
    """The first step of each part, and the first and the last of each error with a detector."""
    starts, ends = (_extremes(folded, steps, pick) for pick in (np.minimum, np.maximum))
    lit = (gf2.row_weights(folded.written.detectors) > 0)[folded.rows]
    firsts, lasts = starts[lit], ends[lit]
    if not is_unsplit(folded):
        errors = np.flatnonzero(np.diff(folded.owners[lit], prepend=-1))
        firsts, lasts = np.minimum.reduceat(firsts, errors), np.maximum.reduceat(lasts, errors)
    return starts, firsts, lasts


def is_unsplit(folded: Folded) -> bool:
    """Whether each error is one part."""
    return not len(folded.owners) or bool(folded.owners[-1] + 1 == len(folded.owners))


def _merged(firsts: Array, lasts: Array, count: int) -> Array:
    """For each step, its round: each is just long enough to hold the rest of earlier errors."""
    reach = np.arange(count, dtype=np.int32)
    np.maximum.at(reach, firsts, lasts)
    farthest, ends = np.maximum.accumulate(reach).tolist(), [int(reach[0])]
    while ends[-1] < count - 1:
        ends.append(max(farthest[ends[-1]], ends[-1] + 1))
    return np.searchsorted(ends, np.arange(count)).astype(np.int32)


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
        fired = folded[start : start + _PARTS_AT_ONCE].detectors
        lit = np.flatnonzero(gf2.row_weights(fired))
        found[start + lit] = pick.reduceat(values[fired.indices], fired.indptr[lit])
    return found


def _by_period(count: int, folded: Folded) -> tuple[int, int] | None:
    """If the errors' pattern repeats along the detectors' numbers, its period and phase."""
    numbers = np.arange(count, dtype=np.int32)
    firsts, lasts = (_extremes(folded, numbers, pick) for pick in (np.minimum, np.maximum))
    starts, lengths = error_spans(firsts, lasts, count)
    period = find_period(starts, lengths, count, exact=True)
    return (period, _phase(starts, lengths, period)) if period else None


def _phase(starts: Array, lengths: Array, period: int) -> int:
    """Where in the period to start a round, so that the fewest errors reach across a whole one."""
    wide = lengths > period
    opens, edges = (starts[wide] + 1) % period, 2 * period
    closes = opens + np.minimum(lengths[wide] - period, period)
    crossing = np.cumsum(np.bincount(opens, minlength=edges) - np.bincount(closes, minlength=edges))
    return int(crossing.reshape(2, period).sum(axis=0).argmin())


def _by_distance(count: int, folded: Folded) -> Array:
    graph = sparse.csr_matrix((count, count), dtype=bool)
    for start in range(0, len(folded.rows), _PARTS_AT_ONCE):
        chunk = slice(start, start + _PARTS_AT_ONCE)
        fired, owners = folded[chunk].detectors.astype(bool), folded.owners[chunk]
        if not is_unsplit(folded):
            fired = (
                gf2.identity(owners[-1] - owners[0] + 1)[owners - owners[0]].T.astype(bool) @ fired
            )
        graph += fired.T @ fired
    return steps_from_an_end(graph)
