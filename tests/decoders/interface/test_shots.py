import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim
from decoding import corrections, predictions, random_problem
from hypothesis import given
from hypothesis import strategies as st
from support import repetition

from homqec import noise


@given(
    st.integers(0, 999),
    st.sampled_from(
        ["bposd", "bposd(3, 1, 0, layered)", "relay(legs=5)", "relay(2, 1, 2)", "ensemble"]
    ),
)
def test_an_answer_explains_its_syndrome_and_ignores_its_neighbours(seed, spec):
    dem, checks, _, syndromes = random_problem(seed)
    together = corrections(spec, dem, syndromes)
    assert np.array_equal(together @ checks.T % 2, syndromes)
    for part in (slice(7, 8), slice(None, None, -3)):
        assert np.array_equal(corrections(spec, dem, syndromes[part]), together[part])


@pytest.mark.parametrize("spec", ["matching", "ensemble", "bposd"])
def test_the_bits_that_pad_a_shot_are_ignored(spec):
    dem, shots = stim.DetectorErrorModel(repetition(5, 0.1)), np.arange(16, dtype=np.uint8)[:, None]
    assert np.array_equal(predictions(spec, dem, shots | 0xF0), predictions(spec, dem, shots))


@pytest.mark.slow
def test_sinter_collect_takes_the_decoders():
    import sinter

    noise.noisy_circuit("toric(3)", "sd6", 0.004).to_file("a.stim")
    names = ["pymatching", "homqec-bposd", "homqec-relay", "homqec-auto", "homqec-ensemble"]
    options = (
        "collect --circuits a.stim --custom_decoders_module_function homqec:sinter_decoders "
        "--max_shots 2000 --max_errors 2000 --processes 1 --save_resume_filepath a.csv --decoders"
    )
    sinter_program = Path(sys.executable).with_name("sinter")
    subprocess.run([sinter_program, *options.split(), *names], check=True, capture_output=True)
    errors = {stats.decoder: stats.errors for stats in sinter.read_stats_from_csv_files("a.csv")}
    assert set(errors) == set(names)
    assert 0 < max(errors.values()) < 3 * min(errors.values())
