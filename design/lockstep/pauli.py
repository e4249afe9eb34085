"""Schedules for codes that are not CSS. All their checks are listed as a schedule's `x`."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from homqec.algebra import paulis
from homqec.circuits.timetable import Layers
from homqec.codes.stabilizers import PauliCode
from homqec.design.lockstep.hooks import MAX_SEARCHED_WEIGHT, search_orders
from homqec.design.lockstep.orbits import Action
from homqec.design.lockstep.packing import Packing
from homqec.design.lockstep.schedule import Schedule


def in_turn(checks: Sequence[paulis.Pauli]) -> Schedule:
    """On each qubit, a check comes after the earlier ones that have another letter there."""
    layers: Layers = []
    taken: dict[int, dict[int, str]] = defaultdict(dict)
    for check in checks:
        layers.append({})
        layer = -1
        for qubit, letter in check.items():
            layer = 1 + max([layer, *(t for t, other in taken[qubit].items() if other != letter)])
            while layer in taken[qubit]:
                layer += 1
            taken[qubit][layer], layers[-1][qubit] = letter, layer
    return Schedule(layers, [])


def searched(code: PauliCode, distance: int) -> Schedule:
    """Orders searched against hook errors, in as few layers as annealing finds."""
    n, checks = code.n, paulis.letters(code.stabilizers)
    if not 0 < max(map(len, checks), default=0) <= MAX_SEARCHED_WEIGHT:
        return in_turn(checks)
    singles, logicals = paulis.single_errors(n), sparse.vstack([code.lx, code.lz], format="csr")
    # Each gate is named by the single error that spreads to its qubit.
    errors = [paulis.error_indices(check, n) for check in checks]
    syndromes, flips = (paulis.clashes(rows, singles) for rows in (code.stabilizers, logicals))
    orders = search_orders(errors, syndromes, flips, distance).orders
    start = in_turn([paulis.of_error_indices(order, n) for order in orders])
    letters = np.array([error // n for order in orders for error in order])
    packing = Packing(start, Action.trivial(n, len(checks)), Action.trivial(n, 0), letters)
    while packing.can_shrink:
        packing.depth -= 1
        if not packing.anneal(work_per_gate=50_000):
            break
    return packing.schedule()
