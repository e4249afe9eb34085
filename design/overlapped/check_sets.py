"""Which generators of the stabiliser group to measure.

The heaviest check and the busiest qubit set the period, while dependent checks catch wrong results.
So there are a few candidates, from a generating set of least weight up to all that the code lists.
"""

import heapq
from collections import Counter
from collections.abc import Callable
from functools import partial

from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.design.lockstep.schedule import qubit_degrees
from homqec.design.overlapped.low_weight import low_weight_solutions
from homqec.design.overlapped.risk import MAX_CHECK_WEIGHT

_SIMILAR = 0.06  # Tuned. A set is skipped if one no deeper has as many gates, within this share.
_MAX_SETS = 4


def _as_bits(check: Pauli) -> int:
    """Two bits for each qubit, so that XOR multiplies operators."""
    return sum(paulis.LETTERS.index(letter) << 2 * qubit for qubit, letter in check.items())


def _extends_span(rows: dict[int, int], check: Pauli, _: Counter[int]) -> bool:
    """Whether the check is independent of the `rows`, by leading bit. If so, it joins them."""
    vector = _as_bits(check)
    while row := rows.get(vector.bit_length()):
        vector ^= row
    return bool(vector and rows.setdefault(vector.bit_length(), vector))


def _lighter_stabilizers(code: Code, listed: list[Pauli]) -> list[Pauli]:
    """Some that are not listed, and have a lower weight than the heaviest that is."""
    n, limit = code.n, min(max(map(len, listed)) - 1, MAX_CHECK_WEIGHT)
    # Stabilisers commute with all checks and logical operators. Each matrix of those conditions
    # comes with the index of the single error that is its first column.
    if isinstance(code, CSSCode):
        problems = [(0, sparse.vstack([code.hz, code.lz])), (n, sparse.vstack([code.hx, code.lx]))]
    else:
        rows = sparse.vstack([code.stabilizers, code.lx, code.lz], format="csr")
        problems = [(0, paulis.clashes(rows, paulis.single_errors(n)))]
    known, found, work = set(map(_as_bits, listed)), [], min(5e3 * n * n, 1e8 + 1e6 * n)
    for offset, matrix in problems if limit else ():
        rows = matrix.tocsr()
        solutions = low_weight_solutions(rows, None, limit, MAX_CHECK_WEIGHT, 8 * n, work, seed=1)
        for columns in gf2.supports(solutions):
            check = paulis.of_error_indices((offset + column for column in columns), n)
            if len(check) == len(columns) and _as_bits(check) not in known:
                found.append(dict(sorted(check.items())))
    return found


def _add_greedily(
    pool: list[Pauli], listed: int, chosen: list[int], admits: Callable[[Pauli, Counter[int]], bool]
) -> list[int]:
    """Indices into `pool`, whose first `listed` checks are the code's; never more than so many.

    To the `chosen` are added those that `admits(check, qubit degrees)`: first the lightest, then
    the listed, then those on the least busy qubits.
    """
    chosen, degrees = list(chosen), qubit_degrees(pool[index] for index in chosen)

    def priority(index: int) -> tuple[int, bool, int, int]:
        return len(pool[index]), index >= listed, sum(degrees[q] ** 2 for q in pool[index]), index

    queue = sorted(map(priority, set(range(len(pool))) - set(chosen)))
    while queue:
        index = (old := heapq.heappop(queue))[-1]
        if (new := priority(index)) != old:  # Priorities only worsen, so they are renewed lazily.
            heapq.heappush(queue, new)
        elif len(chosen) < listed and admits(pool[index], degrees):
            chosen.append(index)
            degrees.update(pool[index].keys())
    return sorted(chosen)


def _min_depth(checks: list[Pauli]) -> int:
    """The largest degree in the Tanner graph."""
    return max(*map(len, checks), *qubit_degrees(checks).values())


def check_sets(code: Code) -> list[list[Pauli]]:
    """Generating sets with no more checks than the code lists, the shallowest first.

    Colour codes keep their faces and graphlike codes stay so, for the decoders that need that.
    """
    listed = [check for check in listed_checks(code) if check]
    if not listed or code.structure.face_colors is not None:
        return [listed] * bool(listed)
    is_graphlike = max(Counter(gate for check in listed for gate in check.items()).values()) <= 2
    keeps_checks = is_graphlike and max(map(len, listed)) <= MAX_CHECK_WEIGHT
    pool = listed + ([] if keeps_checks else _lighter_stabilizers(code, listed))
    basis = _add_greedily(pool, len(listed), [], partial(_extends_span, {}))
    independent = [pool[index] for index in basis]
    max_weight, depth = max(map(len, independent)), _min_depth(independent)

    def padded(max_degree: int) -> list[Pauli]:
        """The basis, with the dependent checks that fit."""

        def fits(check: Pauli, degrees: Counter[int]) -> bool:
            return len(check) <= max_weight and all(degrees[q] < max_degree for q in check)

        return [pool[index] for index in _add_greedily(pool, len(listed), basis, fits)]

    sets: list[list[Pauli]] = []
    for checks in (listed, padded(len(listed)), padded(depth), independent, padded(depth + 2)):
        gates = sum(map(len, checks))
        no_deeper = (other for other in sets if _min_depth(other) <= _min_depth(checks))
        if all(abs(sum(map(len, other)) - gates) > _SIMILAR * gates for other in no_deeper):
            sets.append(checks)
    return sorted(sets, key=_min_depth)[:_MAX_SETS]
