"""Writing a noisy memory circuit to a file, with a summary of it."""

from dataclasses import dataclass, replace

import stim

from homqec.circuits.analysis import NO_LOGICAL_FAULT
from homqec.circuits.drawing import cells_of, draw, picture_format
from homqec.circuits.schedule_files import schedule_text
from homqec.circuits.timetable import listed_checks
from homqec.codes.registry import as_code
from homqec.core.errors import InputError, number
from homqec.core.files import PathLike, write_file
from homqec.design.experiment import checked_memory, timetable_of
from homqec.design.fault_distance import MemoryDistance, memory_distance
from homqec.noise.model import as_model


@dataclass(frozen=True)
class CircuitSummary:
    code: str
    qubits: int
    two_qubit_depth: int  # Of one round.
    period: int  # All the layers of one round.
    checks: int  # How many are measured.
    measured: str | None  # For a subsystem code, whether they are its gauges or its stabilizers.
    rounds: int
    detectors: int
    observables: int
    file: str | None
    distance: MemoryDistance | None


def export_circuit(
    spec: str,
    noise: str,
    p: float,
    file: PathLike | None,
    distance_seconds: float | None,
    *,
    rounds: int | str,
    basis: str,
    schedule: str,
    detectors: str,
    schedule_file: PathLike | None,
    picture: PathLike | None,
) -> CircuitSummary:
    code, model = as_code(spec), as_model(noise)
    model.checked_p(p)
    if distance_seconds is not None:
        number("The time limit", distance_seconds, 0)
    if (schedule_file or picture) and code.gauge:
        raise InputError(
            f"{code.spec} is a subsystem code, whose gauge measurements have no schedule to "
            f"{'save' if schedule_file else 'draw'}."
        )
    if (schedule_file or picture) and model.extraction not in ("cx", "cz"):
        raise InputError(
            f"Under {model.spec} there are no gates, and so no schedule to "
            f"{'save' if schedule_file else 'draw'}. Use sd6."
        )
    if picture:
        picture_format(picture)
    memory = checked_memory(
        code, rounds, basis, detectors, model.extraction, "auto", model.native_x
    )
    table = timetable_of(memory, schedule, model.hardware, p)
    noiseless = memory.circuit(table)
    text = model.noisy_text(noiseless, p)
    circuit, gauges = stim.Circuit(text), memory.gauges
    period = memory.period(table) if model.extraction in ("cx", "cz", "pairs") else 0
    tables = [table] if table else gauges.timetables if gauges else []
    depth = sum(len(each.gate_layers) for each in tables) if tables else period
    checks = table.checks if table else list(filter(None, listed_checks(code)))
    if table and schedule_file:
        write_file(schedule_file, schedule_text(table, code))
    if table and picture:
        middle = 1 + table.last_read // table.period  # It has full rounds on both sides.
        long_enough = replace(memory, rounds=2 * middle + 1).circuit(table)
        cells = cells_of(long_enough, code.n, checks, middle)
        draw(cells, period, f"{code.spec} under {model.spec}", picture)
    written = None if file is None else str(write_file(file, text))
    # Under pure erasure every fault has a herald, so none goes unseen.
    has_distance = p > 0 and (distance_seconds is not None or model.hardware or not model.erases)
    distance = memory_distance(memory, table, model, distance_seconds) if has_distance else None
    if distance is None and distance_seconds is not None:
        raise InputError(NO_LOGICAL_FAULT)
    return CircuitSummary(
        code=code.spec,
        qubits=noiseless.num_qubits,
        two_qubit_depth=depth,
        period=period,
        checks=sum(map(len, gauges.layers)) if gauges else len(checks),
        measured=("gauges" if gauges else "stabilizers") if code.gauge else None,
        rounds=memory.rounds,
        detectors=circuit.num_detectors,
        observables=circuit.num_observables,
        file=written,
        distance=distance,
    )
