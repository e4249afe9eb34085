"""`auto` beside `ensemble` on the same shots of each circuit.

python benchmarks/auto.py FILE.stim ... [--seconds S]

`auto` is worse if it fails more often by three standard deviations of the shots on which the two
differ. Correlated matching is let off up to twice the failures, which is the price of its speed.
"""

import argparse
import math
import time

import numpy as np
from cases import Tally, against, from_file, header, predictor, row

from homqec import decoders
from homqec.algebra.dem import error_model
from homqec.decoders.selection import short_decoder

ENOUGH = 400


def compare(case, chosen, seconds):
    """A tally for each decoder, and the number of shots that only one of them gets wrong."""
    predictors = [
        predictor(decoder, error_model(case.circuit, decompose=decoder.wants_decomposition))
        for decoder in (chosen, decoders.ensemble())
    ]
    tallies, differing = (Tally(), Tally()), 0
    while all(own.seconds < seconds and own.failures < ENOUGH for own in tallies):
        done = tallies[0].shots
        shots, truth = case.sample(min(max(32, done // 2), 8192), seed=done)
        wrong = []
        for predict, tally in zip(predictors, tallies, strict=True):
            began = time.process_time()
            wrong.append((predict(shots) != truth).any(axis=1))
            tally.seconds += time.process_time() - began
            tally.shots, tally.failures = done + len(shots), tally.failures + wrong[-1].sum()
        differing += np.count_nonzero(wrong[0] != wrong[1])
    return *tallies, differing


def verdict(chosen, ours, theirs, differing):
    allowed = 2 if isinstance(chosen, decoders.matching) else 1
    if ours.failures - allowed * theirs.failures > 3 * math.sqrt(allowed * differing):
        return "WORSE"
    if ours.failures - theirs.failures > 3 * math.sqrt(differing):
        return f"{ours.failures / theirs.failures:.1f} times the failures"
    if chosen == decoders.ensemble():
        return "the same decoder"
    return "no difference seen" if theirs.failures >= 20 else "too few failures to tell"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="+")
    parser.add_argument("--seconds", type=float, default=10, help="of decoding, for each decoder")
    arguments = parser.parse_args()
    header("circuit", "auto picks", "shots", "auto fails", "ms", "ensemble fails", "ms", "verdict")
    verdicts = []
    for case in map(from_file, arguments.circuits):
        chosen = decoders.auto().choose(error_model(case.circuit, decompose=True))
        ours, theirs, differing = compare(case, chosen, arguments.seconds)
        verdicts.append(verdict(chosen, ours, theirs, differing))
        figures = ours.failures, f"{ours.ms:.3f}", theirs.failures, f"{theirs.ms:.3f}"
        row(case.name, short_decoder(chosen.spec), f"{ours.shots:,}", *figures, verdicts[-1])
    worse = verdicts.count("WORSE")
    against(f"auto is worse on {worse} of {len(verdicts)} circuits", "none", not worse)


if __name__ == "__main__":
    main()
