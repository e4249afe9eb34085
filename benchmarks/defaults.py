"""Failures and time of decoder settings on the same shots, from which the defaults are chosen.

python benchmarks/defaults.py [--shots N] [DECODER ...]
"""

import argparse

from cases import STANDARD_SET, built, failures, geometric_mean, header, predictor, row, timed

from homqec import decoders

SETTINGS = [
    "bposd(30, 0.625, 0, flooding)",
    "bposd(30, 0.625, 7, flooding)",
    "bposd",
    "bposd(30, 0.625, 7, layered)",
    "bposd(10, 0.5, 7, layered)",
    "bposd(10, 0.5, 60, layered)",
    "relay(scaling=1)",
    "relay",
]
# The standard set, with more noise where it would have too few failures to compare.
STRENGTHS = [0.06, 0.08, 0.09, 0.025, 0.002, 0.002]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("decoders", nargs="*", default=SETTINGS)
    parser.add_argument("--shots", type=int, default=3000)
    arguments = parser.parse_args()
    cases = [built(*case[:2], p) for case, p in zip(STANDARD_SET, STRENGTHS, strict=True)]
    samples = [case.sample(arguments.shots) for case in cases]
    header("decoder", *(case.name for case in cases), "mean failures", "mean ms")
    for spec in arguments.decoders:
        counts, times = [], []
        for case, (shots, truth) in zip(cases, samples, strict=True):
            predictions, seconds = timed(predictor(decoders.parse(spec), case.dem), shots)
            counts.append(failures(predictions, truth))
            times.append(1e3 * seconds / len(shots))
        mean = geometric_mean([max(count, 1) for count in counts])
        row(spec, *counts, f"{mean:.0f}", f"{geometric_mean(times):.2f}")


if __name__ == "__main__":
    main()
