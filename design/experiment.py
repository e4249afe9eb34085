"""Memory experiments from a user's arguments: checking them, and choosing the schedule."""

import warnings

import stim

from homqec.algebra import paulis
from homqec.circuits.fragments.gauges import GaugeOrder
from homqec.circuits.memory import Memory
from homqec.circuits.schedule_files import read_content
from homqec.circuits.timetable import GATES, GateSet, Timetable
from homqec.codes.css import CSSCode
from homqec.codes.measure import reproducible_distance
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code, PauliCode, as_stabilizer_code
from homqec.core.errors import InputError, choice, integer
from homqec.core.files import PathLike
from homqec.design.gauge_orders import NoOrderError, gauge_order
from homqec.design.selection import USUAL_P, is_file, timetable_for
from homqec.noise.description import Hardware
from homqec.noise.model import NoiseModel, as_model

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
        schedule: "lockstep", "overlapped", "coloring", "published", or the path of a JSON file.
            With no noise to choose by, "auto" is "lockstep", "overlapped" is searched for `sd6` or
            with CZ gates for `si1000`, and "published" is the circuit for `uniform`.
        detectors: "basis" declares those of the measured basis alone, "all" those of both.
        extraction: "cx", "cz" or "cx+cz" uses ancillas and those gates; "direct" measures Pauli
            products; "final" measures nothing before the perfect readout, as code-capacity noise
            does; "pairs" measures operators on one or two qubits, with no qubit twice in a layer.
        measure: a subsystem code's "gauges", or without gates its "stabilizers". "auto" is the
            first, or else with a warning the second.

    >>> memory_circuit("toric(d=3)").num_qubits
    36
    """
    is_file(schedule)  # A misspelt name is refused before any distance is searched.
    native_x = schedule == "published"
    memory = checked_memory(code, rounds, basis, detectors, extraction, measure, native_x)
    return memory.circuit(timetable_of(memory, schedule, None))


def noisy_circuit(
    code: Code | str,
    noise: NoiseModel | str,
    p: float,
    *,
    rounds: int | str = "d",
    basis: str = "z",
    schedule: PathLike = "auto",
    detectors: str = "basis",
    measure: str = "auto",
) -> stim.Circuit:
    """The memory circuit that suits `noise`, with that noise. See `circuits.memory_circuit`.

    Under circuit-level noise, the schedule "auto" is searched for that noise and that p.

    >>> noisy_circuit("steane", "bit_flip", 0.01).num_detectors
    3
    """
    model = as_model(noise)
    model.checked_p(p)
    memory = checked_memory(
        code, rounds, basis, detectors, model.extraction, measure, model.native_x
    )
    noiseless = memory.circuit(timetable_of(memory, schedule, model.hardware, p))
    return stim.Circuit(model.noisy_text(noiseless, p))


def _require_places(memory: Memory, table: Timetable | None, hardware: Hardware | None) -> None:
    if not hardware or not hardware.long_gates or memory.is_on_a_lattice(table):
        return
    if not (hardware.calibration and hardware.calibration.places):
        raise InputError(
            f"The device's long gates need places, and those of {memory.code.spec} are a made-up "
            f"grid. Give x and y in its table: for the data qubits 0 to {memory.code.n - 1}, and "
            "then for each check's ancilla."
        )


def timetable_of(
    memory: Memory, schedule: PathLike, hardware: Hardware | None, p: float = USUAL_P
) -> Timetable | None:
    """None where there are no ancillas, and for gauge measurements, which have their own order."""
    if memory.needs_timetable:
        gates = GateSet.of(memory.code, memory.extraction, memory.native_x)
        table = timetable_for(memory.code, schedule, gates, hardware, p)
        _require_places(memory, table, hardware)
        return table
    _require_places(memory, None, hardware)
    if schedule == "published":
        raise InputError(
            f'The schedule "published" orders the gates of a stabiliser code\'s checks, and this '
            f"experiment on {memory.code.spec} has no such gates."
        )
    if not is_file(schedule):
        return None
    if memory.gauges and memory.extraction != "direct":
        raise InputError(
            f"The measurements of {memory.code.spec} have an order of their own, and take no "
            "schedule file."
        )
    read_content(schedule)
    warnings.warn(
        f"This circuit has no gates, so the schedule {schedule} is not used.", stacklevel=3
    )
    return None


def _for_pairs(code: Code) -> PauliCode:
    """A stabiliser code's checks are its gauge generators."""
    if isinstance(code, CSSCode):
        code = as_stabilizer_code(code)
    if (heaviest := paulis.weights(code.gauges).max(initial=0)) > 2:
        raise InputError(
            f"Pair measurements need {'gauge generators' if code.gauge else 'checks'} on at "
            f"most two qubits, and {code.spec} has one on {heaviest}. Use sd6 or si1000."
        )
    return code


def _gauges(code: Code, extraction: str, measure: str, native_x: bool) -> GaugeOrder | None:
    if not isinstance(code, PauliCode) or extraction == "final":
        return None
    if not code.gauge:
        return gauge_order(code) if extraction == "pairs" else None
    if measure == "stabilizers":
        if extraction != "direct":
            raise InputError(
                f"Under circuit-level noise the subsystem code {code.spec} is measured through its "
                'gauge generators; leave out measure = "stabilizers".'
            )
        return None
    try:
        return gauge_order(code, extraction, native_x)
    except NoOrderError as error:
        if measure == "gauges" or extraction != "direct":
            raise
        warnings.warn(f"{error} The stabilisers are measured directly instead.", stacklevel=4)
        return None


def checked_memory(
    code: Code | str,
    rounds: int | str,
    basis: str,
    detectors: str,
    extraction: str,
    measure: str = "auto",
    native_x: bool = False,
) -> Memory:
    choice("measure", measure, MEASURED)
    choice("basis", basis, BASES)
    choice("detectors", detectors, DETECTOR_SETS)
    choice("extraction", extraction, (*GATES, "direct", "final", "pairs"))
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
    if extraction in (*GATES, "pairs") and code.k + code.gauge == code.n:
        warnings.warn(
            f"{code.spec} has no stabilisers, so its rounds have no gates and take no time, and "
            "circuit-level noise has no place in them: its rate is not that of idle qubits. Use "
            "phenomenological noise.",
            stacklevel=3,
        )
    measured = _for_pairs(code) if extraction == "pairs" else code
    # Its refusals need not wait for the distance.
    gauges = _gauges(measured, extraction, measure, native_x)
    count = 1 if extraction == "final" else resolve_rounds(code, rounds)
    return Memory(measured, count, basis, detectors == "all", extraction, gauges, native_x)
