"""Distances of codes that are not CSS: dressed ones, where there are gauge qubits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.codes.distance.problem import Problem
from homqec.codes.distance.search import Budget, Distance, Search, close_in
from homqec.codes.distance.symmetry import qubit_orbits
from homqec.codes.stabilizers import PauliCode


@dataclass(frozen=True)
class PauliDistance(Distance):
    """`pauli` is the operator on the qubits of `witness`, as a string with a letter for each."""

    pauli: str


def with_pauli(found: Distance, operator: Mapping[int, str], n: int) -> PauliDistance:
    """The operator may be lighter than what the search counted, such as X and Z for one Y."""
    method = found.method.removeprefix("bounds: ") if found.lower == len(operator) else found.method
    qubits = tuple(sorted(operator))
    return PauliDistance(found.lower, len(operator), method, qubits, paulis.text(operator, n))


def _search(code: PauliCode, errors: gf2.Matrix, harmless: gf2.Matrix) -> Search:
    """For the fewest rows of `errors` that make a logical operator. `harmless` sums make none."""
    logicals = sparse.vstack([code.lx, code.lz], format="csr")
    seen = (paulis.clashes(rows, errors) for rows in (code.stabilizers, logicals))
    checks, labels = (rows[gf2.row_weights(rows) > 0] for rows in seen)
    return Search(Problem(checks, labels), cache(lambda: qubit_orbits((checks, harmless), ())))


def pauli_distances(code: PauliCode, budget: Budget) -> tuple[PauliDistance, ...]:
    """dx and dz if the gauge group is CSS, and otherwise d alone."""
    n, singles = code.n, paulis.single_errors(code.n)
    if code.css_sides:
        kinds = list(zip((singles[:n], singles[n : 2 * n]), code.css_sides, strict=True))
    else:  # Two letters on a qubit make the third, so the fewest columns are the least weight.
        table, one = paulis.numbered(code.gauges), gf2.identity(n)
        by_letter = sparse.hstack([table == letter for letter in (1, 2, 3)])
        kinds = [(singles, gf2.mod2(sparse.vstack([by_letter, sparse.hstack([one] * 3)])))]
    searches = [_search(code, errors, harmless) for errors, harmless in kinds]
    close_in(searches, budget)
    distances = []
    for search, (errors, _) in zip(searches, kinds, strict=True):
        found = search.result()
        assert found is not None
        product = gf2.multiply(
            gf2.from_supports([np.array(found.witness)], errors.shape[0]), errors
        )
        distances.append(with_pauli(found, paulis.letters(product)[0], n))
    return tuple(distances)
