"""How many faults it takes to fool a circuit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import stim

from homqec.algebra import dem, gf2
from homqec.algebra.dem.limits import warn_of_unsimulated
from homqec.codes.distance.problem import Problem
from homqec.codes.distance.search import Budget, Distance, Search, close_in
from homqec.codes.measure import DEFAULT_TIME_LIMIT
from homqec.core.errors import InputError, number
from homqec.core.jit import Array

NO_LOGICAL_FAULT = (
    "No set of this circuit's faults flips an observable unseen, so it has no fault distance. "
    "Check that p is above 0 and that the noise acts on the measured basis."
)


@dataclass(frozen=True)
class FaultDistance(Distance):
    """`witness` numbers the distinct errors of the circuit's model; `faults` writes them out."""

    faults: tuple[str, ...]


def distinct_errors(circuit: stim.Circuit) -> dem.Errors:
    return dem.read_errors(dem.error_model(circuit)).merged()[0]


def search_of(errors: dem.Errors) -> Search:
    fired = errors.detectors.T.tocsr()
    return Search(Problem(fired[gf2.row_weights(fired) > 0], errors.observables.T.tocsr()))


def written_out(found: Distance, errors: dem.Errors, rows: Sequence[int] | Array) -> FaultDistance:
    """With those `rows` of the errors as its witness."""
    witness = tuple(np.sort(rows).tolist())
    faults = tuple(map(errors.text, witness))
    return FaultDistance(found.lower, found.upper, found.method, witness, faults)


def fault_distance(
    circuit: stim.Circuit, *, time_limit: float = DEFAULT_TIME_LIMIT
) -> FaultDistance:
    """Bounds on the fewest faults of a noisy circuit that flip an observable and no detector."""
    seconds = number("The time limit", time_limit, 0)
    warn_of_unsimulated(circuit)
    errors = distinct_errors(circuit)
    if errors.observables.nnz:
        close_in([search := search_of(errors)], Budget(seconds=seconds))
        if found := search.result():
            return written_out(found, errors, found.witness)
    raise InputError(NO_LOGICAL_FAULT)
