"""Noiseless memory experiments."""

import stim

from homqec.circuits.memory.css import CSSMemory
from homqec.circuits.memory.pauli import PauliMemory
from homqec.circuits.memory.rounds import (
    AncillaRound,
)
from homqec.circuits.schedules.strategies import require_schedule, schedule_for
from homqec.codes.css import CSSCode
from homqec.codes.measure import reproducible_distance
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code, PauliCode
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
        schedule: "auto", "coloring", or the path of a JSON file.
        detectors: "basis" declares those of the measured basis alone, "all" those of both.
        extraction: "cx" or "cz" uses ancillas and that gate; "direct" measures Pauli products;
            "final" measures nothing before the perfect readout, as code-capacity noise does.

    >>> memory_circuit("toric(d=3)").num_qubits
    36
    """
    choice("basis", basis, BASES)
    choice("detectors", detectors, DETECTOR_SETS)
    require_schedule(schedule)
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
    count = 1 if extraction == "final" else resolve_rounds(code, rounds)
    if not isinstance(code, CSSCode):
        general = PauliMemory(code, basis, detectors == "all")
        return stim.Circuit("\n".join(_beyond_css(general, code, count, schedule, extraction)))
    memory = CSSMemory(
        code, basis, detectors == "all" or basis == "both", extraction in ("cx", "cz")
    )
    if memory.has_ancillas:
        gates = AncillaRound(
            code.n, memory.checks, schedule_for(code, schedule), extraction.upper()
        )
        return stim.Circuit("\n".join(memory.with_ancillas(gates, count)))
    return stim.Circuit("\n".join(memory.without_ancillas(count, extraction == "direct")))


def _beyond_css(
    memory: PauliMemory, code: PauliCode, rounds: int, schedule: PathLike, extraction: str
) -> list[str]:
    if extraction not in ("cx", "cz"):
        return memory.without_ancillas(rounds, extraction == "direct")
    if code.gauge:
        raise InputError(
            f"{code.spec} is a subsystem code, and those have no circuit-level noise here. Use "
            "code-capacity or phenomenological noise."
        )
    return memory.with_ancillas(schedule_for(code, schedule), extraction, rounds)
