"""MacKay's alist format: the ones of each column, then those of each row, counted from 1.

Over GF(4) the values follow, row by row and then column by column: 1 for X, 2 for Z and 3 for Y.
"""

import itertools

from homqec.algebra import gf2, paulis
from homqec.codes.css import MAX_CHECKS
from homqec.codes.formats.generators import Listed
from homqec.codes.spelling.layouts import Table
from homqec.codes.spelling.tables import integer_lines
from homqec.codes.stabilizers import PauliCode, SubsystemCode
from homqec.core.errors import InputError, TooLargeError


def read(text: str) -> Table | Listed:
    """The matrix, on the reading that bits are listed first. Zero padding is optional."""
    numbers = [value for _, line in integer_lines(text) for value in line]
    if len(numbers) < 4 or min(numbers) < 0:
        raise InputError("an alist starts with two sizes and two largest weights, none negative.")
    bits, checks = numbers[:2]
    if max(bits, checks) > MAX_CHECKS:
        raise TooLargeError(
            f"the header claims {bits:,} by {checks:,}; the limit is {MAX_CHECKS:,}."
        )
    weights = numbers[4 : 4 + bits + checks]
    indices = [value - 1 for value in numbers[4 + bits + checks :] if value]
    values: list[int] = []
    if len(indices) == 2 * sum(weights):
        indices, values = indices[: sum(weights)], indices[sum(weights) :]
    if len(weights) < bits + checks or sum(weights) != len(indices):
        raise InputError(
            f"the weights add up to {sum(weights)} but {len(indices)} indices follow; the file is "
            "cut short or is not an alist."
        )
    remaining = iter(indices)
    lists = [list(itertools.islice(remaining, weight)) for weight in weights]
    by_bits = {(check, bit) for bit, ones in enumerate(lists[:bits]) for check in ones}
    by_checks = {(check, bit) for check, ones in enumerate(lists[bits:]) for bit in ones}
    if by_bits != by_checks:
        second, first = min(by_bits ^ by_checks)
        raise InputError(
            f"its two halves disagree on whether item {first + 1} of the first meets item "
            f"{second + 1} of the second."
        )
    if 2 * len(by_bits) != len(indices):
        raise InputError("a line lists the same index twice.")
    if values:
        return _with_values(
            lists[:bits], lists[bits:], [paulis.LETTERS[1:][v : v + 1] for v in values]
        )
    return Table(gf2.from_supports(lists[bits:], bits))


def _with_values(columns: list[list[int]], rows: list[list[int]], letters: list[str]) -> Listed:
    if not all(letters):
        raise InputError("a value is not 1, 2 or 3, as those of an alist over GF(4) are.")
    by_rows = [(check, qubit) for check, qubits in enumerate(rows) for qubit in qubits]
    by_columns = [(check, qubit) for qubit, checks in enumerate(columns) for check in checks]
    first, second = letters[: len(by_rows)], letters[len(by_rows) :]
    for in_rows, in_columns in ((first, second), (second, first)):
        table = dict(zip(by_rows, in_rows, strict=True))
        if table == dict(zip(by_columns, in_columns, strict=True)):
            checks = [{q: table[check, q] for q in qubits} for check, qubits in enumerate(rows)]
            return Listed(paulis.from_letters(checks, len(columns)))
    raise InputError("its values by rows and by columns disagree.")


def write_generators(code: PauliCode) -> str:
    if isinstance(code, SubsystemCode):
        raise InputError("An alist cannot say that it holds gauge generators. Use .json or .mtx.")
    table, lines = paulis.numbered(code.stabilizers), []
    for half in (table, table.T.tocsr()):
        rows = [half.data[start:end].tolist() for start, end in itertools.pairwise(half.indptr)]
        width = max(map(len, rows), default=0)
        lines += [" ".join(map(str, row + [0] * (width - len(row)))) + "\n" for row in rows]
    return write(table) + "".join(lines)


def write(matrix: gf2.Matrix) -> str:
    halves = gf2.supports(matrix.T), gf2.supports(matrix)
    widest = [max(map(len, half), default=0) for half in halves]
    lines = [[len(half) for half in halves], widest, *([len(ones) for ones in h] for h in halves)]
    for half, width in zip(halves, widest, strict=True):
        lines += [[index + 1 for index in ones] + [0] * (width - len(ones)) for ones in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
