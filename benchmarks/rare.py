"""Rare events: their reach in a given time, and how often they hold a directly sampled rate.

python benchmarks/rare.py [FILE.stim ...] [bicycle] [depth] [khovanov] [colour] [bb72] [surface]
    [split-surface] [split-khovanov] [split-hyperbolic] [counting] [deep] [slipping]

The files are those in PUBLISHED, from the Tesseract repository. Times include all set-up, with the
kernels compiled and the schedules in the cache.
"""

import argparse
import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cases import against, header, row, timed

import homqec
from homqec.experiments.rare.shared.counts import ENOUGH_FAILURES

# Tesseract's rates, under SI1000 at p = 0.001.
PUBLISHED = {
    "bb_90_8_10_si1000_p001_z": 3.5e-6,
    "surface_d11_si1000_p001_x": 1.7e-6,
    "colour_superdense_d11_si1000_p001_x": 6.2e-6,
    "bb_144_12_12_si1000_p001_z": 2.3e-7,
    "bb_72_12_6_si1000_p001_z": 4.9e-4,
}
BICYCLE = 'bivariate_bicycle({}, 6, "x^3 + y + y^2", "y^3 + x + x^2")'
# Rates from an independent implementation of splitting, under sd6 with matching.
KNOWN = [(7, 1e-3, 1.52e-4), (7, 1e-4, 1.5e-8), (9, 1e-4, 3.3e-10)]
DEEP = 11, 7e-5


class Checked(NamedTuple):
    """Under sd6, with p and rounds such that failures can still be counted."""

    code: str
    p: float
    rounds: int
    method: str = "cycles"
    shots: int = 20_000  # For each seed.
    decoder: str = "auto"
    schedule: str = "auto"


split = partial(Checked, method="splitting", shots=300_000, schedule="lockstep")
CHECKED = {
    "khovanov": Checked("khovanov_unlink(ell=3)", 2.8e-3, 2),
    "colour": Checked("hyperbolic_color(8, 3, 96)", 1.8e-3, 2),
    "bb72": Checked(BICYCLE.format(6), 2.4e-3, 2),
    "surface": Checked("rotated_surface(d=5)", 1.5e-3, 5),
    "split-surface": split("rotated_surface(d=7)", 8e-4, 7, decoder="matching"),
    "split-khovanov": split("khovanov_unlink(ell=3)", 7e-4, 2, decoder="bposd"),
    "split-hyperbolic": split("hyperbolic_surface(5, 5, 80)", 3e-4, 2, decoder="bposd"),
}


def text(found, prefix=""):
    rate, low, high = (found[f"{prefix}{name}"] for name in ("rate", "low", "high"))
    if math.isnan(rate):
        return f"over {low:.2e}; extrapolated to at most {high:.2e}"
    return f"{rate:.2e} [{low:.2e}, {high:.2e}]"


def reach(found):
    return max(found.high / found.rate - 1, 1 - found.low / found.rate)


def rare(*arguments, **options):
    table, seconds = timed(homqec.rare, *arguments, **options)
    return table.iloc[0], seconds


def cells(found, seconds):
    stronger = f"{found.check_factor:g}: {found.check_direct:.1e}, {found.check_rate:.1e}"
    return (
        text(found),
        found.method,
        found.status,
        stronger,
        f"{found.missed:.0%}",
        f"{seconds:.0f}",
    )


COLUMNS = "found", "method", "status", "stronger: direct, cycles", "missed", "seconds"


def published(files):
    header("circuit", "published", *COLUMNS)
    results = []
    for file in map(Path, files):
        found, seconds = rare(file)
        row(file.stem, f"{PUBLISHED[file.stem]:.1e}", *cells(found, seconds))
        results.append((file.stem, found, seconds))
    for name, found, seconds in results:
        ratio = found.rate / PUBLISHED[name]
        figure = (
            f"{name}: ±{reach(found):.0%} in {seconds:.0f} s, {ratio:.2f} of the published rate"
        )
        met = reach(found) <= 0.25 and seconds <= 300 and 1 / 1.5 <= ratio <= 1.5
        against(figure, "±25% in 300 s, within a factor of 1.5", met)


def bicycle():
    header("p", "seed", *COLUMNS)
    for p in (1e-3, 5e-4):
        runs = []
        for seed in (0, 1):
            runs.append(rare(BICYCLE.format(12), "sd6", p, basis="both", seed=seed))
            row(p, seed, *cells(*runs[-1]))
        (one, other), seconds = zip(*runs, strict=True)
        widest = max(reach(one), reach(other))
        agree = max(one.low, other.low) <= min(one.high, other.high)
        figure = f"p = {p}: ±{widest:.0%} in {max(seconds):.0f} s; the seeds "
        figure += "agree" if agree else "disagree"
        against(
            figure, "±30% in 600 s, and agreement", widest <= 0.3 and max(seconds) <= 600 and agree
        )


def surface(d, p):
    options = {"decoder": "matching", "schedule": "lockstep", "method": "splitting"}
    return rare(f"rotated_surface(d={d})", "sd6", p, **options)


def depth():
    header("d", "p", "known", "found", "method", "shots", "seconds")
    met = True
    for d, p, known in KNOWN:
        found, seconds = surface(d, p)
        row(d, p, known, text(found), found.method, found.shots, f"{seconds:.0f}")
        met &= abs(found.rate / known - 1) <= 0.25 and reach(found) <= 0.25 and seconds <= 120
    against("The three known rates", "each within 25% in two minutes", met)
    found, seconds = surface(*DEEP)
    figure = f"d = {DEEP[0]}, p = {DEEP[1]}: {text(found)}, {found.shots} shots in {seconds:.0f} s"
    met = found.rate <= 1e-12 and reach(found) <= 0.25 and seconds <= 600
    against(figure, "1e-12 within 25% in ten minutes", met)


# Under `uniform` in both bases: the code, p and the rounds.
COUNTABLE = [
    ("toric(5)", 2e-3, 5),
    (BICYCLE.format(6), 2e-3, 6),
    ("rotated_surface(5)", 6e-4, 5),
    ("rotated_surface(5)", 4e-4, 5),  # Too rare for `rare` to count.
]
DEEP_COUNTS = [
    (BICYCLE.format(6), 1e-3, 3),
    ("khovanov_unlink(3)", 1e-3, 3),
    ("hyperbolic_color(8, 3, 96)", 4e-4, 3),
]
SLIPPING = [  # With the decoder.
    ("khovanov_unlink(3)", 1.5e-3, 2, "ensemble(effort=0)"),
    ("hyperbolic_surface(5, 5, 30)", 1e-4, 2, "bposd"),
]


def both_ways(code, p, rounds, decoder="auto"):
    """A call of `rare`, and one of `run` to so many failures, on one circuit."""
    sweep = {"codes": [code], "noise": "uniform", "p": p, "rounds": rounds, "basis": "both"}
    sweep |= {"decoders": [decoder]}

    def count(failures):
        config = {"sweep": sweep, "seed": 1_000, "max_shots": 10**10, "max_errors": failures}
        table, seconds = timed(homqec.run, config, progress=False)
        return table.iloc[0], seconds

    homqec.noise.noisy_circuit(code, "uniform", p, rounds=1)  # Neither is to pay for the search.
    return partial(rare, code, "uniform", p, rounds=rounds, basis="both", decoder=decoder), count


def counting():
    header("code, p", "rare", "method", "seconds", "run", "seconds", "ratio")
    ratios = []
    for case in COUNTABLE:
        estimate, count = both_ways(*case)
        (found, ours), (counted, theirs) = estimate(), count(ENOUGH_FAILURES)
        # The time to a precision, since one run's failures come early or late by chance.
        ratios.append(ours / theirs * (reach(found) / reach(counted)) ** 2)
        times = f"{ours:.0f}", text(counted), f"{theirs:.0f}", f"{ratios[-1]:.2f}"
        row(f"`{case[0]}`, {case[1]:g}", text(found), found.method, *times)
    against(f"At most {max(ratios):.2f} times as long as counting", "1.5", max(ratios) <= 1.5)


def deep():
    """The estimate comes first, and the count has a seed of its own."""
    header("code, p, rounds", "cycles", "status", "lowest count in its check", "count", "failures")
    for case in DEEP_COUNTS:
        estimate, count = both_ways(*case)
        found, counted = estimate(method="cycles")[0], count(30)[0]
        check = f"{found.check_direct:.1e} at {found.check_factor:g} p"
        row(
            f"`{case[0]}`, {case[1]:g}, {case[2]}",
            text(found),
            found.status,
            check,
            text(counted),
            counted.errors,
        )


def slipping():
    """Cycles are asked for, with a budget that keeps their check's counts above p."""
    header("code, decoder", "count", "seed", "cycles", "status", "lowest count at")
    wrong = []
    for case in SLIPPING:
        estimate, count = both_ways(*case)
        counted = count(100)[0]
        for seed in range(10):
            found = estimate(method="cycles", seed=seed, shots=40_000)[0]
            wrong.append(found.status == "ok" and not found.low <= counted.rate <= found.high)
            at = f"{found.check_factor:g} p"
            row(f"`{case[0]}`, `{case[3]}`", text(counted), seed, text(found), found.status, at)
    figure = f"`ok` with the count outside its interval: {sum(wrong)} of {len(wrong)}"
    against(figure, "1 of 20", sum(wrong) <= 1)


def one_seed(case, seed):
    warnings.simplefilter("ignore", UserWarning)
    options = case._asdict()
    code, p = options.pop("code"), options.pop("p")
    return homqec.rare(code, "sd6", p, seed=seed, workers=1, **options).iloc[0]


def coverage(case, given):
    sweep = {"codes": [case.code], "noise": "sd6", "p": case.p, "rounds": case.rounds}
    sweep |= {"decoders": [case.decoder], "schedule": case.schedule}
    config = {"sweep": sweep, "max_shots": 10**9, "max_errors": given.failures}
    direct = homqec.run(config, progress=False).iloc[0]
    print(f"{case}: {text(direct)} from {direct.errors} failures\n")
    header("seed", "found", "per observable", "status", "shots")
    held, rates = 0, []
    with ProcessPoolExecutor() as pool:
        for seed, found in enumerate(pool.map(partial(one_seed, case), range(given.seeds))):
            row(seed, text(found), f"{found.rate_per_observable:.2e}", found.status, found.shots)
            held += 1 if found.low <= direct.rate <= found.high else 0
            rates += [found.rate] if found.rate > 0 else []
    bounds = given.seeds - len(rates)
    mean = sum(rates) / max(len(rates), 1) / direct.rate
    print(f"\nThe {len(rates)} rates average {mean:.2f} of the direct one; {bounds} gave no rate.")
    figure = f"Held for {held} of {given.seeds} ({direct.rate_per_observable:.2e} per observable)"
    against(figure, "18 of 20", held >= 0.9 * given.seeds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["bicycle", "depth", *CHECKED])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--failures", type=int, default=1_000, help="for the direct rate")
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    if files := [part for part in given.parts if part.endswith(".stim")]:
        published(files)
    for part in given.parts:
        if part in CHECKED:
            coverage(CHECKED[part], given)
        elif part not in files:
            {each.__name__: each for each in (bicycle, depth, counting, deep, slipping)}[part]()


if __name__ == "__main__":
    main()
