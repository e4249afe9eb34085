"""Hyperbolic tilings in the Poincare disc.

Isometries are 2 by 2 complex matrices that act as Mobius maps. The tiling is drawn on the universal
cover, which is what the code's closed surface looks like around each of its points.
"""

import cmath
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle

from homqec.core.figures import COLORS, PAULI_COLORS
from homqec.core.jit import Array

_RIM = 0.995
_MOST_ELEMENTS, _MOST_SMALL_CELLS = 12_000, 30_000


def _rotation(angle: float, centre: complex = 0) -> Array:
    shift = np.array([[1, centre], [centre.conjugate(), 1]])
    spin = np.diag([cmath.exp(0.5j * angle), cmath.exp(-0.5j * angle)])
    return np.asarray(shift @ spin @ np.linalg.inv(shift))


def _act(maps: Array, points: Array | complex) -> Array:
    a, b, c, d = (maps[..., i, j, None] for i in (0, 1) for j in (0, 1))
    return np.asarray((a * points + b) / (c * points + d))


def _outline(corners: Array) -> Array:
    """Points along the geodesics between corners, which are straight in the Klein model."""
    klein = 2 * corners / (1 + abs(corners) ** 2)
    steps = np.linspace(0, 1, 10, endpoint=False)
    straight = (klein[:, None] * (1 - steps) + np.roll(klein, -1)[:, None] * steps).ravel()
    return np.asarray(straight / (1 + np.sqrt(1 - abs(straight) ** 2)))


def _orbit(rotation: Array, order: int, points: list[complex]) -> Array:
    powers = np.array([np.linalg.matrix_power(rotation, k) for k in range(order)])
    return _act(powers, np.array(points)).ravel()


def _key(point: complex) -> tuple[int, int]:
    return round(point.real * 1e5 + 0.37), round(point.imag * 1e5 + 0.37)


def _elements(a: Array, b: Array, base: complex) -> list[tuple[Array, int]]:
    """Group elements that keep `base` inside the rim, with the parity of their words."""
    found, seen = [(np.eye(2, dtype=complex), 0)], {_key(base)}
    for element, parity in found:
        for step in (a, b, np.linalg.inv(b)):
            image = _act(element @ step, base)[0]
            if abs(image) < _RIM and _key(image) not in seen and len(found) < _MOST_ELEMENTS:
                seen.add(_key(image))
                found.append((element @ step, 1 - parity))
    return found


def _drawn_in(points: Array, centre: complex) -> Array:
    """Some of the way to a face's centre."""
    shift = np.array([[1, centre], [centre.conjugate(), 1]])
    return _act(shift, 0.62 * _act(np.linalg.inv(shift), points))


def _draw_gauges(axes: Axes, maps: Array, shapes: list[Array], centre: complex) -> None:
    base, links = shapes[0][:1], {letter: [np.zeros((0, 2), dtype=complex)] for letter in "XYZ"}
    corners = np.concatenate([_drawn_in(base, own) for own in (0j, centre, centre.conjugate())])
    rings = list(_act(maps, corners))
    links["Z"] = [np.column_stack([ring, np.roll(ring, 1)]) for ring in rings]
    for shape, middle in zip(shapes, (0j, centre), strict=True):
        for ring in {
            _key(own.mean()): own for own in _act(maps, _drawn_in(shape, middle))
        }.values():
            links["X"].append(ring.reshape(-1, 2))
            links["Y"].append(np.roll(ring, 1).reshape(-1, 2))
    for letter, own in links.items():
        ends = np.concatenate(own)
        lines, widths = (
            np.stack([ends.real, ends.imag], axis=2),
            2.2 * (1.05 - abs(ends[:, 0]) ** 2),
        )
        drawn = LineCollection(list(lines), colors=PAULI_COLORS[letter], linewidths=widths)
        axes.add_collection(drawn).set_label(2 * letter)
    axes.legend(loc="lower right", frameon=False)


def _mixed(corners: Array, weights: Array) -> Array:
    """Points with these weights on the corners, which on a side depend on its two ends alone."""
    klein = weights @ (2 * corners / (1 + abs(corners) ** 2)) / weights.sum(axis=-1)
    return np.asarray(klein / (1 + np.sqrt(1 - abs(klein) ** 2)))


def _add_cells(axes: Axes, cells: Array, colors: object, lines: Array) -> None:
    def plane(points: Array) -> list[Array]:
        return list(np.stack([points.real, points.imag], axis=-1))

    axes.add_collection(PolyCollection(plane(cells), facecolors=colors, edgecolors="face", lw=0.1))
    widths = 0.05 + 0.6 * (1 - abs(lines[:, 0]) ** 2)
    axes.add_collection(LineCollection(plane(lines), colors="0.15", linewidths=widths))


def _draw_small_squares(axes: Axes, maps: Array, corners: Array, parts: int) -> None:
    x, y = np.meshgrid(
        np.linspace(0, 1, parts + 1), np.linspace(0, 1, 8 * parts + 1), indexing="ij"
    )
    weights = np.stack([(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y], axis=-1)
    lines = np.concatenate([_mixed(np.roll(corners, turn), weights) for turn in (0, 1)])
    faces = np.array(list({_key(_act(own, 0j)[0]): own for own in maps}.values()))
    images = _act(faces, lines.ravel()).reshape(-1, lines.shape[1])
    _add_cells(axes, _act(faces, _outline(corners)), "0.93", images)


def _draw_small_faces(
    axes: Axes, elements: list[tuple[Array, int]], corners: Array, parts: int
) -> None:
    """Each qubit's triangle in the dual has a kite in each of its three faces."""
    units = np.eye(3)
    points = np.array(
        [(parts - j - k, j, k) for j in range(parts + 1) for k in range(parts + 1 - j)]
    )
    small = np.array(
        [own - units[0] + units for own in points if own[0]]
        + [own + units[0] - units for own in points if own[1] and own[2]]
    )
    centres = np.broadcast_to(small.mean(axis=1, keepdims=True), small.shape)
    after, before = ((small + np.roll(small, turn, axis=1)) / 2 for turn in (1, -1))
    kites = _mixed(corners, np.stack([small, after, centres, before], axis=2).reshape(-1, 4, 3))
    maps, parities = map(np.array, zip(*elements, strict=True))
    # A word of odd length exchanges two of the colours.
    colors = (small[..., 1] + 2 * small[..., 2]).ravel().astype(int) * (1 + parities[:, None]) % 3
    images = _act(maps, kites.ravel()).reshape(-1, 4)
    palette = np.array([COLORS[1], COLORS[5], COLORS[2]])
    _add_cells(axes, images, palette[colors.ravel()], images[:, 1:3])


def draw_tiling(axes: Axes, ell: int, m: int, kind: str, parts: int) -> None:
    """The {ell, m} tiling for kind "surface"; for "color", the same with its vertices cut off;
    for "subsystem", the gauge generators on that.
    """
    is_dual = kind == "surface" and parts > 1 and ell != 4
    ell, m = (m, ell) if is_dual else (ell, m)
    # A right triangle: a face's centre at 0, an edge's middle on the real axis, and a vertex.
    middle = math.tanh(math.acosh(math.cos(math.pi / m) / math.sin(math.pi / ell)) / 2)
    reach = math.tanh(math.acosh(1 / math.tan(math.pi / m) / math.tan(math.pi / ell)) / 2)
    vertex = cmath.rect(reach, math.pi / ell)
    a, b = _rotation(math.pi, complex(middle)), _rotation(2 * math.pi / ell)
    base = complex(0.62 * middle)  # A vertex of the Cayley graph.
    if kind != "surface":
        across = _act(a, base)[0]
        shapes = [_orbit(b, ell, [base]), _orbit(a @ b, m, [base, across])]
        fills = [(COLORS[1], COLORS[1]), (COLORS[5], COLORS[2])]
        note = f"Faces have {ell} and {2 * m} sides; qubits are on the vertices."
    else:
        shapes, fills = [_orbit(b, ell, [vertex])], [("0.93", "0.93")]
        note = f"The {{{ell},{m}}} tiling; qubits are on the edges."

    elements = _elements(a, b, base)
    if kind == "subsystem":
        centre = min((vertex, vertex.conjugate()), key=lambda z: abs(_act(a @ b, z)[0] - z))
        _draw_gauges(axes, np.array([element for element, _ in elements]), shapes, centre)
        shapes, fills, note = [], [], "Each vertex of the colour code is a triangle of qubits."
    elif parts > 1:
        nearest = sorted(elements, key=lambda own: abs(_act(own[0], base)[0]))
        nearest = nearest[: max(_MOST_SMALL_CELLS // parts**2, 1)]
        if kind == "color":
            _draw_small_faces(axes, nearest, np.array([0, vertex, vertex.conjugate()]), parts)
            note = f"Hexagons between the faces of {ell} and {2 * m} sides."
        else:
            _draw_small_squares(axes, np.array([own for own, _ in nearest]), shapes[0], parts)
            note = f"The {'dual, ' * is_dual}{{{ell},{m}}} tiling, cut {parts} by {parts}."
        shapes, fills = [], []
    for corners, fill in zip(shapes, fills, strict=True):
        outline, faces = _outline(corners), {}
        for element, parity in elements:
            faces[_key(_act(element, corners).mean())] = _act(element, outline), fill[parity]
        outlines, colors = zip(*faces.values(), strict=True)
        widths = [0.15 + 1.2 * (1 - abs(points.mean()) ** 2) for points in outlines]
        polygons = [np.column_stack([points.real, points.imag]) for points in outlines]
        axes.add_collection(
            PolyCollection(polygons, facecolors=colors, edgecolors="0.15", linewidths=widths)
        )
    axes.add_patch(Circle((0, 0), 1, fill=False, linewidth=0.8))
    axes.set(xlim=(-1.02, 1.02), ylim=(-1.02, 1.02), aspect="equal")
    axes.set_axis_off()
    axes.set_title(f"{note} The surface is unrolled.", fontsize=9)
