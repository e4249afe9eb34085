import numpy as np
import pytest
import stim
from scipy import stats

from homqec import noise
from homqec.algebra.dem import read_errors


def watched(measurement):
    """Each qubit is half of a Bell pair. Detectors show the result's flip, and what is left of the
    error on the pair beside Z0*Z1, which the measurement hides.
    """
    perfect = "MPP[noiseless] Z0*Z2 Z1*Z3 X0*X2*X1*X3 Z0*Z1"
    detectors = "".join(f"DETECTOR rec[-{back}] rec[-{back + 5}]\n" for back in (4, 3, 2))
    layers = perfect, f"{measurement}\nI[noiseless] 2 3", f"{perfect}\n{detectors}"
    return stim.Circuit("\nTICK\n".join(layers) + "DETECTOR rec[-5] rec[-6]")


@pytest.mark.parametrize("measurement", ["MZZ 0 1", "MPP Z0*Z1", "MPP !Z1*Z0", "MZZ[a tag] !0 1"])
def test_em3_draws_its_outcomes_evenly(measurement):
    p = 0.3
    noisy = noise.em3().apply(watched(measurement), p)
    table = read_errors(noisy.detector_error_model())
    chances = np.eye(16)[0]
    for fired, chance in zip(table.detectors @ 2 ** np.arange(4), table.probabilities, strict=True):
        chances = (1 - chance) * chances + chance * chances[np.arange(16) ^ fired]
    assert chances == pytest.approx([1 - p + p / 16, *[p / 16] * 15])
    assert noisy.num_measurements == 9


def test_em3_has_all_32_outcomes():
    """Stim's Pauli frame shows the error itself, and the result before it follows from that."""
    p, shots = 0.4, 200_000
    frames = stim.FlipSimulator(batch_size=shots, disable_stabilizer_randomization=True, seed=0)
    frames.do(noise.em3().apply(stim.Circuit("MXX 0 1"), p))
    x, z, flips, *_ = frames.to_numpy(output_xs=True, output_zs=True, output_measure_flips=True)
    counts = np.bincount(2 ** np.arange(5) @ np.vstack([x[:2], z[:2], flips]), minlength=32)
    assert stats.chisquare(counts, shots * np.append(1 - p + p / 32, [p / 32] * 31)).pvalue > 0.001


def test_em3_on_single_qubits():
    noisy = noise.em3().apply(stim.Circuit("R 0 1\nTICK\nH 0\nTICK\nM 1\nMPP X0"), 0.02)
    assert noisy == stim.Circuit("""
        R 0 1
        X_ERROR(0.01) 0 1
        TICK
        H 0
        DEPOLARIZE1(0.02) 1
        TICK
        X_ERROR(0.01) 1
        M 1
        MPP(0.01) X0
    """)


@pytest.mark.parametrize(
    ("model", "flip", "idle"), [("sd6", 0.01, [0.01]), ("si1000", 0.05, [0.001, 0.02])]
)
def test_products_in_the_other_models(model, flip, idle):
    circuit = stim.Circuit("MPP X0*!Y1 Z2*Z3*Z4\nTICK\nMYY 0 1 2 3")
    resting = "".join(f"DEPOLARIZE1({rate}) 4\n" for rate in idle)
    assert noise.parse(model).apply(circuit, 0.01) == stim.Circuit(f"""
        MPP({flip}) X0*!Y1 Z2*Z3*Z4
        DEPOLARIZE2(0.01) 0 1
        DEPOLARIZE1(0.01) 2 3 4
        TICK
        MYY({flip}) 0 1 2 3
        DEPOLARIZE2(0.01) 0 1 2 3
        {resting}
    """)


@pytest.mark.parametrize("model", ["sd6", "sd6(erased=0.5)", "em3"])
def test_products_that_share_a_qubit_take_turns(model):
    circuit = stim.Circuit("""
        R 0 1 2
        TICK
        REPEAT 3 {
            MPP Z0*Z1 Z1*Z2
            DETECTOR rec[-1]
            DETECTOR rec[-2]
        }
    """)
    with pytest.warns(UserWarning, match="more than once"):
        noisy = noise.parse(model).apply(circuit, 0.01)
    assert noisy.num_ticks == 6
    assert noisy.detector_error_model(approximate_disjoint_errors=True).num_errors > 6
