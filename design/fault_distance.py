"""The fault distance of a memory circuit, with the help of what is known of its code.

The code's lightest logical operator is also a logical fault at the end of the experiment, so the
search starts from it. Where the detectors fall into an X side and a Z side, each side is searched
alone: a logical fault has a logical part on one of them, and that part takes no more faults.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import stim

from homqec.algebra import gf2, paulis
from homqec.algebra.dem import Errors
from homqec.algebra.paulis import Pauli
from homqec.circuits.analysis import FaultDistance, distinct_errors, search_of, written_out
from homqec.circuits.memory import Memory
from homqec.circuits.timetable import Timetable, listed_checks
from homqec.codes.distance.search import Budget, Distance, Search, close_in
from homqec.codes.measure import reproducible_distances
from homqec.codes.pauli_distances import PauliDistance
from homqec.codes.stabilizers import Code
from homqec.core.cache import remembered
from homqec.core.jit import Array
from homqec.decoders.ensemble.sides import Sides
from homqec.noise.model import NoiseModel

_WORK = 1.5e8  # About three seconds on one core.
_MOST_GATES = 12_000  # Unasked, fewer rounds are searched to stay within so many.
_MOST_DETECTORS = 8_000  # Beyond them one elimination takes longer than the whole search may.
_LAST_ROUNDS, _SHARE_OF_LAST_ROUNDS = 3, 0.4  # Light cycles turn up far sooner in a few rounds.
_P = 1e-4  # Any p gives the same errors.


@dataclass(frozen=True)
class MemoryDistance(FaultDistance):
    rounds: int  # Of the circuit that was searched.
    below_code: int | None  # What the code's distance is at least, if that is more than `upper`.


def _lightest_operators(code: Code, basis: str) -> Iterator[tuple[Distance, Pauli]]:
    """The code's distances that bear on this basis, with their witnesses."""
    found = reproducible_distances(code)
    if isinstance(first := found[0], PauliDistance):
        yield first, {q: first.pauli[q] for q in first.witness}
        return
    for distance, letter in zip(found, "XZ", strict=True):
        if letter != basis.upper():
            yield distance, dict.fromkeys(distance.witness, letter)


def _as_final_faults(
    operator: Pauli, memory: Memory, table: Timetable | None, errors: Errors
) -> Iterator[Array]:
    """The rows of `errors` that are its single errors after the last gates, if the noise has them.

    The last detectors follow the order of the checks, so the operator's letters give their effects.
    """
    n, hashes = memory.code.n, gf2.row_hashes(errors.effects)
    singles = paulis.single_errors(n)[paulis.error_indices(operator, n)]
    for checks, later in memory.last_detectors(table):
        flipped = paulis.clashes(singles, paulis.from_letters([*checks, *memory.observables], n))
        rows, columns = flipped.nonzero()
        columns = columns + errors.detectors.shape[1] - len(checks)
        columns -= later * (columns < errors.detectors.shape[1])
        if columns.min(initial=0) < 0:
            continue
        effects = gf2.from_entries(rows, columns, (len(operator), errors.effects.shape[1]))
        if (found := gf2.places(hashes, gf2.row_hashes(effects))).min() >= 0:
            yield found


def _sides(errors: Errors) -> list[Array]:
    """The rows that keep to each side; or all rows, unless every error is a sum of such parts."""
    if not gf2.row_weights(errors.detectors).all():  # A single fault goes unseen.
        return [np.arange(len(errors))]
    side = Sides.of(errors.detectors.T.tocsr(), errors.observables.T.tocsr()).side_of_row
    parts = [gf2.on_columns(errors.detectors, side == index) for index in (0, 1)]
    is_on = [gf2.row_weights(part) > 0 for part in parts]
    rows, is_mixed = [np.flatnonzero(~on) for on in is_on[::-1]], is_on[0] & is_on[1]
    labels = gf2.row_hashes(errors.observables)
    unexplained = labels[is_mixed]
    for part, pure in zip(parts, rows, strict=True):
        hashes = gf2.row_hashes(part)
        if (at := gf2.places(hashes[pure], hashes[is_mixed])).min(initial=0) < 0:
            return [np.arange(len(errors))]
        unexplained = unexplained ^ labels[pure[at]]
    return [np.arange(len(errors))] if unexplained.any() else rows


def _offer(search: Search, rows: Array, faults: Array) -> None:
    """`rows` are the search's errors, in rising order. `faults` need not be among them."""
    support = np.flatnonzero(np.isin(rows, faults))
    if search.problem.is_solution(support):
        search.offer(support)


def _search(
    errors: Errors, known: list[Array], rounds: int, seconds: float | None
) -> tuple[Distance, Array] | None:
    """The bounds, and the rows of the witness."""

    def budget(share: float) -> Budget:
        return Budget(work=share * _WORK) if seconds is None else Budget(seconds=share * seconds)

    sides = [rows for rows in _sides(errors) if errors.observables[rows].nnz]
    searches = [search_of(errors[rows]) for rows in sides]
    if is_long := rounds > _LAST_ROUNDS and not all(s.problem.is_graph for s in searches):
        is_early = np.arange(count := errors.detectors.shape[1]) < count * (
            1 - _LAST_ROUNDS / rounds
        )
        late = [rows[errors.detectors[rows] @ is_early.astype(int) == 0] for rows in sides]
        short = [search_of(errors[rows]) for rows in late]
        _advance(short, late, known, budget(_SHARE_OF_LAST_ROUNDS))
        known = known + [
            r[s.witness] for s, r in zip(short, late, strict=True) if s.witness is not None
        ]
    _advance(searches, sides, known, budget(1 - is_long * _SHARE_OF_LAST_ROUNDS))
    results = [(found, r) for s, r in zip(searches, sides, strict=True) if (found := s.result())]
    if not results:
        return None
    lightest, rows = min(results, key=lambda result: result[0].upper)
    weakest = min((found for found, _ in results), key=lambda found: (found.lower, found.upper))
    method = "bounds: " * (weakest.lower < lightest.upper) + weakest.method.removeprefix("bounds: ")
    return replace(lightest, lower=weakest.lower, method=method), rows[list(lightest.witness)]


def _advance(searches: list[Search], rows: list[Array], known: list[Array], budget: Budget) -> None:
    for search, its_rows in zip(searches, rows, strict=True):
        for faults in known:
            _offer(search, its_rows, faults)
    affordable = [
        search
        for search in searches
        if search.witness is None
        or budget.work == np.inf
        or search.problem.check_count <= _MOST_DETECTORS
    ]
    close_in(affordable, budget)


def memory_distance(
    memory: Memory, table: Timetable | None, noise: NoiseModel, seconds: float | None = None
) -> MemoryDistance | None:
    """Within a fixed amount of work, unless `seconds` are given. None if nothing can fail."""
    if seconds is None:
        gates = sum(map(len, table.checks if table else listed_checks(memory.code)))
        memory = replace(memory, rounds=min(memory.rounds, max(_MOST_GATES // (gates or 1), 1)))
    operators = list(_lightest_operators(memory.code, memory.basis))
    text = noise.noisy_text(memory.circuit(table), min(_P, noise.max_p))

    def search() -> MemoryDistance | None:
        errors = distinct_errors(stim.Circuit(text))
        known = [f for _, each in operators for f in _as_final_faults(each, memory, table, errors)]
        found = _search(errors, known, memory.rounds, seconds) if errors.observables.nnz else None
        if found is None:
            return None
        bounds = written_out(found[0], errors, found[1])
        least = min(distance.lower for distance, _ in operators)
        below = least if bounds.upper < least else None
        return MemoryDistance(**vars(bounds), rounds=memory.rounds, below_code=below)

    key = "fault distance", hashlib.sha256(text.encode()).hexdigest()
    return remembered("schedules", key, search) if seconds is None else search()


def circuit_distance(
    circuit: stim.Circuit, noise: NoiseModel, seconds: float | None = None
) -> FaultDistance | None:
    """Of any circuit under this noise. A large one is searched only if `seconds` are given."""
    if seconds is None and (circuit.num_detectors > _MOST_DETECTORS or noise.erases):
        return None
    text = noise.noisy_text(circuit, min(_P, noise.max_p))

    def search() -> FaultDistance | None:
        errors = distinct_errors(stim.Circuit(text))
        # Wrong results in a row are the lightest fault of many operations, and lie on a graph.
        edges = np.flatnonzero(gf2.row_weights(errors.detectors) <= 2)
        if (on_graph := search_of(errors[edges])).problem.logicals.nnz:
            on_graph.start()
        known = [] if on_graph.witness is None else [edges[on_graph.witness]]
        found = _search(errors, known, 1, seconds) if errors.observables.nnz else None
        return found and written_out(found[0], errors, found[1])

    key = "fault distance of a file", hashlib.sha256(text.encode()).hexdigest()
    return remembered("schedules", key, search) if seconds is None else search()
