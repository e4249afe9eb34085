"""What all of homqec's figures share. Matplotlib's global state is left alone."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TypedDict

import matplotlib
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from homqec.core.errors import choice
from homqec.core.files import PathLike, write_file

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLORS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
PAULI_COLORS = {"X": COLORS[4], "Y": COLORS[2], "Z": COLORS[0]}
_MARKERS = "osDpPXhd"  # No triangles or stars, which mark bounds and pseudo-thresholds.
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a plain figure only once pyplot has been used."""
        return render(self, "png")


class Style(TypedDict):
    color: str
    marker: str


def style(index: int) -> Style:
    """A colour and a marker, so that curves differ in greyscale too."""
    return {"color": COLORS[index % len(COLORS)], "marker": _MARKERS[index % len(_MARKERS)]}


class _PlainPowers(ticker.LogFormatterSciNotation):
    """The same labels without mathtext, whose parser and extra font double a small plot's cost."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos).removeprefix(r"$\mathdefault{").removesuffix("}$")
        factor, _, power = text.replace(r"\times", "\N{MULTIPLICATION SIGN}").partition("^{")
        return factor + power.rstrip("}").translate(_SUPERSCRIPTS)


def log_scale(axis: Axis) -> None:
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_formatter(_PlainPowers())
    axis.set_minor_formatter(_PlainPowers(labelOnlyBase=False))


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def panels(
    count: int, width: float = 5.2, height: float = 4.0, across: int = 3
) -> tuple[Figure, list[Axes]]:
    columns = min(count, across)
    rows = -(-count // columns)
    figure = _ShownFigure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


@contextmanager
def _without_typesetting_tables() -> Iterator[None]:
    """A PDF places each glyph itself, and cutting these tables down is half the time to write one.

    Matplotlib has no setting for that. Should fontTools rename its list, PDFs are merely slower.
    """
    from fontTools import subset

    dropped = getattr(subset.Options, "_drop_tables_default", [])
    usual = len(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        del dropped[usual:]


def render(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        with _without_typesetting_tables() if kind == "pdf" else nullcontext():
            figure.savefig(stream, format=kind, dpi=150, metadata=_UNDATED[kind])
    return stream.getvalue()


def image_kind(path: PathLike) -> str:
    return choice("image ending", Path(path).suffix.lower(), [f".{kind}" for kind in _UNDATED])[1:]


def save(figure: Figure, path: PathLike) -> Path:
    return write_file(path, render(figure, image_kind(path)))
