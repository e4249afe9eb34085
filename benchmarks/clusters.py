"""`ensemble` on large models beside `ensemble(clusters=False)`, on the same shots of both bases.

python benchmarks/clusters.py [accuracy] [colour]
"""

import argparse
import time

import numpy as np
from cases import against, built, header, predictor, row

from homqec import decoders

MODELS = [
    ("bivariate_bicycle(12, 6, 'x^3+y+y^2', 'y^3+x+x^2')", 15, 0.005),
    ("bivariate_bicycle(15, 3, 'x^9+y+y^2', '1+x^2+x^7')", 24, 0.0042),
    ("hyperbolic_color(4, 5, 120)", 30, 0.0014),
    ("hyperbolic_surface(4, 5, 360)", 8, 0.0026),
    ("khovanov_unlink(3)", 24, 0.0025),
    ("hyperbolic_surface(4, 5, 360)", 20, 0.0024),
]
ENOUGH, BATCH = 100, 96


def failed(predict, shots, truth):
    """Which shots fail, and the processor's seconds."""
    began = time.process_time()
    wrong = (predict(shots) != truth).any(axis=1)
    return wrong, time.process_time() - began


def both_bases(code, rounds, p):
    case = built(code, "sd6", p, rounds=rounds, basis="both", detectors="all")
    kinds = decoders.ensemble(), decoders.ensemble(clusters=False)
    return case, *(predictor(kind, case.dem) for kind in kinds)


def accuracy():
    header("code, rounds, p", "detectors", "shots", "whole", "regions", "ratio", "ms", "ms whole")
    ratios = []
    for code, rounds, p in MODELS:
        case, *predictors = both_bases(code, rounds, p)
        shots, failures, seconds = 0, np.zeros(2, dtype=int), np.zeros(2)
        while failures.min() < ENOUGH:
            sample, shots = case.sample(BATCH, seed=shots), shots + BATCH
            results = [failed(predict, *sample) for predict in predictors]
            failures += [wrong.sum() for wrong, _ in results]
            seconds += [spent for _, spent in results]
        ratios.append(failures[0] / failures[1])
        counts = case.dem.num_detectors, shots, failures[1], failures[0], f"{ratios[-1]:.2f}"
        row(f"{code}, {rounds}, {p}", *counts, *(f"{1e3 * s / shots:.0f}" for s in seconds))
    against(f"At worst {max(ratios):.2f}x the failures", "1.2x", max(ratios) <= 1.2)


def colour():
    """The whole model is too slow for every shot, so it gets those that the regions fail."""
    case, regions, whole = both_bases("hyperbolic_color(4, 5, 1320)", 6, 0.0012)
    shots, truth = case.sample(5_000, seed=2)
    wrong, seconds = failed(regions, shots, truth)
    too = failed(whole, shots[wrong], truth[wrong])[0].sum()
    print(
        f"[[1320,136,12]]: {wrong.sum()} of {len(shots):,} shots fail, in "
        f"{1e3 * seconds / len(shots):.0f} ms each. The whole model fails {too} of those too."
    )


if __name__ == "__main__":
    sections = {section.__name__: section for section in (accuracy, colour)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; all by default")
    for name in parser.parse_args().sections or sections:
        sections[name]()
