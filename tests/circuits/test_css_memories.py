import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from support import small_codes

from homqec import InputError, circuits, codes, noise
from homqec.algebra import gf2
from homqec.design.lockstep.strategies import lockstep_schedule

FAMILIES = [
    "toric(2)",
    "toric(3)",
    "optimal_toric(2)",
    "optimal_toric(5)",
    "planar_disc(2, 3)",
    "rotated_surface(3)",
    "dual(rotated_surface(2))",
    "projective_plane(2)",
    "complete_graph(5)",
    "connected_sum(toric(2), toric(2))",
    "khovanov_unknot(2)",
    "khovanov_unlink(2)",
    "khovanov_torus(4)",
    "khovanov(braid([1, 1, 1]), 3)",
    "hyperbolic_color(8, 3, 48)",
    "hyperbolic_surface(5, 5, 30)",
    "steane",
    "random_product(3, 1, 0)",
    "hypergraph_product([[1,1,0],[0,1,1]], [[1,1]])",
]


def assert_sound(code, schedule):
    for extraction in ("cx", "cz"):
        for basis in ("z", "x", "both"):
            circuit = circuits.memory_circuit(
                code,
                rounds=3,
                basis=basis,
                schedule=schedule,
                detectors="all",
                extraction=extraction,
            )
            circuit.detector_error_model()  # Stim refuses a detector that is not deterministic.
            assert circuit.num_observables == code.k * (2 if basis == "both" else 1)
            for layer in str(circuit.flattened()).split("TICK"):
                gates = [g for g in stim.Circuit(layer) if g.name in ("R", "H", "CX", "CZ", "M")]
                used = [target.value for gate in gates for target in gate.targets_copy()]
                assert len(used) == len(set(used))
        assert_measures_the_checks(code, circuit)


def assert_measures_the_checks(code, circuit):
    """An error on each qubit between two rounds must light exactly its column of the checks."""
    text = str(circuit.flattened())
    # The middle round's ancillas are reset alone; with CZ some data qubits have an H outstanding.
    before, reset, after = text.partition(f"\nR {code.n}")
    turned = stim.Circuit("\n".join(x for x in before.split("\n") if x.startswith("H")))
    undo = str(turned) + "\n"
    checks = [side[gf2.row_weights(side) > 0].toarray() for side in (code.hx, code.hz)]
    x_count, total = len(checks[0]), sum(map(len, checks))
    for pauli, seen, rows in (
        ("Z", checks[0], slice(x_count)),
        ("X", checks[1], slice(x_count, None)),
    ):
        for qubit in range(code.n):
            struck = stim.Circuit(f"{before}\n{undo}{pauli}_ERROR(1) {qubit}\n{undo}{reset}{after}")
            expected = np.zeros(total, dtype=bool)
            expected[rows] = seen[:, qubit]
            (events,) = struck.compile_detector_sampler().sample(1)
            assert np.array_equal(events[:total], expected)
            assert not events[total:].any()


@pytest.mark.parametrize("schedule", ["auto", "coloring"])
@pytest.mark.parametrize("spec", FAMILIES)
@pytest.mark.slow
def test_every_family_has_sound_circuits(spec, schedule):
    assert_sound(codes.parse(spec), schedule)


@settings(max_examples=20)
@given(small_codes)
def test_random_codes_have_sound_circuits(code):
    assume(code.k and code.hx.nnz)
    for schedule in ("auto", "coloring"):
        assert_sound(code, schedule)
    least = sum(max(s.sum(axis=a).max() for a in (0, 1)) for s in (code.hx, code.hz))
    assert lockstep_schedule(code).depth <= lockstep_schedule(code, searched=False).depth == least


@pytest.mark.parametrize(
    ("spec", "least"),
    [
        ("toric(4)", 4),
        ("optimal_toric(5)", 5),
        ("optimal_toric(6)", 6),
        ("optimal_toric(7)", 7),
        ("planar_disc(2, 4)", 4),
        ("rotated_surface(5)", 5),
        ("khovanov_unlink(2)", 3),
        pytest.param("khovanov_unlink(3)", 6, marks=pytest.mark.slow),
        pytest.param("hyperbolic_color(4, 5, 120)", 5, marks=pytest.mark.slow),
    ],
)
def test_lockstep_keeps_the_distance(spec, least):
    for basis in "zx":
        circuit = noise.noisy_circuit(
            spec, "sd6", 0.001, rounds=1, basis=basis, schedule="lockstep"
        )
        assert circuits.fault_distance(circuit).lower >= least


@pytest.mark.parametrize("schedule", ["auto", "coloring"])
@pytest.mark.slow
def test_fault_distance_agrees_with_stim(schedule):
    circuit = noise.noisy_circuit("optimal_toric(5)", "sd6", 0.001, schedule=schedule)
    found = circuits.fault_distance(circuit)
    assert found.lower == len(found.faults) == len(circuit.shortest_graphlike_error())


def test_circuits_repeat_and_can_be_drawn():
    circuit = circuits.memory_circuit("toric(3)", rounds=1000)
    assert len(circuit) < 200
    assert circuit.num_detectors == 9 * 1001
    assert "<svg" in str(circuit.diagram("timeslice-svg", tick=3))


def test_a_code_without_logical_qubits_is_refused():
    with pytest.raises(InputError, match="k = 0"):
        circuits.memory_circuit("khovanov(braid([1, 1, 1]), 1)")
