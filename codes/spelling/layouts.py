"""A matrix as generators: binary with two columns for each qubit, or over GF(4) with one."""

import re
import warnings
from typing import NamedTuple

from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.codes.spelling import tables
from homqec.core.errors import InputError, shorten

BINARY = ("blocks", "interleaved")
QUATERNARY = ("gf4", "gf4_linear", "ixyz")

_STATED = {
    "blocks": r"\bpair\s*=\s*2|\b[xa]\s*\|\s*h?_?[zb]\b|h_?x\s*\|\s*h_?z|\bblocks? (?:of )?col"
    r"|col\w* blocks|separated col|grouped|\b[xa]_?1\W+(?:[xa]_?2|\.\.)|\bblocks\s*$",
    "interleaved": r"\bpair\s*=\s*1|intercalat|interleav|\b[xa]_?1\W+[zb]_?1\W+[xa]_?2",
}
_CHOOSE = (
    "notation='blocks' reads the columns as x1 x2 ... z1 z2 ..., and notation='interleaved' as "
    "x1 z1 x2 z2 ..."
)
_ROOT = r"(?:\\omega|\\alpha|[wa\N{GREEK SMALL LETTER OMEGA}\N{GREEK SMALL LETTER ALPHA}])"
_CONJUGATE = re.compile(
    rf"\\(?:bar|overline)\s*(?:\{{\s*{_ROOT}\s*\}}|{_ROOT})|{_ROOT} ?\+ ?1|1 ?\+ ?{_ROOT}"
    rf"|{_ROOT}(?:\^\{{2\}}|\^2|\*\*2|[\u0304\u0305]|_?bar)|Z\((?:4|2\^2)\)\^2|\bW\b|\bw2\b"
)
_PRIMITIVE = re.compile(rf"(?<![A-Za-z]){_ROOT}(?![\w^])|Z\((?:4|2\^2)\)(?!\^)")


class Table(NamedTuple):
    """A lone binary matrix, and what its source says of the order of its columns."""

    matrix: gf2.Matrix
    stated: str | None = None
    usual: str | None = "blocks"  # None for a format that has no usual order.
    are_gauges: bool = False


def stated_in(text: str) -> str | None:
    """The layout that the comments name, or that a bar down the middle of the rows shows."""
    comments = "\n".join(re.findall("[#%].*", text)).lower()
    named = [name for name, words in _STATED.items() if re.search(words, comments, re.MULTILINE)]
    if len(named) == 1 and not re.search(r"\b(?:not|non|no)\W+(?:inter|group|separ)", comments):
        return named[0]
    rows = tables.row_on_each_line(text) if "|" in text else ""
    row = re.search(r"^[^\w|\n]*([01][-01 \t,&]*)\|([-01 \t,&]+)[^\w|\n]*$", rows, re.MULTILINE)
    halves = [len(re.findall("[01]", half)) for half in row.groups()] if row else [0, 0]
    return "blocks" if halves[0] == halves[1] > 0 else None


def _commute(rows: gf2.Matrix) -> bool:
    return not paulis.clashes(rows, rows).nnz


def _spans(rows: gf2.Matrix, others: gf2.Matrix) -> bool:
    return gf2.rank(sparse.vstack([rows, others], format="csr")) == gf2.rank(rows)


def _deinterleaved(matrix: gf2.Matrix) -> gf2.Matrix:
    return paulis.joined(matrix[:, ::2], matrix[:, 1::2])


def arranged(table: Table, notation: str | None, gauges: bool) -> gf2.Matrix:
    """Rows (x | z)."""
    blocks, layout = table.matrix, notation or table.stated
    if blocks.shape[1] % 2 or layout == "blocks":
        return blocks
    paired = _deinterleaved(blocks)
    if layout == "interleaved":
        return paired
    if gauges:
        if not table.usual:
            warnings.warn(f"The columns are read as blocks. {_CHOOSE}", stacklevel=2)
        return blocks
    if not _commute(paired) or _spans(blocks, paired):
        return blocks
    if not _commute(blocks):
        warnings.warn(
            f"The rows commute only if interleaved, and are read so. {_CHOOSE}", stacklevel=2
        )
        return paired
    doubt = "commute in two orders of the columns, which give different codes"
    if not table.usual:
        raise InputError(f"its rows {doubt}. Choose one: {_CHOOSE}")
    warnings.warn(f"The rows {doubt}; they are read as blocks. {_CHOOSE}", stacklevel=2)
    return blocks


def of_quaternary(entries: list[list[int]], notation: str | None, gauges: bool) -> gf2.Matrix:
    """Entries are a + 2b for a + b w, which is X^a Z^b; but places in IXYZ if so asked."""
    order = "IXYZ" if notation == "ixyz" else paulis.LETTERS
    if wrong := [value for row in entries for value in row if value not in range(4)]:
        raise InputError(f"it has {shorten(wrong[0])}; entries over GF(4) are 0, 1, 2 or 3.")
    rows = paulis.from_strings("".join(order[int(value)] for value in row) for row in entries)
    x, z = paulis.halves(rows)
    multiples = paulis.joined(z, gf2.mod2(x + z))  # Each row times w.
    linear = sparse.vstack([rows, multiples], format="csr")
    if notation or gauges or not _commute(linear) or _spans(rows, multiples):
        return linear if notation == "gf4_linear" else rows
    n = x.shape[1]
    raise InputError(
        f"its rows may span the stabilisers over GF(2), with k = {n - gf2.rank(rows)}, or over "
        f"GF(4), with k = {n - gf2.rank(linear)}. Choose notation='gf4' for the first, or "
        "notation='gf4_linear' for the second."
    )


def _in_digits(text: str) -> tuple[str, bool]:
    """With 2 for w and 3 for its conjugate, on the lines that hold nothing else; and if any do."""
    lines, has_symbols = [], False
    for line in text.split("\n"):
        if not line.strip("01 ,"):
            lines.append(line)
            continue
        row = re.sub(r"0\*Z\(2\)", "0", tables.uncommented(line)).replace("Z(2)^0", "1")
        if re.fullmatch("[01wW]+", row.strip()):
            row = " ".join(row)
        digits = _PRIMITIVE.sub(" 2 ", _CONJUGATE.sub(" 3 ", row))
        is_row = digits != row and not re.search(r"[^\W\d]", digits.rpartition("=")[2])
        is_row = is_row and len(re.findall(r"\d", digits)) > 1  # Not a column's name.
        has_symbols |= is_row
        lines.append(digits if is_row else row)
    return "\n".join(lines), has_symbols


def read(text: str, notation: str | None, gauges: bool, delimited: bool) -> Table | gf2.Matrix:
    """A binary table, or the rows (x | z) of a matrix over GF(4)."""
    digits, has_symbols = _in_digits(text)
    if has_symbols or notation in QUATERNARY:
        if notation in BINARY:
            raise InputError(f"it is over GF(4), and notation={notation!r} is for binary matrices.")
        return of_quaternary(tables.read_digits(digits), notation, gauges)
    try:
        return Table(tables.read(text, delimited), stated_in(text))
    except tables.NotBinaryError as error:
        hint = f"{error} For a matrix over GF(4), add notation='gf4'."
        if notation or gauges:
            raise InputError(hint) from None
        entries = tables.read_digits(text)
        if any(value not in range(4) for row in entries for value in row):
            raise
        if not _commute(of_quaternary(entries, "gf4", gauges)):
            raise InputError(hint) from None
    rows = of_quaternary(entries, None, gauges)
    warnings.warn(
        "The entries 1, 2, 3 are read as X, Z, Y, over GF(4) (notation='gf4'). notation='ixyz' "
        "reads them as X, Y, Z.",
        stacklevel=2,
    )
    return rows
