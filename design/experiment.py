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
from homqec.design.operations import MEMORY, Operation, Written, as_operation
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
    basis: str | None = None,
    schedule: PathLike = "auto",
    detectors: str | None = None,
    extraction: str = "cx",
    measure: str = "auto",
    operation: str = MEMORY,
) -> stim.Circuit:
    """A noiseless circuit that stores all k logical qubits while measuring the checks.

    Args:
        basis: "z" (the default) or "x" prepares and reads out the data in that basis, with k
            observables. "both" tracks the logical Z and then X operators between two perfect
            rounds. A code that is not CSS has those in every basis, unless it is an `xzzx` code.
        schedule: "lockstep", "overlapped", "coloring", "published", or the path of a JSON file.
            With no noise to choose by, "auto" is "lockstep", "overlapped" is searched for `sd6` or
            with CZ gates for `si1000`, and "published" is the circuit for `uniform`.
        detectors: "basis" (the default) declares those of the measured basis, "all" those of both.
        extraction: "cx", "cz" or "cx+cz" uses ancillas and those gates; "direct" measures Pauli
            products; "final" measures nothing before the perfect readout, as code-capacity noise
            does; "pairs" measures operators on one or two qubits, with no qubit twice in a layer.
        measure: a subsystem code's "gauges", or without gates its "stabilizers". "auto" is the
            first, or else with a warning the second.
        operation: 'measure("X0")', "cnot", "h" or "s", in place of the memory. It has all
            detectors, and by default the basis "both".

    >>> memory_circuit("toric(d=3)").num_qubits
    36
    """
    is_file(schedule)  # A misspelt name is refused before any distance is searched.
    native_x = schedule == "published"
    settings = rounds, basis, detectors, extraction, measure, native_x
    memory, logic = checked_experiment(operation, code, *settings)
    return written(memory, logic, timetable_of(memory, schedule, None), schedule, None).circuit


def noisy_circuit(
    code: Code | str,
    noise: NoiseModel | str,
    p: float | None = None,
    *,
    rounds: int | str = "d",
    basis: str | None = None,
    schedule: PathLike = "auto",
    detectors: str | None = None,
    measure: str = "auto",
    operation: str = MEMORY,
) -> stim.Circuit:
    """The memory circuit that suits `noise`, with that noise. See `circuits.memory_circuit`.

    Under circuit-level noise, the schedule "auto" is searched for that noise and that p. A
    device has a p of its own.

    >>> noisy_circuit("steane", "bit_flip", 0.01).num_detectors
    3
    """
    model = as_model(noise)
    p = model.checked_p(p)
    settings = rounds, basis, detectors, model.extraction, measure, model.native_x
    memory, logic = checked_experiment(operation, code, *settings)
    table = timetable_of(memory, schedule, model.hardware, p)
    noiseless = written(memory, logic, table, schedule, model.hardware).circuit
    return stim.Circuit(model.noisy_text(noiseless, p))


def written(
    memory: Memory,
    operation: Operation | None,
    table: Timetable | None,
    schedule: PathLike,
    hardware: Hardware | None,
) -> Written:
    """The noiseless circuit of the operation, or else of the memory."""
    needs_places = hardware and hardware.long_gates
    has_places = hardware and hardware.calibration and hardware.calibration.places
    if needs_places and not has_places and (operation or not memory.is_on_a_lattice(table)):
        raise InputError(
            f"The device's long gates need places, and this circuit of {memory.code.spec} has a "
            "made-up grid. Give each qubit x and y in the device's table."
        )
    if operation:
        return operation.written(memory, table, str(schedule), hardware)
    return Written(memory.circuit(table), None)


def timetable_of(
    memory: Memory, schedule: PathLike, hardware: Hardware | None, p: float = USUAL_P
) -> Timetable | None:
    """None where there are no ancillas, and for gauge measurements, which have their own order."""
    if memory.needs_timetable:
        gates = GateSet.of(memory.code, memory.extraction, memory.native_x)
        return timetable_for(memory.code, schedule, gates, hardware, p)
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


def checked_experiment(
    operation: str,
    code: Code | str,
    rounds: int | str,
    basis: str | None,
    detectors: str | None,
    extraction: str,
    measure: str = "auto",
    native_x: bool = False,
) -> tuple[Memory, Operation | None]:
    """None stands for the default, which for an operation is both bases and all detectors."""
    logic, code, rest = as_operation(operation), as_code(code), (extraction, measure, native_x)
    basis = ("both" if logic else "z") if basis is None else basis
    detectors = ("all" if logic else "basis") if detectors is None else detectors
    if logic:
        if detectors == "basis":
            raise InputError(f"{logic.spec} has all detectors, so leave out detectors.")
        # Its refusals need not wait for the distance.
        logic.check(Memory(code, 1, choice("basis", basis, BASES), True, extraction))
    return checked_memory(code, rounds, basis, detectors, *rest), logic
