"""Writing a noisy circuit to a file, with a summary of it."""

from dataclasses import dataclass, replace

import stim

from homqec.algebra.dem import parse_source
from homqec.circuits.analysis import NO_LOGICAL_FAULT, FaultDistance
from homqec.circuits.drawing import cells_of, draw, picture_format
from homqec.circuits.fragments.fragment import product
from homqec.circuits.schedule_files import schedule_text
from homqec.circuits.timetable import GATES, listed_checks
from homqec.codes.distance.search import Distance
from homqec.codes.measure import reproducible_distance
from homqec.codes.registry import as_code
from homqec.core.errors import InputError, number
from homqec.core.files import PathLike, locate, read_text, write_file
from homqec.design.experiment import checked_experiment, timetable_of, written
from homqec.design.fault_distance import circuit_distance, memory_distance
from homqec.noise.layers import used_qubits
from homqec.noise.model import as_model


@dataclass(frozen=True)
class CircuitSummary:
    code: str
    qubits: int
    two_qubit_depth: int | None  # Of one round. A user's circuit has no known rounds.
    period: int | None  # All the layers of one round.
    checks: int | None  # How many are measured.
    measured: str | None  # For a subsystem code, whether they are its gauges or its stabilizers.
    rounds: int | None
    detectors: int
    observables: int
    file: str | None
    distance: FaultDistance | None
    operation: str | None = None
    # Of a measurement.
    measured_operator: str | None = None
    added_qubits: int | None = None  # The edges, and the new checks' ancillas.
    merged_distance: Distance | None = None  # None also where no logical qubit is left.


def export_with_noise(
    source: str, noise: str, p: float | None, file: PathLike | None, distance_seconds: float | None
) -> CircuitSummary:
    """`source` is a user's .stim file."""
    model, text = as_model(noise), read_text(source)
    if file is not None and locate(file).resolve() == locate(source).resolve():
        raise InputError(f"{source} would be overwritten by its noisy copy. Name another file.")
    if source.lower().endswith(".dem"):
        raise InputError(f"{source} is an error model, which has no gates to put noise on.")
    try:
        circuit = parse_source(text, is_model=False)
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None
    assert isinstance(circuit, stim.Circuit)
    if distance_seconds is not None:
        number("The time limit", distance_seconds, 0)
    text = model.noisy_text(circuit, model.checked_p(p))
    saved, noisy = None if file is None else str(write_file(file, text)), stim.Circuit(text)
    has_distance = p != 0 and noisy.num_observables
    distance = circuit_distance(circuit, model, distance_seconds) if has_distance else None
    if distance is None and distance_seconds is not None:
        raise InputError(NO_LOGICAL_FAULT)
    sizes = noisy.num_detectors, noisy.num_observables
    return CircuitSummary(
        source, len(used_qubits(circuit)), None, None, None, None, None, *sizes, saved, distance
    )


def export_circuit(
    spec: str,
    noise: str,
    p: float | None,
    file: PathLike | None,
    distance_seconds: float | None,
    *,
    rounds: int | str,
    basis: str | None,
    schedule: str,
    detectors: str | None,
    operation: str,
    schedule_file: PathLike | None,
    picture: PathLike | None,
) -> CircuitSummary:
    code, model = as_code(spec), as_model(noise)
    p = model.checked_p(p)
    if distance_seconds is not None:
        number("The time limit", distance_seconds, 0)
    if (schedule_file or picture) and code.gauge:
        raise InputError(
            f"{code.spec} is a subsystem code, whose gauge measurements have no schedule to "
            f"{'save' if schedule_file else 'draw'}."
        )
    if (schedule_file or picture) and model.extraction not in GATES:
        raise InputError(
            f"Under {model.spec} there are no gates, and so no schedule to "
            f"{'save' if schedule_file else 'draw'}. Use sd6."
        )
    if picture:
        picture_format(picture)
    settings = rounds, basis, detectors, model.extraction, "auto", model.native_x
    memory, logic = checked_experiment(operation, code, *settings)
    table = timetable_of(memory, schedule, model.hardware, p)
    noiseless, own_period, cone = written(memory, logic, table, schedule, model.hardware)
    text = model.noisy_text(noiseless, p)
    circuit, gauges = stim.Circuit(text), memory.gauges
    period = memory.period(table) if model.extraction in (*GATES, "pairs") else 0
    tables = [table] if table else gauges.timetables if gauges else []
    depth = sum(len(each.gate_layers) for each in tables) if tables else period
    checks = table.checks if table else list(filter(None, listed_checks(code)))
    if table and schedule_file:
        write_file(schedule_file, schedule_text(table, code))
    merged = cone.code() if cone else None
    if merged and picture:
        from homqec.codes.drawing import draw as draw_code

        merged.spec = f"{logic and logic.spec} of {code.spec}"
        draw_code(merged, picture)
    elif table and picture:
        middle = 1 + table.last_read // table.period  # It has full rounds on both sides.
        long_enough = replace(memory, rounds=2 * middle + 1).circuit(table)
        cells = cells_of(long_enough, code.n, checks, middle)
        draw(cells, period, f"{code.spec} under {model.spec}", picture)
    saved = None if file is None else str(write_file(file, text))
    # Under pure erasure every fault has a herald, so none goes unseen.
    has_distance = p > 0 and (distance_seconds is not None or model.hardware or not model.erases)
    distance: FaultDistance | None = None
    if has_distance and logic:
        distance = circuit_distance(noiseless, model, distance_seconds)
    elif has_distance:
        distance = memory_distance(memory, table, model, distance_seconds)
    if distance is None and distance_seconds is not None:
        raise InputError(NO_LOGICAL_FAULT)
    summary = CircuitSummary(
        code=code.spec,
        qubits=noiseless.num_qubits,
        two_qubit_depth=depth,
        period=period,
        checks=sum(map(len, gauges.layers)) if gauges else len(checks),
        measured=("gauges" if gauges else "stabilizers") if code.gauge else None,
        rounds=memory.rounds,
        detectors=circuit.num_detectors,
        observables=circuit.num_observables,
        file=saved,
        distance=distance,
    )
    if logic:
        summary = replace(
            summary, operation=logic.spec, period=own_period, two_qubit_depth=None, checks=None
        )
    if cone and merged:
        return replace(
            summary,
            measured_operator=product(cone.base.operator),
            added_qubits=cone.added_qubits,
            merged_distance=reproducible_distance(merged) if merged.k else None,
        )
    return summary
