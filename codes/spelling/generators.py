"""Generators in any spelling, as rows (x | z)."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.codes.spelling import layouts, pauli_strings
from homqec.codes.spelling.layouts import Table
from homqec.codes.spelling.markup import plain
from homqec.codes.spelling.pauli_lines import LOGICAL_LABEL, holds_strings
from homqec.core.errors import InputError, choice, shorten

Generators: TypeAlias = gf2.MatrixLike  # Text, a list of Pauli strings, or a matrix.

_NUMBER = (int, float, np.number, np.bool_)
_OF_STRINGS = ("lines", "words", "from0", "from1")
_NOTATIONS = (*_OF_STRINGS, *layouts.BINARY, *layouts.QUATERNARY)


def require_notation(notation: str | None, fitting: Iterable[str] = _NOTATIONS) -> None:
    if notation is not None and choice("notation", notation, _NOTATIONS) not in fitting:
        raise InputError(f"notation={notation!r} does not apply to what is written here.")


def _unescaped(text: str) -> str:
    """A JSON list of strings as a line for each, since its backslashes are not LaTeX's."""
    with suppress(ValueError, RecursionError):
        items = json.loads(text) if text.lstrip().startswith("[") else None
        if items and all(isinstance(item, str) for item in items):
            return "\n".join(items)
    return text


def of_text(
    text: str,
    notation: str | None,
    gauges: bool,
    *,
    in_file: bool = False,
    by_line: bool = True,
    delimited: bool = False,
) -> Table | gf2.Matrix:
    """Rows (x | z), or a binary table whose columns have yet to be arranged."""
    text = plain(_unescaped(text))
    if holds_strings(text) or not (in_file or re.search(r"\d", text)):
        require_notation(notation, _OF_STRINGS)
        return pauli_strings.read(text, notation, gauges=gauges, by_line=by_line, titles=in_file)
    require_notation(notation, layouts.BINARY + layouts.QUATERNARY)
    return layouts.read(text, notation, gauges, delimited)


def _written(item: object) -> str:
    if isinstance(item, Mapping):  # From qubits to letters.
        return "*".join(f"{letter}{qubit}" for qubit, letter in item.items())
    if isinstance(item, list | tuple | np.ndarray):
        return " ".join(map(str, item))
    if isinstance(item, _NUMBER):
        raise InputError(
            f"{shorten(item)} is no generator; give Pauli strings or rows of a matrix."
        )
    return str(item)


def _is_numbers(row: object) -> bool:
    return isinstance(row, list | tuple | np.ndarray) and not any(isinstance(c, str) for c in row)


def _of_matrix(given: Generators, name: str, notation: str | None) -> gf2.Matrix:
    require_notation(notation, layouts.BINARY + layouts.QUATERNARY)
    if notation in layouts.QUATERNARY:
        entries = given.toarray() if sparse.issparse(given) else given
        return layouts.of_quaternary([list(row) for row in entries], notation, gauges=False)
    return layouts.arranged(Table(gf2.binary(given, name), "blocks"), notation, gauges=False)


def listed(given: Generators) -> Generators:
    """Any collection as a list, unless it is a matrix of numbers."""
    if isinstance(given, Mapping):  # Its keys are labels, which matter if they name logicals.
        return [
            f"{key} = {_written(item)}" if LOGICAL_LABEL.search(str(key)) else item
            for key, item in given.items()
        ]
    is_text_array = isinstance(given, np.ndarray) and given.dtype.kind in "UO" and given.ndim
    is_collection = isinstance(given, Iterable) and not isinstance(given, str)
    if is_text_array or getattr(given, "ndim", 0) == 1:
        return list(given)
    return list(given) if is_collection and not hasattr(given, "shape") else given


def as_text(given: Generators) -> str | None:
    """Plain text with a line for each item of a list; or None for what is made of numbers."""
    given = listed(given)
    if isinstance(given, list) and not all(_is_numbers(i) or isinstance(i, _NUMBER) for i in given):
        given = "\n".join(map(_written, given))
    return plain(_unescaped(given)) if isinstance(given, str) else None


def of_value(given: Generators, name: str, notation: str | None = None) -> gf2.Matrix:
    """`name` says what is given, such as "gauges". A matrix of numbers has the columns (x | z)."""
    require_notation(notation)
    given = listed(given)
    is_written = isinstance(given, list) and not (given and all(map(_is_numbers, given)))
    if not (is_written or isinstance(given, str)):
        return _of_matrix(given, name, notation)
    try:
        text = "\n".join(map(_written, given)) if is_written else given
        found = of_text(text, notation, name == "gauges", by_line=is_written)
        return (
            layouts.arranged(found, notation, name == "gauges")
            if isinstance(found, Table)
            else found
        )
    except InputError as error:
        raise type(error)(f"In the {name}, {error}") from None
