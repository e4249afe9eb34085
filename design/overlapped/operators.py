"""The list of low-weight logical operators that the risk sums over.

An operator is a row with 3n columns, those of `paulis.single_errors`: X, Z or Y on one qubit.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import Timetable
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.core.jit import Array
from homqec.design.overlapped.low_weight import low_weight_solutions
from homqec.design.overlapped.risk import MAX_OPERATOR_WEIGHT

# Tuned. How many more faults than the fewest an operator may take, without and with hook errors.
_SLACK, _SLACK_WITH_HOOKS = 4, 2


@dataclass(frozen=True)
class Sector:
    """Errors that are decoded together: X or Z for a CSS code, and otherwise all."""

    letters: str
    errors: gf2.Matrix  # (3n, errors): a unit column for each
    syndromes: gf2.Matrix  # (checks, 3n): the checks that each single error fires
    flips: gf2.Matrix  # (logical operators, 3n): those that it anticommutes with

    def search(
        self, faults: gf2.Matrix, slack: int, quota: int, work: float, seed: int
    ) -> gf2.Matrix:
        """The logical operators that are sums of few columns of `faults` (3n, faults)."""
        syndromes, flips = gf2.multiply(self.syndromes, faults), gf2.multiply(self.flips, faults)
        found = low_weight_solutions(
            syndromes, flips, MAX_OPERATOR_WEIGHT, slack, quota, work, seed
        )
        operators = gf2.multiply(found, faults.T)
        return operators[gf2.row_weights(operators) <= MAX_OPERATOR_WEIGHT]

    def with_hooks(self, table: Timetable) -> gf2.Matrix:
        """(3n, faults): the sector's single errors, and then its hook errors."""
        n, hooks = self.errors.shape[0] // 3, []
        for scheduled in table.measurements:
            order = sorted(scheduled.layers, key=scheduled.layers.__getitem__)
            if scheduled.check[order[0]] in self.letters:
                errors = paulis.error_indices({q: scheduled.check[q] for q in order}, n)
                hooks += [min(errors[:j], errors[j:], key=len) for j in range(2, len(order) - 1)]
        return sparse.hstack([self.errors, gf2.from_supports(hooks, 3 * n).T], format="csr")


def _sectors(code: Code, checks: list[Pauli]) -> list[Sector]:
    n, singles, every = code.n, paulis.single_errors(code.n), gf2.identity(3 * code.n)
    syndromes = paulis.clashes(paulis.from_letters(checks, n), singles)
    if not isinstance(code, CSSCode):
        logicals = sparse.vstack([code.lx, code.lz], format="csr")
        return [Sector("XZY", every, syndromes, paulis.clashes(logicals, singles))]
    effects = syndromes, paulis.clashes(paulis.of_css(code.lx, code.lz), singles)
    return [
        Sector(letter, every[:, block], *(m[gf2.row_weights(m[:, block]) > 0] for m in effects))
        for letter, block in (("X", slice(0, n)), ("Z", slice(n, 2 * n)))
    ]


@dataclass(frozen=True)
class Operators:
    """`quota` and `work` are those of `low_weight_solutions`, for each sector at each search."""

    sectors: list[Sector]
    quota: int
    work: float
    rows: gf2.Matrix  # (operators, 3n)
    sector_of: Array  # (operators,)
    min_weight: int = MAX_OPERATOR_WEIGHT  # Of the first search, so that all risks have one p.

    @staticmethod
    def of(code: Code, checks: list[Pauli], quota: int, work: float) -> "Operators":
        sectors, none = _sectors(code, checks), gf2.from_supports([], 3 * code.n)
        found = [sector.search(sector.errors, _SLACK, quota, 2 * work, 1) for sector in sectors]
        first = Operators(sectors, quota, work, none, np.zeros(0, np.int64)).extended(found)
        weights = gf2.row_weights(first.rows)
        return replace(first, min_weight=int(weights.min(initial=MAX_OPERATOR_WEIGHT)))

    def extended(self, by_sector: list[gf2.Matrix]) -> "Operators":
        rows = sparse.vstack([self.rows, *by_sector], format="csr").sorted_indices()
        sectors = np.repeat(np.arange(len(by_sector)), [new.shape[0] for new in by_sector])
        kept = gf2.distinct_rows(rows)[0]
        return replace(self, rows=rows[kept], sector_of=np.append(self.sector_of, sectors)[kept])

    def union(self, other: "Operators") -> "Operators":
        return self.extended([other.rows[other.sector_of == i] for i in range(len(self.sectors))])

    def extended_for(self, table: Timetable, seed: int) -> "Operators":
        """With those that take few faults once each of the timetable's hook errors is one."""
        budget = _SLACK_WITH_HOOKS, self.quota // 2, self.work, seed
        return self.extended([s.search(s.with_hooks(table), *budget) for s in self.sectors])
