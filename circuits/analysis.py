"""How many faults it takes to fool a circuit."""

from dataclasses import dataclass

import stim

from homqec.algebra import dem
from homqec.algebra.dem.limits import warn_of_unsimulated
from homqec.codes.distance.problem import Problem
from homqec.codes.distance.search import Budget, Distance, Search, close_in
from homqec.codes.measure import DEFAULT_TIME_LIMIT
from homqec.core.errors import InputError, number


@dataclass(frozen=True)
class FaultDistance(Distance):
    """`witness` numbers the distinct errors of the circuit's model; `faults` writes them out."""

    faults: tuple[str, ...]


def fault_distance(
    circuit: stim.Circuit, *, time_limit: float = DEFAULT_TIME_LIMIT
) -> FaultDistance:
    """Bounds on the fewest faults of a noisy circuit that flip an observable and no detector."""
    seconds = number("The time limit", time_limit, 0)
    warn_of_unsimulated(circuit)
    model = dem.error_model(circuit)
    errors, _ = dem.read_errors(model).merged()
    found = None
    if errors.observables.nnz:
        search = Search(Problem(errors.detectors.T.tocsr(), errors.observables.T.tocsr()))
        close_in([search], Budget(seconds=seconds))
        found = search.result()
    if found is None:
        raise InputError(
            "No set of this circuit's faults flips an observable unseen, so it has no fault "
            "distance. Check that p is above 0 and that the noise acts on the measured basis."
        )
    return FaultDistance(**vars(found), faults=tuple(map(errors.text, found.witness)))
