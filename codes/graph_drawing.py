"""A picture of a surgery's graph on its operator."""

from collections import Counter

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from homqec.codes.css import Graph
from homqec.core.figures import PAULI_COLORS
from homqec.core.jit import Array

_MOST_LABELLED = 60  # Edges.
_LAYOUTS = 20


def _clearance(places: dict[int, Array], edges: list[tuple[int, int]]) -> float:
    """How near a vertex, or an edge's label, comes to an edge that is not its own."""
    middles = {edge: (places[edge[0]] + places[edge[1]]) / 2 for edge in edges}
    least = 1.0
    for one, other in edges:
        points = [at for vertex, at in places.items() if vertex not in (one, other)]
        points += [at for edge, at in middles.items() if edge != (one, other)]
        along, offsets = places[other] - places[one], np.reshape(points, (-1, 2)) - places[one]
        nearest = np.outer((offsets @ along / (along @ along)).clip(0, 1), along)
        least = min(least, float(np.linalg.norm(offsets - nearest, axis=1).min(initial=1)))
    return least


def draw_graph(axes: Axes, graph: Graph, first_edge: int) -> None:
    """Each vertex and each edge shows the number of its qubit."""
    simple = nx.empty_graph(graph.operator)
    simple.add_edges_from(graph.edges)
    layouts = (nx.spring_layout(simple, seed=seed, iterations=200) for seed in range(_LAYOUTS))
    places = max(layouts, key=lambda layout: _clearance(layout, list(simple.edges)))
    drawn = Counter[tuple[int, int]]()
    for qubit, edge in enumerate(graph.edges, first_edge):
        start, end = (places[vertex] for vertex in edge)
        bend = 0.25 * ((drawn[edge] + 1) // 2) * (-1) ** drawn[edge]  # Parallel edges fan out.
        drawn[edge] += 1
        curve = f"arc3,rad={bend}"
        axes.add_patch(
            FancyArrowPatch(start, end, arrowstyle="-", connectionstyle=curve, color="0.5")
        )
        middle = (start + end) / 2 + bend / 2 * (end - start) @ np.array([[0, -1], [1, 0]])
        if len(graph.edges) <= _MOST_LABELLED:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "0.7"}
            axes.annotate(str(qubit), middle, fontsize=6, ha="center", va="center", bbox=box)
    size = min(24, 150 / len(places) ** 0.5)
    for vertex, letter in graph.operator.items():
        axes.plot(*places[vertex], "o", color=PAULI_COLORS[letter], markersize=size, zorder=4)
        centred = {"ha": "center", "va": "center", "color": "white", "zorder": 5}
        axes.annotate(f"{letter}{vertex}", places[vertex], fontsize=size / 3.4, **centred)  # type: ignore[arg-type]
    keys = [Line2D([], [], marker="o", ls="", color="0.3"), Line2D([], [], color="0.5")]
    names = f"{len(places)} qubits of the operator", f"{len(graph.edges)} edges, each a new qubit"
    axes.legend(keys, names, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    axes.set_aspect("equal")
    axes.margins(0.08)
    axes.set_axis_off()
