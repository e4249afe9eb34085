"""Noise models written from the manual: `spec`, `max_p` and `apply`, and nothing else."""

import pytest
import stim
from support import run

import homqec
from homqec import InputError, noise


class Plain:
    """Flips each qubit once, after the first layer."""

    spec, max_p = "once", 0.5

    def apply(self, circuit, p):
        first = [item.name for item in circuit].index("TICK")
        circuit.insert(first, stim.CircuitInstruction("X_ERROR", range(3), [p]))
        return circuit


class Derived(Plain, noise.NoiseModel):
    pass


REPETITION = homqec.CSSCode([[0, 0, 0]], [[1, 1, 0], [0, 1, 1]])


def majority_fails(p):
    return 3 * p**2 - 2 * p**3


@pytest.mark.parametrize("model", [Plain(), Derived()])
def test_it_serves_every_entry_point(model):
    p = 0.123456789012
    circuit = noise.noisy_circuit(REPETITION, model, p, rounds=2)
    assert [item.gate_args_copy() for item in circuit if item.name == "X_ERROR"] == [[p]]
    sweep = {"codes": [REPETITION], "noise": model, "p": [0.1, 0.2], "decoders": "matching"}
    table = run(sweep=sweep, max_shots=20_000)
    assert list(table.noise) == ["once"] * 2
    assert list(table.rate) == pytest.approx([majority_fails(0.1), majority_fails(0.2)], abs=0.007)
    found = homqec.diagnose(REPETITION, model, 0.2, decoder="matching", shots=5_000)
    assert found["failures"] / 5_000 == pytest.approx(majority_fails(0.2), abs=0.015)
    options = {"decoder": "matching", "method": "strata", "shots": 2_000, "workers": 1}
    (rate,) = homqec.rare(REPETITION, model, 1e-5, **options).rate
    assert rate == pytest.approx(majority_fails(1e-5), rel=0.05, abs=0)
    with pytest.raises(InputError, match="p for once"):
        noise.noisy_circuit(REPETITION, model, 0.6)


def test_it_may_build_on_one_of_ours():
    class Doubled(noise.NoiseModel):
        spec, max_p, extraction = "doubled", 0.25, "final"

        def apply(self, circuit, p):
            return noise.bit_flip().apply(circuit, 2 * p)

    assert noise.noisy_circuit("steane", Doubled(), 0.1) == noise.noisy_circuit(
        "steane", "bit_flip", 0.2
    )


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (type("A", (), {"spec": "a"})(), "lacks max_p and apply"),
        (type("A", (noise.NoiseModel,), {"max_p": 1})(), "lacks spec"),
        (type("A", (noise.NoiseModel,), {"spec": "a", "max_p": 1})(), "needs a method apply"),
        (type("A", (Plain,), {"apply": lambda *_: None})(), "must give a stim.Circuit"),
        (type("A", (Plain,), {"max_p": "big"})(), "max_p of once"),
        (Plain, r"give an object, Plain\(\)"),
        (0.01, "such as"),
    ],
)
def test_what_it_lacks_is_named(model, cause):
    with pytest.raises(InputError, match=cause):
        noise.noisy_circuit(REPETITION, model, 0.1)
