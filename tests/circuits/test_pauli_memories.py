from pathlib import Path

import pytest
from support import FIVE_QUBIT, WITH_Y, bacon_shor, run

from homqec import InputError, circuits, codes, noise
from homqec.circuits.schedule_files import read_schedule, schedule_text
from homqec.circuits.timetable import GateSet
from homqec.design.selection import timetable_for


@pytest.mark.parametrize("model", ["depolarizing", "phenomenological", "sd6", "si1000"])
@pytest.mark.parametrize("basis", ["z", "x", "both"])
@pytest.mark.parametrize("spec", [f"stabilizer({WITH_Y})", "xzzx(rotated_surface(3))"])
def test_circuits_are_deterministic_and_see_single_faults(spec, basis, model):
    circuit = noise.noisy_circuit(spec, model, 0.001, basis=basis)
    assert not circuit.without_noise().compile_detector_sampler().sample(20).any()
    assert circuit.num_observables == (2 if basis == "both" else 1)
    # The five-qubit code has no bare-ancilla circuit that keeps its distance.
    least = 2 if "stabilizer" in spec and model.startswith("s") else 3
    assert circuits.fault_distance(circuit).lower >= least


@pytest.mark.parametrize("name", ["auto", "coloring"])
def test_general_schedules_are_valid(name):
    code = codes.stabilizer(WITH_Y)
    table = timetable_for(code, name, GateSet.of(code, "cx"), None)
    Path("own.json").write_text(schedule_text(table, code))
    assert read_schedule("own.json", code) == table
    assert len(table.gate_layers) <= (6 if name == "auto" else 12)


@pytest.mark.parametrize("model", ["depolarizing", "sd6"])
@pytest.mark.parametrize("basis", ["z", "x"])
def test_xzzx_has_the_error_model_of_its_parent(model, basis):
    def errors(spec):
        circuit = noise.noisy_circuit(spec, model, 0.001, basis=basis)
        listed = circuit.detector_error_model(flatten_loops=True)
        return {str(e.targets_copy()): e.args_copy()[0] for e in listed if e.type == "error"}

    assert errors("xzzx(toric(3))") == pytest.approx(errors("toric(3)"))
    assert (
        len(
            timetable_for(
                codes.xzzx("toric(3)"), "lockstep", GateSet("cx", False), None
            ).gate_layers
        )
        == 4
    )


def test_xzzx_under_phase_flips_is_a_repetition_code():
    codes_ = [f"xzzx(rotated_surface({d}))" for d in (3, 5)]
    table = run(sweep={"codes": codes_, "noise": "phase_flip", "p": [0.3, 0.5]}, max_shots=20_000)
    assert table.rate.tolist() == pytest.approx([0.216, 0.5, 0.16308, 0.5], abs=0.012)


def test_the_five_qubit_code_fails_at_its_exact_rate():
    sweep = {"codes": [f"stabilizer({FIVE_QUBIT})"], "noise": "depolarizing", "basis": "both"}
    (rate,) = run(sweep=sweep | {"p": 0.1}, max_shots=40_000).rate
    q, r = 0.9, 0.1 / 3  # The weights of the stabilisers, and of the cosets of single errors.
    right = q**5 + 15 * q * r**4 + 15 * (r * q**4 + 4 * r**3 * q**2 + 8 * r**4 * q + 3 * r**5)
    assert rate == pytest.approx(1 - right, abs=0.004)


def test_a_subsystem_codes_stabilisers_can_be_measured_without_gates():
    code = codes.subsystem(bacon_shor(3))
    sweep = {"codes": [code], "noise": "bit_flip", "p": 0.05}
    line = (1 - 0.9**3) / 2
    (rate,) = run(sweep=sweep, max_shots=40_000).rate
    assert rate == pytest.approx(3 * line**2 - 2 * line**3, abs=0.004)
    direct = noise.noisy_circuit(code, "phenomenological", 0.01, measure="stabilizers")
    assert (circuits.fault_distance(direct).lower, direct.num_measurements) == (3, 5 * 4)
    with pytest.raises(InputError, match="through its gauge generators"):
        noise.noisy_circuit(code, "sd6", 0.001, measure="stabilizers")


def test_the_bicycle_code_has_the_papers_seven_layers_of_gates():
    code = codes.bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")
    Path("own.json").write_text(
        schedule_text(timetable_for(code, "lockstep", GateSet.of(code, "cx"), None), code)
    )
    assert len(read_schedule("own.json", code).gate_layers) == 7
    for basis in "zx":
        circuit = noise.noisy_circuit(
            code, "sd6", 0.001, rounds=2, basis=basis, schedule="lockstep"
        )
        assert str(circuits.fault_distance(circuit)) == "6"
