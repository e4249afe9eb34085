"""`published` against the file of Bravyi et al.'s round that IBM ships with Relay-BP.

That file is not ours to copy, so the digests here were taken of it with the functions here. Give
its path in HOMQEC_BICYCLE_FILE to take them again.
"""

import hashlib
import math
import os
from collections import Counter, defaultdict

import pytest
import stim

import homqec
from homqec import circuits, noise

BICYCLE = 'bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")'
ANCILLAS, ROUNDS = range(72, 144), 6
SOURCES = ["ours", *filter(None, [os.environ.get("HOMQEC_BICYCLE_FILE")])]


def circuit_of(source):
    if source != "ours":
        return stim.Circuit.from_file(source).flattened()
    settings = {"rounds": ROUNDS, "basis": "both", "schedule": "published"}
    return noise.noisy_circuit(BICYCLE, "uniform", 0.003, **settings).flattened()


def digest(items):
    return hashlib.sha256(repr(sorted(items)).encode()).hexdigest()[:16]


def gates_by_qubit(circuit):
    gates = defaultdict(list)
    for line in (line for line in circuit if not line.tag):
        for group in line.target_groups() if line.name in ("CX", "R", "RX", "M", "MX") else ():
            qubits = [target.value for target in group]
            for qubit in (qubit for qubit in qubits if qubit < ANCILLAS.stop):
                gates[qubit].append((line.name, *qubits))
    return gates


def errors_by_detectors(circuit):
    """A detector is named by its ancilla and its round."""
    read, names, seen = [], [], Counter()
    for line in circuit:
        if stim.gate_data(line.name).produces_measurements:
            read += [line.name != "MPP" and group[0].value for group in line.target_groups()]
        elif line.name == "DETECTOR":
            (ancilla,) = {read[target.value] for target in line.targets_copy()} & set(ANCILLAS)
            names.append((seen[ancilla], ancilla))
            seen[ancilla] += 1
    logs = Counter()
    for line in circuit.detector_error_model():
        if line.type == "error":
            fired = (names[t.val] for t in line.targets_copy() if t.is_relative_detector_id())
            logs[tuple(sorted(fired))] -= math.log1p(-2 * line.args_copy()[0])
    return logs


@pytest.mark.parametrize("source", SOURCES)
def test_every_qubit_has_the_gates_of_the_file(source):
    assert digest(gates_by_qubit(circuit_of(source)).items()) == "2e92079742091214"


@pytest.mark.parametrize("source", SOURCES)
def test_between_the_ends_the_error_model_is_that_of_the_file(source):
    errors = errors_by_detectors(circuit_of(source))
    inner = [
        (fired, round(math.log(size), 5))
        for fired, size in errors.items()
        if fired[0][0] > 0 and fired[-1][0] < ROUNDS
    ]
    assert (len(errors), len(inner), digest(inner)) == (17928, 12240, "9b0a3195ad533add")


@pytest.mark.parametrize(
    ("spec", "period", "distance"),
    [
        ("toric(4)", 6, 4),
        ("rotated_surface(5)", 6, 5),
        ("planar_disc(2, 3)", 6, {"z": 3, "x": 4}),
        (BICYCLE, 8, 6),
    ],
)
@pytest.mark.parametrize("basis", ["z", "x"])
def test_layers_and_fault_distances_are_the_papers(spec, period, distance, basis):
    short, long = (
        noise.noisy_circuit(spec, "uniform", 1e-3, rounds=rounds, basis=basis, schedule="published")
        for rounds in (2, 3)
    )
    assert long.num_ticks - short.num_ticks == period
    assert "H" not in {line.name for line in long.flattened()}
    expected = distance[basis] if isinstance(distance, dict) else distance
    assert str(circuits.fault_distance(short)) == str(expected)


@pytest.mark.parametrize(
    ("spec", "model", "message"),
    [
        ("steane", "uniform", 'No schedule "published" is known for steane'),
        ("optimal_toric(5)", "uniform", "No schedule"),
        ("toric(3)", "sd6", "Use the noise uniform"),
        ("toric(3)", "bit_flip", "has no such gates"),
    ],
)
def test_it_is_refused_by_name(spec, model, message):
    with pytest.raises(homqec.InputError, match=message):
        noise.noisy_circuit(spec, model, 1e-3, schedule="published")
