"""Pictures of codes."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from homqec.algebra import gf2, paulis
from homqec.codes import poincare
from homqec.codes.css import CSSCode, Lattice
from homqec.codes.graph_drawing import draw_graph
from homqec.codes.measure import reproducible_distances
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code
from homqec.core.figures import COLORS, PAULI_COLORS, image_kind, literal, panels, save
from homqec.core.files import PathLike
from homqec.core.jit import Array


def draw(code: Code | str, path: PathLike | None = None) -> Figure:
    """A picture of the code, also saved to `path` (.png, .pdf or .svg) if that is given.

    Square lattices are drawn with a lightest logical operator of each type, hyperbolic tilings in
    the Poincare disc, a `surgery` as its graph, and other codes as their check matrices.
    """
    if path is not None:
        image_kind(path)
    code = as_code(code)
    known = code.structure
    is_matrix = not (known.lattice or known.tiling or known.frame or known.graph)
    count = 2 if isinstance(code, CSSCode) else 1
    figure, axes = panels(count, 7.5, 3.6, across=1) if is_matrix else panels(1, 6.5, 6.5)
    if known.graph:
        draw_graph(axes[0], known.graph, code.n - len(known.graph.edges))
    elif known.tiling:
        poincare.draw_tiling(axes[0], *known.tiling, known.parts)
    elif known.frame and (lattice := known.frame.parent.structure.lattice):
        _draw_lattice(axes[0], known.frame.parent, lattice, known.frame.turned)
    elif not isinstance(code, CSSCode):
        for number, letter in enumerate("XZY", start=1):
            _draw_matrix(
                axes[0], paulis.numbered(code.gauges) == number, letter, PAULI_COLORS[letter]
            )
        axes[0].set_ylabel("gauge generator" if code.gauge else "stabiliser generator")
        figure.legend(list("XZY"), loc="outside right center")
    elif known.lattice:
        _draw_lattice(axes[0], code, known.lattice)
    else:
        for panel, name, color in zip(axes, ("hx", "hz"), COLORS, strict=False):
            _draw_matrix(panel, getattr(code, name), name, color)
    title = textwrap.fill(f"{code.spec[:120]}: n = {code.n}, k = {code.k}", 72)
    figure.suptitle(literal(title), fontsize=10)
    if path is not None:
        save(figure, Path(path))
    return figure


def _draw_matrix(axes: Axes, matrix: gf2.Matrix, name: str, color: str) -> None:
    entries, (height, width) = matrix.tocoo(), matrix.shape
    size = np.clip(min(430 / width, 190 / max(height, 1)), 0.4, 14)
    axes.plot(
        entries.col,
        entries.row,
        "s",
        color=color,
        markersize=size,
        markeredgewidth=0,
        rasterized=matrix.nnz > 20_000,
    )
    axes.set(
        xlim=(-0.5, width - 0.5),
        ylim=(max(height, 1) - 0.5, -0.5),
        xlabel="qubit",
        ylabel=f"row of {name}",
    )
    axes.locator_params(integer=True)


def _draw_lattice(axes: Axes, code: CSSCode, lattice: Lattice, turned: Array | None = None) -> None:
    qubits = lattice.qubits
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    scale = min(1.0, 14 / np.ptp(qubits, axis=0).max())
    if (qubits % 2).all():  # The rotated code has its qubits at the corners of both kinds of check.
        low, high = qubits.min() - 0.6, qubits.max() + 0.6
        for checks, color, name in (
            (lattice.x_checks, COLORS[1], "X"),
            (lattice.z_checks, COLORS[5], "Z"),
        ):
            faces = (checks[:, None] + square).clip(low, high)
            axes.add_collection(
                PolyCollection(faces, facecolors=color, alpha=0.35, label=f"{name} check")
            )
    else:
        centres = lattice.z_checks if (lattice.z_checks % 2).all() else lattice.x_checks
        axes.add_collection(
            PolyCollection(centres[:, None] + square, facecolors="0.92", edgecolors="0.75")
        )
        axes.add_collection(
            LineCollection(
                list(np.stack([qubits - qubits % 2, qubits + qubits % 2], axis=1)), colors="0.4"
            )
        )
    axes.plot(*qubits.T, "o", color="0.25", markersize=5 * scale, label="qubit")
    for distance, name, color, marker, size in zip(
        reproducible_distances(code), "XZ", (COLORS[4], COLORS[0]), "so", (15, 10), strict=True
    ):
        label = f"logical {name}, weight {distance.upper}"
        places = qubits[list(distance.witness)].T
        axes.plot(*places, marker, color=color, markersize=max(3, size * scale), label=label)
    if turned is not None:
        label = "H: X and Z exchanged"
        axes.plot(*qubits[turned].T, "o", color="0.25", mfc="white", ms=6 * scale, label=label)
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=3,
        fontsize=8,
        markerscale=0.7,
        frameon=False,
    )
    if code.structure.surface and code.structure.surface.is_closed:
        axes.set_title("Pale edges are glued to the dark ones across the torus.", fontsize=9)
