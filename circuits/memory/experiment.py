"""Noiseless memory experiments."""

import stim

from homqec.circuits.memory.selection import order_for, require_schedule
from homqec.circuits.memory.writing import Memory
from homqec.circuits.schedules.rates import Rates
from homqec.circuits.schedules.timetable import Order
from homqec.codes.measure import reproducible_distance
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, choice, integer
from homqec.core.files import PathLike

BASES = ("z", "x", "both")
DETECTOR_SETS = ("basis", "all")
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
            "final" measures nothing before the perfect readout, as code-capacity noise does.

    >>> memory_circuit("toric(d=3)").num_qubits
    36
    """
    require_schedule(schedule)
    memory = checked_memory(code, rounds, basis, detectors, extraction)
    return memory.circuit(order_of(memory, schedule, None))


def order_of(memory: Memory, schedule: PathLike, rates: Rates | None) -> Order | None:
    """None where there are no ancillas."""
    require_schedule(schedule)
    has_gates = memory.extraction in ("cx", "cz")
    return order_for(memory.code, schedule, memory.extraction, rates) if has_gates else None


def checked_memory(
    code: Code | str, rounds: int | str, basis: str, detectors: str, extraction: str
) -> Memory:
    choice("basis", basis, BASES)
    choice("detectors", detectors, DETECTOR_SETS)
    choice("extraction", extraction, ("cx", "cz", "direct", "final"))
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
    if code.gauge and extraction in ("cx", "cz"):
        raise InputError(
            f"{code.spec} is a subsystem code, and those have no circuit-level noise here. Use "
            "code-capacity or phenomenological noise."
        )
    count = 1 if extraction == "final" else resolve_rounds(code, rounds)
    return Memory(code, count, basis, detectors == "all", extraction)
