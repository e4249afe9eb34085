"""The operator to be measured: reading it, its light representatives, and what commutes with it."""

import re

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.codes.css import CSSCode
from homqec.codes.distance.information_sets import Sampler
from homqec.codes.distance.problem import Problem
from homqec.codes.distance.search import Search
from homqec.codes.stabilizers import Code, symplectic
from homqec.core.errors import InputError, TooLargeError, shorten

MAX_QUBITS, MAX_WEIGHT = 5_000, 100
_FACTOR = re.compile(r"([XYZ])_?([0-9]{1,9})")
_SAMPLERS, _MOST_TRIALS, _WORK = 8, 150, 3e7


def _product(text: object, count: int, kind: str) -> gf2.Matrix:
    """A row (x | z) over so many things of that kind. The sign is dropped."""
    words = _FACTOR.findall(bare := str(text).upper())
    if not isinstance(text, str) or not words or _FACTOR.sub("", bare).strip("* +\t"):
        raise InputError(f'Cannot read the operator {shorten(text)}. Write it like "X0*Z3".')
    if (last := max(int(index) for _, index in words)) >= count:
        raise InputError(
            f"{shorten(text)} names {kind} {last}, and the code has {count}, counted from 0."
        )
    factors = paulis.from_letters([{int(index): letter} for letter, index in words], count)
    return gf2.mod2(np.ones((1, len(words)), dtype=int) @ factors)


def _logicals(code: Code) -> gf2.Matrix:
    return sparse.vstack(symplectic(code)[:0:-1], format="csr")


def requested_operator(code: Code, logical: str | None, physical: str | None) -> Pauli:
    """On the code's qubits. All that can be refused without a search is."""
    if (logical is None) == (physical is None):
        raise InputError('Give one operator: a logical one such as "X0*Z3", or physical="X3*X7".')
    if code.gauge:
        raise InputError(f"Surgery needs a stabiliser code, and {code.spec} has gauge qubits.")
    if code.n > MAX_QUBITS:
        raise TooLargeError(
            f"{code.spec} has {code.n:,} qubits; surgery takes {MAX_QUBITS:,} at most."
        )
    stabilizers, lx, lz = symplectic(code)
    if physical is None:
        row = gf2.multiply(_product(logical, code.k, "logical qubit"), sparse.vstack([lx, lz]))
    else:
        row = _product(physical, code.n, "qubit")
    name = shorten(logical or physical)
    if (odd := paulis.clashes(row, stabilizers)).nnz:
        check = written(paulis.letters(stabilizers[odd.indices.min()])[0])
        raise InputError(
            f"{name} is no logical operator of {code.spec}: it anticommutes with {odd.nnz} of the "
            f"checks, first with {shorten(check)}."
        )
    if not paulis.clashes(row, _logicals(code)).nnz:
        kind = "a stabiliser" if row.nnz else "the identity"
        raise InputError(f"{name} is {kind}, so there is nothing to measure.")
    operator = paulis.letters(row)[0]
    return operator if physical is None else light_enough(operator)


def written(operator: Pauli) -> str:
    return "*".join(f"{operator[qubit]}{qubit}" for qubit in sorted(operator))


def light_enough(operator: Pauli) -> Pauli:
    if len(operator) > MAX_WEIGHT:
        raise TooLargeError(
            f"The operator is on {len(operator):,} qubits; surgery takes {MAX_WEIGHT} at most."
        )
    return operator


def commuting(operators: list[Pauli], measured: Pauli, n: int) -> list[Pauli]:
    """The first that anticommutes is left out, and multiplies the others that do."""
    rows = paulis.from_letters(operators, n)
    odd = paulis.clashes(rows, paulis.from_letters([measured], n))
    if not odd.nnz:
        return operators
    first = int(odd.nonzero()[0].min())
    kept = paulis.letters(gf2.mod2(rows + odd @ rows[first]))
    return kept[:first] + kept[first + 1 :]


def survivors(code: Code, measured: Pauli) -> list[Pauli]:
    """2k - 1 logical operators that commute with it. It is a product of them."""
    return commuting(paulis.letters(_logicals(code)), measured, code.n)


def error_letters(code: Code, measured: Pauli) -> str:
    """Those of the operators that surgery can make lighter: a CSS code's of the same kind."""
    letters = "".join(set(measured.values()))
    return letters if isinstance(code, CSSCode) and letters in ("X", "Z") else "XZY"


class OperatorSearch:
    """For products of these letters that commute with all `checks`, and not with all `labels`."""

    def __init__(self, checks: list[Pauli], labels: list[Pauli], n: int, letters: str) -> None:
        rows = [n * "XZY".index(letter) + qubit for letter in letters for qubit in range(n)]
        self._errors = paulis.single_errors(n)[rows]
        seen = (
            paulis.clashes(paulis.from_letters(each, n), self._errors) for each in (checks, labels)
        )
        self.problem = Problem(*(matrix[gf2.row_weights(matrix) > 0] for matrix in seen))

    def operator(self, columns: gf2.Indices) -> Pauli:
        chosen = gf2.from_supports([columns], self.problem.width)
        return paulis.letters(gf2.multiply(chosen, self._errors))[0]


def light_representatives(code: Code, measured: Pauli) -> list[Pauli]:
    """The lightest few that a search finds among its products with stabilisers."""
    checks = paulis.letters(symplectic(code)[0]) + survivors(code, measured)
    labels = paulis.letters(_logicals(code))
    search = OperatorSearch(checks, labels, code.n, error_letters(code, measured))
    found = [measured]
    if search.problem.is_graph:
        (exact := Search(search.problem)).start()
        found += [] if exact.witness is None else [search.operator(exact.witness)]
    for seed in range(_SAMPLERS):
        sampler = Sampler(search.problem, seed)
        for _ in range(min(_MOST_TRIALS, int(_WORK / _SAMPLERS / sampler.trial_work) + 1)):
            sampler.trial()
        found += [] if sampler.best is None else [search.operator(sampler.best)]
    least = len(light_enough(min(found, key=len)))
    return list({written(each): each for each in found if len(each) == least}.values())
