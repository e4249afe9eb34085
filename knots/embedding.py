"""Laying a Gauss code out in the plane, which gives its PD code."""

import itertools
from collections import Counter
from collections.abc import Sequence

from homqec.core.errors import InputError
from homqec.knots.diagram import Crossing, require_crossings
from homqec.knots.pasted import Rows


def is_gauss_code(rows: Rows) -> bool:
    """Whether each crossing is met once from above, as +i, and once from below, as -i."""
    counts = Counter(itertools.chain(*rows))
    return 0 not in counts and all(n == 1 and -label in counts for label, n in counts.items())


def is_dt_code(rows: Rows) -> bool:
    labels = sorted(abs(label) for row in rows for label in row)
    return labels == list(range(2, 2 * len(labels) + 1, 2))


def gauss_of_dt(rows: Rows) -> Rows:
    """Steps 1, 3, 5, ... meet the listed steps, and pass over them unless those are negative."""
    passes = {}
    for crossing, even in enumerate(itertools.chain(*rows), start=1):
        over = crossing if even > 0 else -crossing
        passes[2 * crossing - 1], passes[abs(even)] = over, -over
    steps = (passes[step] for step in sorted(passes))
    return [list(itertools.islice(steps, 2 * len(row))) for row in rows]


def _arcs(rows: Rows) -> dict[int, tuple[int, int]]:
    """For each pass, the arcs by which it enters and leaves."""
    arcs: dict[int, tuple[int, int]] = {}
    first = 1
    for row in rows:
        arcs |= {label: (first + i, first + (i + 1) % len(row)) for i, label in enumerate(row)}
        first += len(row)
    return arcs


def crossings_with_signs(rows: Rows, signs: Sequence[int]) -> list[Crossing]:
    """`signs` has the handedness of each crossing, by rising number."""
    arcs = _arcs(rows)
    crossings: list[Crossing] = []
    for label, sign in zip(sorted(key for key in arcs if key > 0), signs, strict=True):
        (lower_in, lower_out), (upper_in, upper_out) = arcs[-label], arcs[label]
        right, left = (upper_out, upper_in) if sign > 0 else (upper_in, upper_out)
        crossings.append((lower_in, right, lower_out, left))
    return crossings


def planar_signs(rows: Rows) -> list[int]:
    """Signs with which the code can be drawn, the first of them positive.

    Each crossing becomes a wheel, whose rim keeps its strands opposite each other in any drawing.
    """
    import networkx

    labels = sorted(label for row in rows for label in row if label > 0)
    require_crossings(len(labels))
    graph = networkx.Graph()
    for label in labels:
        rim = [(-label, "in"), (label, "out"), (-label, "out"), (label, "in")]
        graph.add_edges_from((label, end) for end in rim)
        networkx.add_cycle(graph, rim)
    for label, (entering, leaving) in _arcs(rows).items():
        graph.add_edges_from(
            [((label, "in"), ("arc", entering)), ((label, "out"), ("arc", leaving))]
        )
    is_planar, drawing = networkx.check_planarity(graph)
    if not is_planar:
        raise InputError(
            "No diagram in the plane has this code: it is mistyped, or a virtual link's."
        )
    turns = [drawing[label][-label, "in"]["ccw"] == (label, "out") for label in labels]
    return [1 if turn == turns[0] else -1 for turn in turns]
