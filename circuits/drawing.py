"""One round of a memory circuit as a picture."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stim

from homqec.algebra.paulis import Pauli
from homqec.core.errors import InputError
from homqec.core.files import PathLike, write_file

_FORMATS = ("png", "pdf", "svg")
_MOST_LABELLED = 300  # Rows.
_COLORS = {
    "": "#ffffff",
    "idle": "#eeeeee",
    "reset": "#bbbbbb",
    "H": "#f0e442",
    "X gate": "#f4a582",
    "Y gate": "#a6dba0",
    "Z gate": "#92c5de",
    "readout": "#777777",
}
_MARKS = {"R": "reset", "RX": "reset", "H": "H", "M": "readout", "MX": "readout"}


class Cell(NamedTuple):
    layer: int
    kind: str
    label: str


def picture_format(path: PathLike) -> str:
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in _FORMATS:
        raise InputError(f"Cannot draw to {path}: its name must end in .png, .pdf or .svg.")
    return kind


def cells_of(circuit: stim.Circuit, n: int, checks: list[Pauli], number: int) -> list[list[Cell]]:
    """What each ancilla does in the round of that number. Qubit n + i measures check i."""
    rows: list[list[Cell]] = [[] for _ in checks]
    layer, resets = 0, [0] * len(checks)
    for item in circuit.flattened():
        layer += item.name == "TICK"
        if item.tag or not (item.name in _MARKS or stim.gate_data(item.name).is_two_qubit_gate):
            continue
        for group in item.target_groups():
            *data, ancilla = sorted(target.value for target in group)
            if (row := ancilla - n) >= 0:
                resets[row] += item.name in ("R", "RX")
                if resets[row] == number + 1:
                    kind = f"{checks[row][data[0]]} gate" if data else _MARKS[item.name]
                    rows[row].append(Cell(layer, kind, str(data[0]) if data else item.name))
    first = min((row[0].layer for row in rows), default=0)
    return [[cell._replace(layer=cell.layer - first) for cell in row] for row in rows]


def draw(rows: list[list[Cell]], period: int, title: str, path: PathLike) -> None:
    """A row for each ancilla and a column for each layer. A gate shows its data qubit."""
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    kinds, width = list(_COLORS), 1 + max((row[-1].layer for row in rows), default=0)
    grid = np.zeros((max(len(rows), 1), width), dtype=np.uint8)
    size = max(7, min(1 + 0.38 * width, 40)), 1.8 + 0.16 * min(len(rows), _MOST_LABELLED)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    for index, row in enumerate(rows):
        grid[index, row[0].layer : row[-1].layer] = kinds.index("idle")
        for layer, kind, label in row:
            grid[index, layer] = kinds.index(kind)
            if len(rows) <= _MOST_LABELLED:
                axes.text(layer, index, label, ha="center", va="center", size=7, in_layout=False)
    colors = ListedColormap(list(_COLORS.values()))
    axes.imshow(grid, colors, vmin=0, vmax=len(kinds) - 1, aspect="auto", interpolation="none")
    for start in range(period, width, period) if period else ():
        axes.axvline(start - 0.5, color="black", linestyle="--", linewidth=0.8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.set(xlabel=f"layer (the round repeats every {period})", ylabel="ancilla")
    axes.set_title(title, parse_math=False, size=10)
    used = [kinds[kind] for kind in np.unique(grid) if kind]
    handles = [Patch(color=_COLORS[kind], label=kind) for kind in used]
    figure.legend(handles=handles, loc="outside upper center", ncols=7, frameon=False, fontsize=8)
    content = io.BytesIO()
    figure.savefig(content, format=picture_format(path), dpi=120)
    write_file(path, content.getvalue())
