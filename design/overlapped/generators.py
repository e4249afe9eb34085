"""Which checks to measure.

The heaviest check and the busiest qubit set the period, while dependent checks catch wrong results.
So there are a few candidates, from a lightest generating set up to all that the code lists.
"""

import heapq
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.design.overlapped.light import light_solutions
from homqec.design.overlapped.puzzle import LETTERS
from homqec.design.overlapped.risk import HEAVIEST_CHECK

_ALIKE = 0.06  # Sets whose gates differ by a smaller share, and that need one period, count as one.
_MOST_SETS = 4


def _bits(check: Pauli) -> int:
    """Two bits for each qubit, so that XOR multiplies operators."""
    return sum(1 + LETTERS.index(letter) << 2 * qubit for qubit, letter in check.items())


@dataclass
class _Span:
    by_top: dict[int, int] = field(default_factory=dict)

    def add(self, check: Pauli) -> bool:
        """Whether it was independent of those before."""
        vector = _bits(check)
        while vector and (row := self.by_top.get(vector.bit_length())):
            vector ^= row
        if vector:
            self.by_top[vector.bit_length()] = vector
        return bool(vector)


def _loads(checks: list[Pauli]) -> Counter[int]:
    return Counter(qubit for check in checks for qubit in check)


def _lighter(code: Code, given: list[Pauli]) -> list[Pauli]:
    """Stabilisers that are lighter than the heaviest given, and are not given."""
    n, heaviest = code.n, max(map(len, given))
    if isinstance(code, CSSCode):
        sides = [(0, sparse.vstack([code.hz, code.lz])), (n, sparse.vstack([code.hx, code.lx]))]
    else:
        rows = sparse.vstack([code.stabilizers, code.lx, code.lz], format="csr")
        sides = [(0, paulis.clashes(rows, paulis.single_errors(n)))]
    known, found = {_bits(check) for check in given}, []
    for offset, seen in sides if heaviest > 1 else ():
        light = light_solutions(
            seen.tocsr(),
            None,
            ceiling=min(heaviest - 1, HEAVIEST_CHECK),
            slack=HEAVIEST_CHECK,
            quota=8 * n,
            work=min(5e3 * n * n, 1e8 + 1e6 * n),
            seed=1,
        )
        for columns in gf2.supports(light):
            check = {(offset + c) % n: LETTERS[(offset + c) // n] for c in columns}
            if len(check) == len(columns) and _bits(check) not in known:
                found.append(dict(sorted(check.items())))
    return found


def _is_graphlike(checks: list[Pauli]) -> bool:
    return max(Counter(gate for check in checks for gate in check.items()).values()) <= 2


def _evenly(
    pool: list[Pauli], given: int, taken: list[int], keep: Callable[[Pauli, Counter[int]], bool]
) -> list[int]:
    """Add from the pool: the lightest first, then the given, then those on quiet qubits."""
    taken, loads = list(taken), _loads([pool[index] for index in taken])

    def rank(index: int) -> tuple[int, bool, int, int]:
        return len(pool[index]), index >= given, sum(loads[q] ** 2 for q in pool[index]), index

    queue = sorted(map(rank, set(range(len(pool))) - set(taken)))
    while queue:
        index = (old := heapq.heappop(queue))[-1]
        if (new := rank(index)) != old:
            heapq.heappush(queue, new)
        elif len(taken) < given and keep(pool[index], loads):
            taken.append(index)
            loads.update(pool[index].keys())
    return sorted(taken)


def _width(checks: list[Pauli]) -> int:
    return max(*map(len, checks), *_loads(checks).values())


def check_sets(code: Code) -> list[list[Pauli]]:
    """Each generates the stabilisers, with no more checks than the code lists.

    Colour codes keep their faces and graphlike codes stay so, for the decoders that need that.
    """
    given = [check for check in listed_checks(code) if check]
    if not given or code.structure.face_colors is not None:
        return [given] * bool(given)
    is_graphlike = _is_graphlike(given) and max(map(len, given)) <= HEAVIEST_CHECK
    pool, span = given + ([] if is_graphlike else _lighter(code, given)), _Span()
    basis = _evenly(pool, len(given), [], lambda check, _: span.add(check))
    lightest = [pool[index] for index in basis]
    heaviest, width = max(map(len, lightest)), _width(lightest)

    def filled(busiest: int) -> list[Pauli]:
        def fits(check: Pauli, loads: Counter[int]) -> bool:
            return len(check) <= heaviest and all(loads[qubit] < busiest for qubit in check)

        return [pool[index] for index in _evenly(pool, len(given), basis, fits)]

    sets: list[list[Pauli]] = []
    for checks in (given, filled(len(given)), filled(width), lightest, filled(width + 2)):
        size = sum(map(len, checks))
        if not any(
            _width(own) <= _width(checks) and abs(sum(map(len, own)) - size) <= _ALIKE * size
            for own in sets
        ):
            sets.append(checks)
    return sorted(sets, key=_width)[:_MOST_SETS]
