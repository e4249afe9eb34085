"""Gaps: their calibration, their worth in postselection and their cost; priors; and streaming.

python benchmarks/gaps.py [FILE.stim ...] [own] [readout] [memory]

The files are the bicycle, colour and surface circuits at p = 0.002 of the Tesseract repository.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pymatching
import stim
from cases import against, built, from_file, header, row, timed
from scipy import sparse, special

from homqec import decoders
from homqec.algebra.dem import error_model, read_errors, read_parts
from homqec.decoders.interface.model import ErrorModel, weights_of

OWN = [("khovanov_unknot(ell=2)", "sd6", 0.002), ("hyperbolic_color(4, 5, 120)", "sd6", 0.0012)]
SHARES = (0.01, 0.05, 0.1)
BANDS = (-np.inf, -2, 0, 2, 4, 6, 8, 10, 12, np.inf)
# The reference is slow, so its thresholds come from a sample of each of these ranges of our ranks.
STRATA = (0, 0.02, 0.07, 0.2, 1)
# A child's peak memory starts at its parent's, so a small process stands between.
PEAK_KILOBYTES = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def left_by(gaps, is_wrong):
    order = np.argsort(gaps, kind="stable")
    return [int(is_wrong[order[round(share * len(gaps)) :]].sum()) for share in SHARES]


def reference_gaps(table, shots):
    """By the ensemble, again with each observable forced to flip."""
    checks, flips, weights = table.detectors.T, table.observables.T, weights_of(table.probabilities)
    errors = decoders.ensemble().from_matrix(checks, table.probabilities, flips).decode(shots)
    predictions, competitors = errors @ table.observables % 2, []
    for index in range(flips.shape[0]):
        forced = sparse.vstack([checks, flips.tocsr()[index]])
        decoder = decoders.ensemble().from_matrix(forced, table.probabilities)
        competitors.append(decoder.decode(np.c_[shots, 1 - predictions[:, index]]) @ weights)
    return np.min(competitors, axis=0) - errors @ weights


def left_by_reference(case, shots, gaps, is_wrong, samples):
    """Of the same failures."""
    order, random = np.argsort(gaps, kind="stable"), np.random.default_rng(0)
    strata = np.split(order, np.round(len(gaps) * np.array(STRATA[1:-1])).astype(int))
    drawn = [random.permutation(stratum)[: samples // len(strata)] for stratum in strata]
    sizes = [
        np.full(len(some), len(stratum) / len(some))
        for some, stratum in zip(drawn, strata, strict=True)
    ]
    chosen = np.concatenate([*drawn, np.flatnonzero(is_wrong)])
    found = reference_gaps(read_errors(case.dem), shots[chosen])
    sample, of_failures = np.split(found, [sum(map(len, drawn))])
    ranks = np.argsort(sample)
    shares = np.cumsum(np.concatenate(sizes)[ranks]) / len(gaps)
    return [
        int((of_failures > sample[ranks][np.searchsorted(shares, share)]).sum()) for share in SHARES
    ]


def left_by_pymatching(case, shots, truth):
    """The complementary gap, with the observable as one more node."""
    model = ErrorModel.of(read_parts(error_model(case.circuit, decompose=True))[0]).relevant()
    checks = sparse.vstack([model.checks, model.observables], format="csc")
    graph, syndromes = (
        pymatching.Matching.from_check_matrix(checks, model.weights),
        shots[:, model.detectors],
    )
    without, with_flip = (
        graph.decode_batch(np.c_[syndromes, np.full(len(syndromes), flip)], return_weights=True)[1]
        for flip in (False, True)
    )
    return left_by(np.abs(without - with_flip), (with_flip < without) != truth[:, 0])


def calibration(gaps, is_wrong):
    header("gaps", "shots", "failures", "foretold")
    bands, ratios = np.digitize(gaps, BANDS[1:-1]), []
    for band in np.unique(bands):
        within = bands == band
        failures, foretold = is_wrong[within].sum(), special.expit(-gaps[within]).sum()
        row(f"{BANDS[band]:g} to {BANDS[band + 1]:g}", within.sum(), failures, f"{foretold:.1f}")
        ratios += [failures / foretold] if failures >= 30 else []
    if not ratios:
        sys.exit("No band has the 30 failures that a ratio needs: raise --failures.")
    figure = f"Failures over those foretold: {min(ratios):.2f} to {max(ratios):.2f}"
    against(figure, "within a factor of 2", min(ratios) >= 0.5 and max(ratios) <= 2)


def study(case, given):
    dem = error_model(case.circuit, decompose=True)
    chosen = decoders.auto().choose(dem)
    decoder = chosen.from_dem(dem if chosen.wants_decomposition else case.dem)
    sampler = case.circuit.compile_detector_sampler(seed=given.seed)
    decoder.predict_with_gaps(sampler.sample(16))
    pieces, plain, with_gaps = [], 0, 0
    while sum(piece[-1].sum() for piece in pieces) < given.failures:
        shots, truth = sampler.sample(5_000, separate_observables=True)
        (flips, gaps), seconds = timed(decoder.predict_with_gaps, shots)
        predictions, alone = timed(decoder.predict, shots)
        assert np.array_equal(flips, predictions)
        plain, with_gaps = plain + alone, with_gaps + seconds
        pieces.append((shots, truth, gaps, (flips != truth).any(axis=1)))
    shots, truth, gaps, is_wrong = map(np.concatenate, zip(*pieces, strict=True))
    print(f"## {case.name}, {chosen.spec}: {is_wrong.sum()} failures in {len(gaps):,} shots\n")
    calibration(gaps, is_wrong)
    ours, slow = (
        left_by(gaps, is_wrong),
        left_by_reference(case, shots, gaps, is_wrong, given.samples),
    )
    figure = f"Left after discarding 1%, 5% and 10%: {ours}, and by the reference {slow}"
    against(figure, "at most 1.2 times", all(a <= 1.2 * b for a, b in zip(ours, slow, strict=True)))
    if chosen.wants_decomposition and truth.shape[1] == 1:
        peer = left_by_pymatching(case, shots, truth)
        is_met = all(a < b for a, b in zip(ours, peer, strict=True))
        against(f"PyMatching's complementary gap leaves {peer}", "ours fewer", is_met)
    figure = f"{1e3 * with_gaps / len(gaps):.3f} ms a shot, {with_gaps / plain:.1f} times plain"
    against(figure, "at most 4 times", with_gaps <= 4 * plain)


def readout(count=10_000, deviation=0.55):
    """A surface code whose checks read 1 or -1, plus Gaussian noise."""
    hard = float(special.ndtr(-1 / deviation))
    case = built("rotated_surface(5)", f"phenomenological(q={hard})", 0.02)
    table, random = read_errors(case.dem), np.random.default_rng(0)
    is_readout = np.isclose(table.probabilities, hard)
    signals = random.normal(1, deviation, (count, len(table)))
    errors = np.where(is_readout, signals < 0, random.random(signals.shape) < table.probabilities)
    soft = special.expit(-2 * np.abs(signals) / deviation**2)
    priors = np.where(is_readout, soft, table.probabilities)
    shots, truth = errors @ table.detectors % 2, errors @ table.observables % 2

    def peer():
        build, flips = pymatching.Matching.from_check_matrix, table.observables.T.tocsc()
        checks = table.detectors.T.tocsc()
        graphs = (build(checks, weights_of(chances), faults_matrix=flips) for chances in priors)
        return np.array([graph.decode(shot) for graph, shot in zip(graphs, shots, strict=True)])

    header("decoder", "hard bits", "priors for each shot", "ms a shot")
    flips, seconds = timed(peer)
    row("PyMatching", "", least := (flips != truth).sum(), f"{1e3 * seconds / count:.2f}")
    is_met = True
    for spec in ("auto", "ensemble"):
        decoder = decoders.parse(spec).from_dem(case.dem)
        flips, seconds = timed(decoder.predict, shots, priors=priors)
        without, with_priors = ((found != truth).sum() for found in (decoder.predict(shots), flips))
        row(spec, without, with_priors, f"{1e3 * seconds / count:.2f}")
        is_met &= with_priors < without and with_priors <= least + np.sqrt(least)
    against(f"Failures in {count:,} shots", "fewer than hard bits, and PyMatching's", is_met)


def memory():
    """The largest of the command's processes."""
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=5, rounds=5, after_clifford_depolarization=0.002
    )
    header("shots", "peak MB", "seconds")
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        model, shots, out = (str(Path(folder, name)) for name in ("a.stim", "a.b8", "out.b8"))
        circuit.to_file(model)
        for count in (1_000_000, 10_000_000):
            circuit.compile_detector_sampler(seed=0).sample_write(
                count, filepath=shots, format="b8"
            )
            command = [sys.executable, "-m", "homqec", "decode", model, shots, "-o", out, "--json"]
            watched = [sys.executable, "-c", PEAK_KILOBYTES, *command]
            kilobytes, seconds = timed(subprocess.check_output, watched)
            assert os.path.getsize(out) == count
            peaks.append(int(kilobytes) / 1024)
            row(f"{count:,}", f"{peaks[-1]:.0f}", f"{seconds:.0f}")
    figure = f"{peaks[1] / peaks[0]:.2f} times the memory"
    against(figure, "no more, to within 5%", peaks[1] <= 1.05 * peaks[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["memory", "own", "readout"])
    parser.add_argument("--failures", type=int, default=300)
    parser.add_argument("--samples", type=int, default=600, help="for the reference's thresholds")
    parser.add_argument("--seed", type=int, default=7)
    given = parser.parse_args()
    for part in given.parts:
        if part.endswith(".stim"):
            study(from_file(part), given)
        elif part == "own":
            for code, model, p in OWN:
                study(built(code, model, p, detectors="all", rounds=3), given)
        else:
            {"readout": readout, "memory": memory}[part]()


if __name__ == "__main__":
    main()
