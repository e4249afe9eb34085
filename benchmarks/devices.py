"""Devices: public circuits from device files, and models fitted to shots.

python benchmarks/devices.py [FILE.stim ...] [decoding] [time] [bias]

The files are those in PUBLIC, from the Tesseract repository.
"""

import contextlib
import math
import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import stim
from cases import against, header, row, timed

import homqec
from homqec import decoders, noise
from homqec.algebra.dem import read_errors

SI1000 = """gate = "cz"
measurement_flips = "result"
blocks_end_layers = true
[errors]
two_qubit = 1e-3
one_qubit = 1e-4
idle = 1e-4
wait = 2e-3
reset = 2e-3
measure = 5e-3
after_measure = 1e-3
"""
PUBLIC = {
    "surface_d5_si1000_p001_z": (SI1000, 0.001),
    "bb_72_12_6_si1000_p001_z": (SI1000, 0.001),
    "bb_72_12_6_long_range_p002_z": (SI1000 + "[long_gates]\nlonger_than = 1\nfactor = 5", 0.002),
}
BICYCLE = 'bivariate_bicycle({}, 6, "x^3 + y + y^2", "y^3 + x + x^2")'
SCATTERED = [  # The code, p, the rounds and the schedule.
    ("rotated_surface(5)", 0.004, 5, "published"),
    (BICYCLE.format(6), 0.003, 4, "published"),
    ("hyperbolic_color(8, 3, 96)", 0.001, 3, "auto"),
]
SHOTS, FAILURES = 1_000_000, 400


def chances(circuit):
    errors = read_errors(circuit.detector_error_model(approximate_disjoint_errors=True)).merged()[0]
    return {errors.text(index): p for index, p in enumerate(errors.probabilities)}


def public(files):
    header("circuit", "errors", "the same errors", "largest relative difference")
    for file in map(Path, files):
        (text, p), theirs = PUBLIC[file.stem], stim.Circuit.from_file(file)
        Path("device.toml").write_text(text)
        ours = chances(noise.device("device.toml").apply(theirs.without_noise(), p))
        theirs = chances(theirs)
        most = max(abs(ours.get(error, 0) / p - 1) for error, p in theirs.items())
        row(file.stem, len(theirs), ours.keys() == theirs.keys(), f"{most:.0e}")


def given_and_true(code, p, rounds, schedule, seed=0):
    """Each qubit's noise has a log-normal factor of width 1. A pair has their geometric mean."""
    given = noise.noisy_circuit(
        code, "uniform", p, rounds=rounds, schedule=schedule, detectors="all"
    )
    factors, lines = np.exp(np.random.default_rng(seed).normal(size=given.num_qubits)), []
    for item in given.flattened():
        if item.name not in ("DEPOLARIZE1", "DEPOLARIZE2", "X_ERROR", "Z_ERROR"):
            lines.append(str(item))
            continue
        for qubits in ([target.value for target in group] for group in item.target_groups()):
            rate = item.gate_args_copy()[0] * math.prod(factors[qubits]) ** (1 / len(qubits))
            lines.append(f"{item.name}({min(rate, 0.3)}) {' '.join(map(str, qubits))}")
    return given, stim.Circuit("\n".join(lines))


def decoding():
    """All three models decode the same further shots."""
    header("code", "shots", "given", "fitted", "true", "fitted over true", "seconds to fit")
    ratios = []
    for case in SCATTERED:
        given, true = given_and_true(*case)
        sampler = true.compile_detector_sampler(seed=1)
        found, seconds = timed(homqec.fit, given, sampler.sample(SHOTS, bit_packed=True))
        models = given.detector_error_model(), found.model, true.detector_error_model()
        compiled = [decoders.ensemble().compile_decoder_for_dem(dem=model) for model in models]
        failures, shots = np.zeros(3, int), 0
        while failures[2] < FAILURES:
            events, flips = sampler.sample(1_000, separate_observables=True, bit_packed=True)
            for index, each in enumerate(compiled):
                predicted = each.decode_shots_bit_packed(bit_packed_detection_event_data=events)
                failures[index] += (predicted != flips).any(axis=1).sum()
            shots += len(events)
        ratios.append(failures[1] / failures[2])
        row(f"`{case[0]}`", shots, *failures, f"{ratios[-1]:.2f}", f"{seconds:.0f}")
    against(f"At most {max(ratios):.2f} times the true model's failures", "1.1", max(ratios) <= 1.1)


def time():
    """The smaller run is first, since the peak is that of all children so far."""
    given, true = given_and_true(BICYCLE.format(12), 0.002, 12, "published")
    given.to_file("given.stim")
    header("shots", "seconds", "peak, MB")
    measured = []
    for shots in (SHOTS // 10, SHOTS):
        true.compile_detector_sampler(seed=1).sample_write(shots, filepath="shots.b8", format="b8")
        command = sys.executable, "-m", "homqec", "fit", "given.stim", "shots.b8"
        seconds = timed(subprocess.run, command, check=True, capture_output=True)[1]
        measured.append(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
        row(shots, f"{seconds:.0f}", f"{measured[-1]:.0f}")
    against(f"{seconds:.0f} s for a million shots", "600 s", seconds <= 600)
    growth = measured[1] / measured[0]
    against(f"{growth:.2f} times the memory for ten times the shots", "1", round(growth, 1) <= 1)


def bias():
    header("code", "bias", "counted", "by cycles", "status")
    for code in ("rotated_surface(5)", "xzzx(rotated_surface(5))"):
        for factor in (1, 100):
            settings = code, f"custom(bias={factor}, x_basis=True)", 0.002
            counted = homqec.rare(*settings, basis="both", method="counted").iloc[0]
            found = homqec.rare(*settings, basis="both", method="cycles", shots=20_000).iloc[0]
            texts = (
                f"{each.rate:.1e} [{each.low:.1e}, {each.high:.1e}]" for each in (counted, found)
            )
            row(f"`{code}`", factor, *texts, found.status)


def main():
    warnings.simplefilter("ignore", UserWarning)
    parts = sys.argv[1:] or ["decoding", "time", "bias"]
    files = [Path(part).resolve() for part in parts if part.endswith(".stim")]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        if files:
            public(files)
        for part in (each for each in (decoding, time, bias) if each.__name__ in parts):
            part()


if __name__ == "__main__":
    main()
