"""Noiseless memory experiments."""

import warnings
from dataclasses import replace

import stim

from homqec.circuits.memory.selection import SCHEDULES, order_for, require_schedule
from homqec.circuits.memory.writing import Memory
from homqec.circuits.schedules.gauges import NoOrderError, gauge_order
from homqec.circuits.schedules.rates import Rates
from homqec.circuits.schedules.timetable import Order
from homqec.codes.measure import reproducible_distance
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code, PauliCode
from homqec.core.errors import InputError, choice, integer
from homqec.core.files import PathLike

BASES = ("z", "x", "both")
DETECTOR_SETS = ("basis", "all")
MEASURED = ("auto", "gauges", "stabilizers")
MAX_ROUNDS = 1_000_000


def resolve_rounds(code: Code, rounds: int | str) -> int:
    """A number of rounds. "d" is the distance, or its upper bound where only bounds are known."""
    if rounds == "d":
        return reproducible_distance(code).upper
    if isinstance(rounds, str):
        raise InputError(f'rounds must be a whole number or "d", not {rounds!r}.')
    return integer("rounds", rounds, 1, MAX_ROUNDS)


def memory_circuit(
    code: Code | str,
    *,
    rounds: int | str = "d",
    basis: str = "z",
    schedule: PathLike = "auto",
    detectors: str = "basis",
    extraction: str = "cx",
    measure: str = "auto",
) -> stim.Circuit:
    """A noiseless circuit that stores all k logical qubits while measuring the checks.

    Args:
        basis: "z" or "x" prepares and reads out the data in that basis, with k observables. "both"
            tracks the k logical Z and then the k logical X operators between two perfect rounds.
            A code that is not CSS has those two rounds in every basis, unless it is an `xzzx` code.
        schedule: "lockstep", "overlapped", "coloring", or the path of a JSON file. With no noise
            to choose by, "auto" is "lockstep", and "overlapped" is searched for `sd6`, or with CZ
            gates for `si1000`.
        detectors: "basis" declares those of the measured basis alone, "all" those of both.
        extraction: "cx" or "cz" uses ancillas and that gate; "direct" measures Pauli products;
            "final" measures nothing before the perfect readout, as code-capacity noise does;
            "pairs" measures operators on one or two qubits, with no qubit twice in a layer.
        measure: a subsystem code's "gauges", or without gates its "stabilizers". "auto" is the
            first, or else with a warning the second.

    >>> memory_circuit("toric(d=3)").num_qubits
    36
    """
    require_schedule(schedule)
    memory = checked_memory(code, rounds, basis, detectors, extraction, measure)
    return memory.circuit(order_of(memory, schedule, None))


def order_of(memory: Memory, schedule: PathLike, rates: Rates | None) -> Order | None:
    """None where there are no ancillas, and for gauge measurements, which have their own order."""
    require_schedule(schedule)
    if memory.by_gauges and memory.extraction != "direct" and schedule not in SCHEDULES:
        raise InputError(
            f"The measurements of {memory.code.spec} have an order of their own, and take no "
            "schedule file."
        )
    if not memory.has_schedule:
        return None
    return order_for(memory.code, schedule, memory.extraction, rates)


def _is_by_gauges(code: Code, extraction: str, measure: str) -> bool:
    if not (isinstance(code, PauliCode) and code.gauge) or extraction == "final":
        return extraction == "pairs"
    if measure == "stabilizers":
        if extraction != "direct":
            raise InputError(
                f"Under circuit-level noise the subsystem code {code.spec} is measured through its "
                'gauge generators; leave out measure = "stabilizers".'
            )
        return False
    try:
        gauge_order(code)
    except NoOrderError as error:
        if measure == "gauges" or extraction != "direct":
            raise
        warnings.warn(f"{error} The stabilisers are measured directly instead.", stacklevel=4)
        return False
    return True


def checked_memory(
    code: Code | str,
    rounds: int | str,
    basis: str,
    detectors: str,
    extraction: str,
    measure: str = "auto",
) -> Memory:
    choice("measure", measure, MEASURED)
    choice("basis", basis, BASES)
    choice("detectors", detectors, DETECTOR_SETS)
    choice("extraction", extraction, ("cx", "cz", "direct", "final", "pairs"))
    code = as_code(code)
    if code.k == 0:
        raise InputError(
            f"{code.spec} has no logical qubits (k = 0), so there is nothing to store."
        )
    if extraction == "final" and rounds not in ("d", 1):
        raise InputError(
            f"rounds={rounds!r} needs noise with faulty measurements, such as phenomenological or "
            "sd6. Code-capacity noise strikes once: leave rounds out."
        )
    memory = Memory(
        code, 1, basis, detectors == "all", extraction, _is_by_gauges(code, extraction, measure)
    )
    if extraction == "pairs":
        memory.of_gauges()  # Its refusal need not wait for the distance.
    return memory if extraction == "final" else replace(memory, rounds=resolve_rounds(code, rounds))
