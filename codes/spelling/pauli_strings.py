"""Pauli strings with a letter for each qubit, `XZZXI`, or with numbered qubits, `X0*Z1*Z2*X3`."""

import re
import warnings
from collections.abc import Sequence
from functools import partial

from homqec.algebra import gf2, paulis
from homqec.codes.css import MAX_QUBITS
from homqec.codes.spelling import words
from homqec.codes.spelling.markup import TENSOR
from homqec.codes.spelling.pauli_lines import FACTOR, SIGN, generator_lines
from homqec.core.errors import InputError, TooLargeError, shorten

_LETTER = re.compile(rf"(?:{SIGN})?[IXYZixyz_.*]")
_PRODUCT = re.compile(r"[IXYZ_](?:\*[IXYZ_])*")


def _unsigned(piece: str) -> str:
    return re.sub(rf"^(?:{SIGN})", "", piece)


def _bare(piece: str) -> str:
    return words.GAP.sub("", _unsigned(piece)).upper()


def _are_even(strings: Sequence[str]) -> bool:
    return len(set(map(len, strings))) == 1


def _without_stars(strings: list[str]) -> list[str]:
    """A star is the identity, or stands between the factors of a product."""
    idle, dropped = ([string.replace("*", new) for string in strings] for new in ("I", ""))
    if idle == dropped or all(map(_PRODUCT.fullmatch, strings)):
        return dropped
    if any(re.search(r"^\*|\*\*|\*$", string) for string in strings) or not _are_even(dropped):
        return idle
    if not _are_even(idle):
        return dropped
    in_line = len({re.sub(r"[^*]", " ", string) for string in strings}) == 1
    if in_line == any(re.search("[I_.]", string) for string in strings):
        return dropped if in_line else idle
    raise InputError(
        f"a star may be the identity or a product, which makes {len(idle[0])} qubits or "
        f"{len(dropped[0])}. Write I for the identity, or leave the stars out."
    )


def _without_full_stops(strings: list[str]) -> list[str]:
    """Where I is the identity, a dot at the end of a string may end a sentence."""
    cut = [string.removesuffix(".") for string in strings]
    if cut == strings or "." in (rest := "".join(cut)) or "I" not in rest or not _are_even(cut):
        return strings
    if _are_even(strings):
        raise InputError(
            f"the last dot may be the identity or a full stop, which makes {len(strings[0])} "
            f"qubits or {len(cut[0])}. Write I for the identity, or leave the dots out."
        )
    return cut


def _dense_rows(pieces: list[str]) -> gf2.Matrix:
    strings = _without_stars(_without_full_stops([_bare(piece) for piece in pieces]))
    return paulis.from_strings(string.replace("_", "I").replace(".", "I") for string in strings)


def _require_no_blank_identities(reading: words.Reading, lines: list[str]) -> None:
    """Tables that leave the identity blank would lose qubits, and often still commute."""
    if any(re.search("[Ii_.*]", piece) for piece in reading.pieces):
        return
    shapes = {re.sub("[XYZxyz]", "P", _unsigned(piece)) for piece in reading.pieces}
    gaps = {tuple(gap.count("&") for gap in shape.split("P")) for shape in shapes if "&" in shape}
    spaced = {shape for shape in shapes if "&" not in shape and words.GAP.search(shape)}
    has_blanks = any("PP" in shape or re.search(r"\s\s|,\s*,|;\s*;", shape) for shape in spaced)
    indents = {line[0] in ",;" for line in lines if re.search(r"\b[XYZ][,;]|[,;][XYZ]\b", line)}
    if len(gaps) > 1 or len(indents) > 1 or (len(spaced) > 1 and has_blanks):
        raise InputError(
            "the gaps differ from one generator to the next, so a blank may be the identity or "
            "nothing. Write I for the identity; if they are nothing, add notation='lines'."
        )


def _factors(index: int, piece: str) -> paulis.Pauli:
    where, unsigned = f"generator {index} (counted from 0), {shorten(piece)},", _unsigned(piece)
    if stray := re.search(r"[^\s,;&|*]", FACTOR.sub(" ", unsigned)):
        raise InputError(
            f"{where} has {stray[0]!r}. Number every letter, as in X0*Z1, or none, as in XZ."
        )
    pauli: paulis.Pauli = {}
    for letter, digits in FACTOR.findall(unsigned):
        if len(digits) > 9 or (qubit := int(digits)) > MAX_QUBITS:
            raise TooLargeError(f"{where} names a qubit past the limit of {MAX_QUBITS:,}.")
        if qubit in pauli:
            raise InputError(f"{where} names qubit {qubit} twice. Put each generator on a line.")
        pauli[qubit] = letter.upper()
    if not pauli:
        raise InputError(f"{where} names no qubit.")
    return pauli


def _numbered_rows(pieces: list[str]) -> gf2.Matrix:
    """With qubit 0, whether or not it is named."""
    rows = [_factors(index, piece) for index, piece in enumerate(pieces)]
    return paulis.from_letters(rows, 1 + max(map(max, rows)))


def _counted(reading: words.Reading, notation: str | None) -> gf2.Matrix:
    named = {int(digits) for piece in reading.pieces for _, digits in FACTOR.findall(piece)}
    if notation == "from1" and 0 in named:
        raise InputError("a generator names qubit 0, so the qubits are not counted from 1.")
    first, last = int(notation != "from0" and 0 not in named), max(named)
    if first and notation != "from1":
        warnings.warn(
            f"No generator names qubit 0, so the {last} qubits are counted from 1 "
            "(notation='from1'). notation='from0' adds an idle qubit 0.",
            stacklevel=2,
        )
    if idle := sorted(set(range(1, last)) - named):
        warnings.warn(f"No generator names the qubits {shorten(idle)}.", stacklevel=2)
    return paulis.joined(*(half[:, first:] for half in paulis.halves(reading.rows)))


def are_numbered(lines: Sequence[str]) -> bool:
    return 2 * sum(bool(FACTOR.search(line)) for line in lines) >= len(lines)


def read(
    text: str, notation: str | None, *, gauges: bool, by_line: bool, titles: bool
) -> gf2.Matrix:
    """Rows (x | z) of plain text. With `titles`, prose among the generators is passed over."""
    lines = generator_lines(text, titles)
    if not lines:
        raise InputError("there is no generator; give Pauli strings such as 'XZZXI'.")
    cut = partial(words.generators, notation=notation, gauges=gauges, by_line=by_line)
    if are_numbered(lines):
        lines = [re.sub(rf"\s*[*{TENSOR}]\s*", "*", line).removesuffix(".") for line in lines]
        is_factor = re.compile(rf"(?:{SIGN})?{FACTOR.pattern}").fullmatch
        return _counted(cut(lines, words.Grammar(_numbered_rows, is_factor, True)), notation)
    lines = [re.sub(rf"\s*{TENSOR}\s*", "", line) for line in lines]
    reading = cut(lines, words.Grammar(_dense_rows, _LETTER.fullmatch, False))
    if notation != "lines":
        _require_no_blank_identities(reading, lines)
    return reading.rows
