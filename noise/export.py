"""Writing a noisy memory circuit to a file, with a summary of it."""

from dataclasses import asdict
from typing import Any

import stim

from homqec.circuits.analysis import fault_distance
from homqec.circuits.memory import memory_circuit, resolve_rounds
from homqec.circuits.strategies import schedule_for
from homqec.codes.registry import as_code
from homqec.core.files import PathLike, write_file
from homqec.noise.model import as_model


def export_circuit(
    spec: str,
    noise: str,
    p: float,
    file: PathLike | None,
    distance_seconds: float | None,
    **options: Any,
) -> dict[str, Any]:
    """`options` are those of `memory_circuit`. The depth is that of one round."""
    code, model = as_code(spec), as_model(noise)
    model._checked(p)
    text = model._text(memory_circuit(code, extraction=model.extraction, **options), p)
    circuit = stim.Circuit(text)
    with_gates = model.extraction in ("cx", "cz")
    summary: dict[str, Any] = {
        "code": code.spec,
        "qubits": circuit.num_qubits,
        "two_qubit_depth": schedule_for(code, options["schedule"]).depth if with_gates else 0,
        "rounds": 1 if model.extraction == "final" else resolve_rounds(code, options["rounds"]),
        "detectors": circuit.num_detectors,
        "observables": circuit.num_observables,
    }
    if file is not None:
        summary["file"] = str(write_file(file, text))
    if distance_seconds is not None:
        summary["distance"] = asdict(fault_distance(circuit, time_limit=distance_seconds))
    return summary
