"""`ensemble` on large models beside `ensemble(clusters=False)`, on the same shots of both bases.

python benchmarks/clusters.py [accuracy] [colour] [speed]
"""

import argparse

import numpy as np
from cases import against, built, header, measure, one_core, predictor, row

from homqec import decoders

MODELS = [
    ("bivariate_bicycle(12, 6, 'x^3+y+y^2', 'y^3+x+x^2')", 15, 0.005),
    ("bivariate_bicycle(15, 3, 'x^9+y+y^2', '1+x^2+x^7')", 24, 0.0042),
    ("hyperbolic_color(4, 5, 120)", 30, 0.0014),
    ("hyperbolic_surface(4, 5, 360)", 8, 0.0026),
    ("khovanov_unlink(3)", 24, 0.0025),
    ("hyperbolic_surface(4, 5, 360)", 20, 0.0024),
]
COLOUR = "hyperbolic_color(4, 5, 1320)", 6, 0.0012
ENOUGH, BATCH = 100, 96
REGIONS, WHOLE = decoders.ensemble(), decoders.ensemble(clusters=False)


def failed(predict, shots, truth):
    return (predict(shots) != truth).any(axis=1)


def both_bases(code, rounds, p):
    return built(code, "sd6", p, rounds=rounds, basis="both", detectors="all")


def accuracy():
    header("code, rounds, p", "detectors", "shots", "whole", "regions", "ratio")
    ratios = []
    for code, rounds, p in MODELS:
        case = both_bases(code, rounds, p)
        predictors = [predictor(kind, case.dem) for kind in (WHOLE, REGIONS)]
        shots, failures = 0, np.zeros(2, dtype=int)
        while failures.min() < ENOUGH:
            sample, shots = case.sample(BATCH, seed=shots), shots + BATCH
            failures += [failed(predict, *sample).sum() for predict in predictors]
        ratios.append(failures[1] / failures[0])
        row(f"{code}, {rounds}, {p}", case.dem.num_detectors, shots, *failures, f"{ratios[-1]:.2f}")
    against(f"At worst {max(ratios):.2f}x the failures", "1.2x", max(ratios) <= 1.2)


def colour():
    """The whole model is too slow for every shot, so it gets those that the regions fail."""
    case = both_bases(*COLOUR)
    shots, truth = case.sample(5_000, seed=2)
    wrong = failed(predictor(REGIONS, case.dem), shots, truth)
    too = failed(predictor(WHOLE, case.dem), shots[wrong], truth[wrong]).sum()
    print(
        f"[[1320,136,12]]: {wrong.sum()} of {len(shots):,} shots fail. "
        f"The whole model fails {too} of those too."
    )


def speed():
    """Apart from the counts, which take far longer and need no idle machine."""
    one_core()
    header("code, rounds, p", "ms whole", "ms regions")
    for model in [*MODELS, COLOUR]:
        case = both_bases(*model)
        whole = "" if model is COLOUR else f"{measure(WHOLE, case, seconds=10).ms:.0f}"
        row(", ".join(map(str, model)), whole, f"{measure(REGIONS, case, seconds=5).ms:.0f}")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (accuracy, colour, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; all by default")
    for name in parser.parse_args().sections or sections:
        sections[name]()
