"""Experiments that are no memory of one code."""

from dataclasses import replace

import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FIVE_QUBIT, WITH_Y, merged_errors, stored_schedule

from homqec import circuits, codes, noise
from homqec.algebra import gf2, paulis
from homqec.circuits import placement
from homqec.circuits.compile import compile_circuit
from homqec.circuits.fragments import ends
from homqec.circuits.fragments.fragment import Flow, Fragment
from homqec.circuits.fragments.rounds import Block, ancilla_round, direct_round
from homqec.circuits.placement import Repeat
from homqec.circuits.timetable import GateSet
from homqec.design.selection import timetable_for


def moved(operator, by):
    return {qubit + by: value for qubit, value in operator.items()}


def block_and_table(code, schedule, logicals, first_qubit=0, first_observable=0):
    table = timetable_for(code, schedule, GateSet.of(code, "cx"), None)
    checks = tuple(
        replace(m, check=moved(m.check, first_qubit), layers=moved(m.layers, first_qubit))
        for m in table.measurements
    )
    table = replace(table, measurements=checks)
    places = {index: (index, first_qubit) for index in range(len(checks))}
    observables = dict(enumerate((moved(one, first_qubit) for one in logicals), first_observable))
    return Block(first_qubit + code.n, table.checks, places, observables), table


def z_logicals(code):
    return [dict.fromkeys(row, "Z") for row in gf2.supports(code.lz)]


def test_two_different_codes_side_by_side():
    """The Steane code takes a round while the five-qubit code takes two."""
    steane, five = codes.steane(), codes.stabilizer(FIVE_QUBIT)
    left, slow = block_and_table(steane, "coloring", z_logicals(steane))
    right, quick = block_and_table(five, "lockstep", paulis.letters(five.lz), 7, 1)
    places = dict(enumerate([*left.detectors.values(), *right.detectors.values()]))
    both = Block(12, left.checks + right.checks, places, left.observables | right.observables)
    twice = replace(ancilla_round(right, quick, first_ancilla=18), rounds=0)
    body = [replace(ancilla_round(left, slow, first_ancilla=12), duration=0), twice, twice]
    assert slow.period <= 2 * quick.period
    (opening, closing), perfect = ends.probes(both), direct_round(both, perfect=True)
    circuit = compile_circuit([opening, perfect, Repeat(body, 50), perfect, closing], [])
    assert (circuit.num_detectors, circuit.num_observables) == (6 * 51 + 4 * 101, 2)
    assert str(circuit).count("REPEAT") == 1
    # The blocks share no error, and the Steane block's are those of its own memory.
    model = noise.custom(idle=0)
    errors = merged_errors(model.apply(circuit, 0.001))
    place = circuit.get_detector_coordinates()
    sides = [
        {place[int(t[1:])][1] == 0 if t[0] == "D" else t == "L0" for t in targets.split()}
        for targets in errors
    ]
    assert all(len(side) == 1 for side in sides)
    alone = noise.noisy_circuit(steane, model, 0.001, rounds=50, basis="both", schedule="coloring")
    alone = stim.Circuit("\n".join(x for x in str(alone).split("\n") if "INCLUDE(1)" not in x))
    chances = [chance for chance, side in zip(errors.values(), sides, strict=True) if True in side]
    assert sorted(chances) == pytest.approx(sorted(merged_errors(alone).values()), rel=1e-9)


def test_a_transversal_gate_compares_each_check_with_its_image():
    code = codes.steane()
    z_logical, x_logical = (dict.fromkeys(range(7), letter) for letter in "ZX")
    before, table = block_and_table(code, "coloring", [z_logical])
    after = replace(before, observables={0: x_logical})
    exchanged = str.maketrans("XZ", "ZX")
    flows = [Flow(check, check.translate(exchanged)) for check in before.products]
    flows.append(before.kept[0]._replace(after=after.kept[0].after))
    hadamard = Fragment(1, {(0, "H"): range(7)}, flows=flows)
    steps = [
        ends.preparation(before, z_logical, table),
        Repeat([ancilla_round(before, table, 7)], 2),
        hadamard,
        Repeat([ancilla_round(after, table, 7)], 2),
        ends.readout(after, x_logical, table),
    ]
    circuit = compile_circuit(steps, [])
    assert circuit.num_detectors == 3 + 3 * 6 + 3
    assert not circuit.compile_detector_sampler().sample(50, append_observables=True).any()
    assert circuit.missing_detectors().num_detectors == 0


def test_a_detector_reaches_back_over_a_loop_that_leaves_its_qubits_alone():
    def measuring(qubit):
        flows = [Flow(f"Z{qubit}", "", [0], 0, (qubit, 0)), Flow("", f"Z{qubit}", [0])]
        return Fragment(1, {}, [(0, "M", str(qubit))], flows, rounds=1)

    circuit = compile_circuit([measuring(0), Repeat([measuring(1)], 1000), measuring(0)], [])
    last = [item for item in circuit if item.name == "DETECTOR"][-1]
    assert last == stim.Circuit("DETECTOR(0, 0, 0) rec[-1] rec[-1002]")[0]
    disturbing = Fragment(1, {(0, "H"): [0]})
    assert compile_circuit([measuring(0), disturbing, measuring(0)], []).num_detectors == 0


@settings(max_examples=60)
@given(
    st.sampled_from(["toric(3)", f"stabilizer({WITH_Y})"]),
    st.sampled_from(["coloring", "stored"]),
    st.sampled_from(["z", "x", "both"]),
    st.sampled_from(["cx", "cz"]),
    st.integers(4, 14),
)
def test_a_loop_is_its_passes_written_out(code, schedule, basis, gate, rounds):
    schedule = stored_schedule(code, gate) if schedule == "stored" else schedule
    options = {"rounds": rounds, "basis": basis, "schedule": schedule, "extraction": gate}
    folded = circuits.memory_circuit(code, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(placement, "_passes", lambda steps, number: [1] * steps[number].times)
        assert circuits.memory_circuit(code, **options).flattened() == folded.flattened()


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        (Fragment(1, {(0, "H"): [0]}), "acts on observable 0"),
        (Fragment(1, flows=[Flow("X0", "", observable=0)]), "is not X0"),
        (Fragment(1), "never read"),
    ],
)
def test_an_observable_is_never_dropped(later, cause):
    with pytest.raises(ValueError, match=cause):
        compile_circuit(
            [Fragment(1, {(0, "R"): [0]}, flows=[Flow("", "Z0", observable=0)]), later], []
        )
