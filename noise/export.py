"""Writing a noisy memory circuit to a file, with a summary of it."""

from dataclasses import dataclass

import stim

from homqec.circuits.analysis import FaultDistance, fault_distance
from homqec.circuits.memory.experiment import memory_circuit, resolve_rounds
from homqec.circuits.schedules.files import write_schedule
from homqec.circuits.schedules.strategies import schedule_for
from homqec.codes.registry import as_code
from homqec.core.errors import InputError
from homqec.core.files import PathLike, write_file
from homqec.noise.model import as_model


@dataclass(frozen=True)
class CircuitSummary:
    code: str
    qubits: int
    two_qubit_depth: int  # Of one round.
    rounds: int
    detectors: int
    observables: int
    file: str | None
    distance: FaultDistance | None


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
) -> CircuitSummary:
    code, model = as_code(spec), as_model(noise)
    model.checked_p(p)
    has_gates = model.extraction in ("cx", "cz")
    if schedule_file is not None and not has_gates:
        raise InputError(
            f"Under {model.spec} there are no gates, and so no schedule to save. Use sd6."
        )
    noiseless = memory_circuit(
        code,
        rounds=rounds,
        basis=basis,
        schedule=schedule,
        detectors=detectors,
        extraction=model.extraction,
    )
    text = model.noisy_text(noiseless, p)
    circuit = stim.Circuit(text)
    if schedule_file is not None:
        write_schedule(schedule_for(code, schedule), code, schedule_file)
    return CircuitSummary(
        code=code.spec,
        qubits=noiseless.num_qubits,
        two_qubit_depth=schedule_for(code, schedule).depth if has_gates else 0,
        rounds=1 if model.extraction == "final" else resolve_rounds(code, rounds),
        detectors=circuit.num_detectors,
        observables=circuit.num_observables,
        file=None if file is None else str(write_file(file, text)),
        distance=None
        if distance_seconds is None
        else fault_distance(circuit, time_limit=distance_seconds),
    )
