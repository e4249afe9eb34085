"""MacKay's alist format: the ones of each column, then those of each row, counted from 1."""

import itertools

from homqec.algebra import gf2
from homqec.codes.css import MAX_CHECKS
from homqec.codes.formats.tables import integer_lines
from homqec.core.errors import InputError, TooLargeError


def read(text: str) -> gf2.Matrix:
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
    return gf2.from_supports(lists[bits:], bits)


def write(matrix: gf2.Matrix) -> str:
    halves = gf2.supports(matrix.T), gf2.supports(matrix)
    widest = [max(map(len, half), default=0) for half in halves]
    lines = [[len(half) for half in halves], widest, *([len(ones) for ones in h] for h in halves)]
    for half, width in zip(halves, widest, strict=True):
        lines += [[index + 1 for index in ones] + [0] * (width - len(ones)) for ones in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
