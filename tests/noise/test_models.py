import numpy as np
import pytest
import stim

from homqec import InputError, codes, noise

ROUND = "R 0 1 2\nTICK\nH 0\nTICK\nREPEAT 2 {\nCZ 0 1\nTICK\n}\nM 0"
NOISY = """
R 0 1 2
X_ERROR({reset}) 0 1 2
TICK
H 0
DEPOLARIZE1({one}) 0 1 2
TICK
REPEAT 2 {{
    CZ 0 1
    DEPOLARIZE2(0.01) 0 1
    DEPOLARIZE1({one}) 2
    TICK
}}
X_ERROR({measure}) 0
M 0
DEPOLARIZE1({one}) 1 2
"""


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("sd6", NOISY.format(reset=0.01, one=0.01, measure=0.01)),
        ("si1000", NOISY.format(reset=0.02, one=0.001, measure=0.05) + "DEPOLARIZE1(0.02) 1 2"),
        ("custom(reset=3, measure=4)", NOISY.format(reset=0.03, one=0.01, measure=0.04)),
    ],
)
def test_circuit_level_models_follow_their_definitions(model, expected):
    assert noise.parse(model).apply(stim.Circuit(ROUND), 0.01) == stim.Circuit(expected)


def test_noise_applies_to_stims_own_circuits():
    perfect = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=9)
    noisy = noise.sd6().apply(perfect, 0.001)
    assert noisy.without_noise() == perfect
    assert len(noisy.shortest_graphlike_error()) == 3


@pytest.mark.parametrize(
    ("model", "text", "message"),
    [
        ("sd6", "SPP X0*X1", "no rule for 'SPP"),
        ("em3", "MPP X0*X1*X2", "no rule for 'MPP"),
        ("em3", "CZ 0 1", "measurement of a pair"),
        ("si1000", "CX 0 1", "custom"),
        ("bit_flip", "H 0", "circuit-level"),
    ],
)
def test_what_has_no_rule_is_refused(model, text, message):
    with pytest.raises(InputError, match=message):
        noise.parse(model).apply(stim.Circuit(text), 0.01)


@pytest.mark.parametrize(
    ("model", "x_rate", "z_rate"),
    [
        ("bit_flip", 0.09, 0),
        ("phase_flip", 0, 0.09),
        ("depolarizing", 0.06, 0.06),
        ("biased(eta=8)", 0.01, 0.085),
    ],
)
def test_code_capacity_flips_each_qubit_at_its_rate(model, x_rate, z_rate):
    code, shots = codes.steane(), 200_000

    def flip_rates(rate, checks, logicals):
        weights = np.vstack([checks.toarray(), logicals.toarray()]).sum(axis=1)
        return (1 - (1 - 2 * rate) ** weights) / 2

    z, x = flip_rates(x_rate, code.hz, code.lz), flip_rates(z_rate, code.hx, code.lx)
    for basis, expected in (("z", z), ("x", x), ("both", [*x[:3], *z[:3], z[3], x[3]])):
        sampler = noise.noisy_circuit(code, model, 0.09, basis=basis).compile_detector_sampler(
            seed=1
        )
        assert sampler.sample(shots, append_observables=True).mean(axis=0) == pytest.approx(
            expected, abs=0.005
        )


@pytest.mark.parametrize(
    ("model", "q"),
    [
        ("phenomenological", 0.01),
        ("phenomenological(q=0.2)", 0.2),
        ("phenomenological(q_ratio=3)", 0.03),
    ],
)
def test_phenomenological_has_data_and_syndrome_flips_in_each_round(model, q):
    dem = noise.noisy_circuit("toric(3)", model, 0.01, rounds=4).detector_error_model()
    rates = sorted(error.args_copy()[0] for error in dem.flattened() if error.type == "error")
    assert rates == pytest.approx([0.01] * 18 * 4 + [q] * 9 * 4)


@pytest.mark.parametrize(("model", "p"), [("bit_flip", 0.6), ("si1000", 0.2), ("sd6", -1e-9)])
def test_p_out_of_range(model, p):
    with pytest.raises(InputError, match="between 0 and"):
        noise.noisy_circuit("steane", model, p)
