"""The light logical operators that a schedule must guard, as rows over the 3n columns."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import Timetable
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.core.jit import Array
from homqec.design.overlapped.light import light_solutions
from homqec.design.overlapped.puzzle import column_of
from homqec.design.overlapped.risk import HEAVIEST_OPERATOR

_SLACK = 4  # How much heavier than the lightest an operator may be.


@dataclass(frozen=True)
class Side:
    """Errors that are decoded together: X or Z for a CSS code, and otherwise all."""

    letters: str
    errors: gf2.Matrix  # (3n, errors): the column that each stands for
    checks: gf2.Matrix  # (checks, 3n): those that each column fires
    labels: gf2.Matrix  # (logical operators, 3n)

    def light(
        self, faults: gf2.Matrix, slack: int, quota: int, work: float, seed: int
    ) -> gf2.Matrix:
        """The operators that are made of few `faults`, which are given as `errors` are."""
        seen = (gf2.multiply(rows, faults) for rows in (self.checks, self.labels))
        found = light_solutions(
            *seen, ceiling=HEAVIEST_OPERATOR, slack=slack, quota=quota, work=work, seed=seed
        )
        operators = gf2.multiply(found, faults.T)
        return operators[gf2.row_weights(operators) <= HEAVIEST_OPERATOR]


def sides_of(code: Code, checks: list[Pauli]) -> list[Side]:
    n, singles = code.n, paulis.single_errors(code.n)
    fired, every = paulis.clashes(paulis.from_letters(checks, n), singles), gf2.identity(3 * n)
    if not isinstance(code, CSSCode):
        logicals = sparse.vstack([code.lx, code.lz], format="csr")
        return [Side("XZY", every, fired, paulis.clashes(logicals, singles))]
    flipped = paulis.clashes(paulis.of_css(code.lx, code.lz), singles)
    sides = []
    for letter in "XZ":
        own = slice(column_of(0, letter, n), column_of(n, letter, n))
        seen = (rows[gf2.row_weights(rows[:, own]) > 0] for rows in (fired, flipped))
        sides.append(Side(letter, every[:, own], *seen))
    return sides


def _hooks(table: Timetable, letters: str, n: int) -> gf2.Matrix:
    hooks = []
    for own in table.measurements:
        order = sorted(own.layers, key=own.layers.__getitem__)
        if own.check[order[0]] in letters:
            columns = [column_of(qubit, own.check[qubit], n) for qubit in order]
            cuts = range(2, len(order) - 1)
            hooks += [min(columns[:cut], columns[cut:], key=len) for cut in cuts]
    return gf2.from_supports(hooks, 3 * n).T.tocsr()


@dataclass(frozen=True)
class Operators:
    """`quota` and `work` are for each side, at each search."""

    sides: list[Side]
    quota: int
    work: float
    rows: gf2.Matrix
    side_of: Array
    lightest: int = HEAVIEST_OPERATOR  # Of the first search, so that all risks compare.

    @staticmethod
    def of(sides: list[Side], quota: int, work: float) -> "Operators":
        width = sides[0].errors.shape[0]
        empty = Operators(sides, quota, work, gf2.from_supports([], width), np.zeros(0, np.int64))
        own = empty._with([side.light(side.errors, _SLACK, quota, 2 * work, 1) for side in sides])
        return replace(own, lightest=int(gf2.row_weights(own.rows).min(initial=own.lightest)))

    def _with(self, found: list[gf2.Matrix]) -> "Operators":
        rows = sparse.vstack([self.rows, *found], format="csr").sorted_indices()
        sides = np.repeat(np.arange(len(found)), [own.shape[0] for own in found])
        kept = np.sort(gf2.distinct_rows(rows)[0])
        return replace(self, rows=rows[kept], side_of=np.append(self.side_of, sides)[kept])

    def joined(self, other: "Operators") -> "Operators":
        return self._with([other.rows[other.side_of == side] for side in range(len(self.sides))])

    def exposed_by(self, table: Timetable, seed: int) -> "Operators":
        """With those that are light once each hook counts as one fault."""
        n = self.rows.shape[1] // 3
        found = []
        for side in self.sides:
            faults = sparse.hstack([side.errors, _hooks(table, side.letters, n)], format="csr")
            found.append(side.light(faults, 2, self.quota // 2, self.work, seed))
        return self._with(found)
