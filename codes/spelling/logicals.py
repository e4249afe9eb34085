"""Logical operators in the spellings of generators: beside them, or among them under a label."""

import warnings

from homqec.algebra import gf2, paulis
from homqec.codes import logicals
from homqec.codes.logicals import Given
from homqec.codes.spelling import layouts
from homqec.codes.spelling.generators import Generators, as_text, listed, of_value
from homqec.codes.spelling.pauli_lines import FACTOR, generator_lines, labelled_logicals
from homqec.codes.spelling.pauli_strings import are_numbered
from homqec.core.errors import InputError


def _qubits_named(text: str) -> set[int]:
    """Empty unless the strings have numbered qubits."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Reading the strings gives these.
        lines = generator_lines(text, titles=True)
    numbers = (digits for line in lines for _, digits in FACTOR.findall(line))
    return {int(digits[:9]) for digits in numbers} if are_numbered(lines) else set()


def _first_qubit(generators: Generators, notation: str | None) -> int:
    if notation in ("from0", "from1"):
        return int(notation == "from1")
    return int(min(_qubits_named(as_text(generators) or ""), default=0) > 0)


def _of_numbered(given: Generators, name: str, n: int, first: int) -> gf2.Matrix:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No generator names")  # Few qubits is what one wants.
        operators = paulis.letters(of_value(given, name, "from0"))
    for qubit in (qubit for operator in operators for qubit in operator):
        if not first <= qubit < first + n:
            raise InputError(
                f"{name} names qubit {qubit}, and the generators have the qubits {first} to "
                f"{first + n - 1}. notation='from0' or 'from1' says where both start."
            )
    return paulis.from_letters([{q - first: p for q, p in row.items()} for row in operators], n)


def rows_of(
    given: Generators, name: str, n: int, notation: str | None = None, generators: Generators = None
) -> gf2.Matrix | None:
    """`lx` or `lz`, with qubits and columns counted as those of the `generators` are."""
    if (given := listed(given)) is None:
        return None
    if notation == "gf4_linear":  # A logical operator does not bring its multiples.
        notation = "gf4"
    if (text := as_text(given)) is None:
        if notation in layouts.QUATERNARY:
            return of_value(given, name, notation)
        rows = logicals.matrix(given, name)
        assert rows is not None
        is_interleaved = notation == "interleaved" and rows.shape[1] == 2 * n
        return of_value(rows, name, notation) if is_interleaved else rows
    if labelled := [string for side in labelled_logicals(text).values() for string in side]:
        given, text = labelled, "\n".join(labelled)
    if _qubits_named(text):
        return _of_numbered(given, name, n, _first_qubit(generators, notation))
    is_table = not any(letter in text.upper() for letter in "XYZ")
    fitting = layouts.BINARY + layouts.QUATERNARY if is_table else ("lines", "words")
    rows = of_value(given, name, notation if notation in fitting else None)
    if not is_table and rows.shape[1] != 2 * n:
        raise InputError(f"{name} is on {rows.shape[1] // 2} qubits, and the code has {n}.")
    return rows


def among(
    generators: Generators, n: int, notation: str | None, sides: tuple[str, ...] = logicals.SIDES
) -> Given:
    """Those of `sides` that the generators' text holds under labels such as `Z_L =`."""
    labelled = labelled_logicals(as_text(generators) or "")
    return Given(
        **{
            name: rows_of(strings, name, n, notation, generators)
            for name, strings in labelled.items()
            if name in sides
        }
    )


def beside(
    generators: Generators, n: int, notation: str | None, lx: Generators, lz: Generators
) -> Given:
    return Given(
        rows_of(lx, "lx", n, notation, generators), rows_of(lz, "lz", n, notation, generators)
    )
