"""Writing a noisy memory circuit to a file, with a summary of it."""

from dataclasses import dataclass, replace

import stim

from homqec.circuits.analysis import FaultDistance, fault_distance
from homqec.circuits.drawing import cells_of, draw, picture_format
from homqec.circuits.memory.experiment import checked_memory, order_of
from homqec.circuits.memory.writing import Memory
from homqec.circuits.schedules.files import write_schedule
from homqec.circuits.schedules.timetable import Order, Timetable, listed_checks
from homqec.codes.registry import as_code
from homqec.core.errors import InputError
from homqec.core.files import PathLike, write_file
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
    distance: FaultDistance | None


def _middle_round(order: Order) -> int:
    """The number of a round that has full neighbours on both sides."""
    if not isinstance(order, Timetable):
        return 1
    return 1 + max(own.read for own in order.measurements) // order.period


def _period(memory: Memory, order: Order) -> int:
    if isinstance(order, Timetable):
        return order.period
    shorter, longer = (replace(memory, rounds=count).circuit(order).num_ticks for count in (1, 2))
    return int(longer - shorter)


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
    memory = checked_memory(code, rounds, basis, detectors, model.extraction)
    order = order_of(memory, schedule, model.schedule_rates)
    noiseless = memory.circuit(order)
    text = model.noisy_text(noiseless, p)
    circuit, period = stim.Circuit(text), _period(memory, order) if order else 0
    checks = list(filter(None, listed_checks(code)))
    if isinstance(order, Timetable):
        checks = [own.check for own in order.measurements]
    depth, count = order.depth if order else 0, len(checks)
    if memory.by_gauges:
        gauges = memory.of_gauges()
        depth, count = gauges.depth, gauges.count
        period = gauges.round().count("TICK") if depth else 0
    if order and schedule_file:
        write_schedule(order, code, schedule_file)
    if order and picture:
        number = _middle_round(order)
        cells = cells_of(
            replace(memory, rounds=2 * number + 1).circuit(order), code.n, checks, number
        )
        draw(cells, period, f"{code.spec} under {model.spec}", picture)
    return CircuitSummary(
        code=code.spec,
        qubits=noiseless.num_qubits,
        two_qubit_depth=depth,
        period=period,
        checks=count,
        measured=("gauges" if memory.by_gauges else "stabilizers") if code.gauge else None,
        rounds=memory.rounds,
        detectors=circuit.num_detectors,
        observables=circuit.num_observables,
        file=None if file is None else str(write_file(file, text)),
        distance=None
        if distance_seconds is None
        else fault_distance(circuit, time_limit=distance_seconds),
    )
