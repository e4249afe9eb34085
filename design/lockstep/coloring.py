"""The edge-coloured schedule: all X checks and then all Z checks, each in the fewest layers."""

import itertools

from homqec.algebra import gf2
from homqec.circuits.timetable import Layers
from homqec.codes.css import CSSCode
from homqec.design.lockstep.schedule import Schedule


def color_edges(checks: gf2.Matrix) -> Layers:
    """Konig's colouring of the Tanner graph, with as many colours as its largest degree."""
    height, width = checks.shape
    # Checks are the vertices below `height`, and qubits the rest.
    neighbour: list[dict[int, int]] = [{} for _ in range(height + width)]
    for check, qubits in enumerate(gf2.supports(checks)):
        for qubit in (height + q for q in qubits):
            color, spare = (
                next(c for c in itertools.count() if c not in neighbour[end])
                for end in (check, qubit)
            )
            if spare not in neighbour[check]:
                color = spare
            # Swap the two colours along their path from the qubit, which cannot reach the check.
            vertex, leaving, other = qubit, color, spare
            while color != spare:
                edges = neighbour[vertex]
                swapped = {
                    new: edges.pop(old)
                    for old, new in ((color, spare), (spare, color))
                    if old in edges
                }
                edges.update(swapped)
                if other not in edges:
                    break
                vertex, leaving, other = edges[other], other, leaving
            neighbour[check][color], neighbour[qubit][color] = qubit, check
    return [
        {qubit - height: color for color, qubit in edges.items()} for edges in neighbour[:height]
    ]


def coloring(code: CSSCode) -> Schedule:
    x, z = color_edges(code.hx), color_edges(code.hz)
    x_depth = Schedule(x, []).depth
    return Schedule(x, [{qubit: x_depth + layer for qubit, layer in check.items()} for check in z])
