"""The circuits that `auto` searches, beside published ones and our own simpler schedules.

python benchmarks/schedules.py [--failures N] [--seconds S] [--only TEXT] PART...

published: from shuffled matrices, beside the papers' rounds, under `uniform`.
file: `published` beside a .stim file of Bravyi et al.'s round for [[72,12,6]], given with --file.
distance: fault distances, beside those of `lockstep` and `coloring`. --codes adds other people's.
low: rates at p = 0.001, beside the circuits of the release whose Python --earlier names.
searched, colour, time: beside `lockstep` under `sd6` and `si1000`; colour codes by size; seconds.

Failures are of `ensemble`, in basis "both". Each p is chosen so that the better circuit fails on
about one shot in a few hundred to a thousand.
"""

import argparse
import os
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stim
from cases import Case, against, geometric_mean, header, in_fresh_process, measure, row, timed
from scipy.stats import chi2

from homqec import CSSCode, codes, decoders, noise, rare
from homqec.core.workers import available_cores
from homqec.design.experiment import checked_memory, timetable_of
from homqec.design.fault_distance import memory_distance
from homqec.design.selection import _search

MODELS = ("sd6", "si1000")


class Subject(NamedTuple):
    spec: str
    rounds: int
    strengths: tuple[float, float]  # Under each model.
    held_out: bool = False  # Whether no constant of the search was set with it in view.


PUBLISHED = [  # With p and rounds. The slowest come first.
    ('bivariate_bicycle(12, 6, "x^3 + y + y^2", "y^3 + x + x^2")', 0.006, 3),
    ('bivariate_bicycle(15, 3, "x^9 + y + y^2", "1 + x^2 + x^7")', 0.005, 4),
    ('bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")', 0.003, 4),
    ("toric(5)", 0.003, 5),
    ("rotated_surface(7)", 0.004, 7),
]
AT_RISK = [  # Of losing fault distance.
    "khovanov_unlink(3)",
    "hyperbolic_color(4, 5, 120)",
    "hyperbolic_color(8, 3, 96)",
    "khovanov_torus(6)",
    "homological_product(steane, steane)",
    "random_product(7, 1, 1)",
]
SEARCHED = [
    Subject("khovanov_unlink(3)", 4, (0.003, 0.0022)),
    Subject("homological_product(steane, steane)", 4, (0.003, 0.0025)),
    Subject("hyperbolic_color(8, 3, 96)", 4, (0.002, 0.0015)),
    Subject("hyperbolic_surface(4, 5, 160)", 4, (0.002, 0.0015)),
    Subject("optimal_toric(7)", 5, (0.003, 0.002)),
    Subject("khovanov_torus(6)", 4, (0.0012, 0.0008), held_out=True),
    Subject("random_product(7, 1, 1)", 4, (0.0003, 0.0003), held_out=True),
    Subject("hyperbolic_color(6, 4, 72)", 4, (0.001, 0.0007), held_out=True),
    Subject("hyperbolic_surface(5, 5, 80)", 4, (0.001, 0.0007), held_out=True),
    Subject("optimal_toric(6)", 5, (0.002, 0.0015), held_out=True),
]
COLOUR_SIZES = (120, 160, 320, 720, 1320)
TIMED = [
    PUBLISHED[0][0],
    "homological_product(homological_product(steane, steane), steane)",
    "khovanov_unlink(4)",
    "hyperbolic_color(4, 5, 6840)",
]


def shuffled(code):
    random = np.random.default_rng(7)
    qubits = random.permutation(code.n)
    return CSSCode(*(h[random.permutation(h.shape[0])][:, qubits] for h in (code.hx, code.hz)))


def failures(code, model, p, rounds, schedule, limits):
    circuit = noise.noisy_circuit(code, model, p, rounds=rounds, basis="both", schedule=schedule)
    tally = measure(decoders.ensemble(), Case("", circuit), limits.seconds, limits.failures)
    return tally, circuit.num_qubits


def timetable(code, model, schedule, p=0.001, rounds=3):
    """With its memory."""
    model = noise.parse(model)
    memory = checked_memory(code, rounds, "both", "all", model.extraction, "auto", model.native_x)
    return memory, timetable_of(memory, schedule, model.hardware, p)


def name_of(spec):
    code = codes.parse(spec)
    return f"[[{code.n},{code.k}]]" if "bicycle" in spec or "load" in spec else f"`{spec}`"


def in_parallel(function, tasks):
    with ProcessPoolExecutor(available_cores()) as pool:
        yield from pool.map(function, tasks)


def published_or_searched(limits, task):
    (spec, p, rounds), schedule = task
    code = codes.parse(spec) if schedule == "published" else shuffled(codes.parse(spec))
    return failures(code, "uniform", p, rounds, schedule, limits)[0]


def published(limits):
    header("under uniform", "p, rounds", "published", "auto", "auto / published")
    subjects, ratios = [subject for subject in PUBLISHED if limits.only in subject[0]], []
    tasks = [(subject, schedule) for subject in subjects for schedule in ("published", "auto")]
    tallies = in_parallel(partial(published_or_searched, limits), tasks)
    for (spec, p, rounds), theirs, ours in zip(subjects, tallies, tallies, strict=False):
        ratios.append(ours.rate / theirs.rate)
        error = 1.96 * (1 / ours.failures + 1 / theirs.failures) ** 0.5
        row(name_of(spec), f"{p:g}, {rounds}", theirs, ours, f"{ratios[-1]:.2f} ± {error:.0%}")
    mean, larger = geometric_mean(ratios), min(ratios[:2])
    against(f"From shuffled matrices: {mean:.2f} times", "0.9", mean <= 0.9)
    against(f"The worst: {max(ratios):.2f} times", "1.15", max(ratios) <= 1.15)
    against(f"The better of the larger bicycle codes: {larger:.2f} times", "0.7", larger <= 0.7)


def file(limits):
    theirs = Case("", stim.Circuit.from_file(limits.file))
    spec, p = PUBLISHED[2][0], 0.003
    ours = noise.noisy_circuit(spec, "uniform", p, rounds=6, basis="both", schedule="published")
    header("circuit", "detectors", "errors", "their total chance", "failures")
    for name, case in (("the file", theirs), ("`published`", Case("", ours))):
        chances = [line.args_copy()[0] for line in case.dem.flattened() if line.type == "error"]
        tally = measure(decoders.ensemble(), case, limits.seconds, limits.failures)
        row(name, case.dem.num_detectors, len(chances), f"{sum(chances):.2f}", tally)


def at_risk(limits):
    specs = [*AT_RISK, *limits.codes]
    return [spec for spec in specs if limits.only in spec]


def fault_distances(spec):
    schedules, model = ("coloring", "lockstep", "auto"), noise.uniform()
    return [memory_distance(*timetable(spec, "uniform", name), model, 5) for name in schedules]


def distance(limits):
    header("under uniform, 3 rounds", "coloring", "lockstep", "auto")
    specs, lower = at_risk(limits), []
    for spec, (*others, ours) in zip(specs, in_parallel(fault_distances, specs), strict=True):
        row(name_of(spec), *others, ours)
        lower += [name_of(spec)] * (ours.upper < max(other.upper for other in others))
    against(f"Lower under `auto`: {', '.join(lower) or 'none'}", "none, or see `low`", not lower)


def low(limits):
    """The earlier release had no resets in X, and its `sd6` has the rates of `uniform`."""
    header(
        "p = 0.001, 4 rounds", "the earlier release", "auto", "lockstep, if its distance is more"
    )
    settings, ratios = {"rounds": 4, "basis": "both"}, []
    for spec in at_risk(limits):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "earlier.stim")
            options = (
                "--noise",
                "sd6",
                "-p",
                "0.001",
                "--rounds",
                "4",
                "--basis",
                "both",
                "-o",
                path,
            )
            command = limits.earlier, "-m", "homqec", "circuit", spec, *options
            subprocess.run(command, check=True, capture_output=True, cwd=folder)
            rows = [rare(path).iloc[0]]
        rows.append(rare(spec, "uniform", 0.001, **settings).iloc[0])
        *others, ours = fault_distances(spec)
        if ours.upper < max(other.upper for other in others):
            rows.append(rare(spec, "uniform", 0.001, schedule="lockstep", **settings).iloc[0])
        ratios += [rows[1].high / other.low for other in rows[::2]]
        cells = [f"{r.rate:.1e} [{r.low:.1e}, {r.high:.1e}], {r.method}, {r.status}" for r in rows]
        row(name_of(spec), *cells, *[""] * (3 - len(cells)))
    against(
        f"Our upper end over another's lower end, at most: {max(ratios):.2f}", "1", max(ratios) <= 1
    )


def beside_lockstep(limits, task):
    """The table's row, the ratio of the failure rates, and whether `auto` takes more qubits."""
    subject, model = task
    code, p = codes.parse(subject.spec), subject.strengths[MODELS.index(model)]
    old, old_qubits = failures(code, model, p, subject.rounds, "lockstep", limits)
    new, new_qubits = failures(code, model, p, subject.rounds, "auto", limits)
    order = timetable(code, model, "auto", p)[1]
    cells = (
        name_of(subject.spec) + " *" * subject.held_out,
        f"{p:g}, {subject.rounds}",
        f"{old_qubits} → {new_qubits}",
        "`lockstep`" if order.is_lockstep else order.period,
        old,
        new,
        f"{old.rate / new.rate:.2f}",
    )
    return cells, old.rate / new.rate, new_qubits > old_qubits


def table(model, limits):
    header(f"under {model}", "p, rounds", "qubits", "period", "lockstep", "auto", "lockstep / auto")
    results, tasks = [], [(subject, model) for subject in SEARCHED]
    for cells, *result in in_parallel(partial(beside_lockstep, limits), tasks):
        row(*cells)
        results.append(result)
    return zip(*results, strict=True)


def searched(limits):
    for model, least in zip(MODELS, (5, 2), strict=True):
        ratios, grew = table(model, limits)
        mean, worst = geometric_mean(ratios), min(ratios)
        unseen = geometric_mean([r for r, s in zip(ratios, SEARCHED, strict=True) if s.held_out])
        figure = f"Under {model}: {mean:.2f} times fewer failures, {unseen:.2f} if held out (*)"
        against(figure, f"{least} times", mean >= least)
        against(f"The least gain: {worst:.2f} times", "at least 1", worst >= 1)
        against(f"Codes that take more qubits: {sum(grew)}", "0", not any(grew))


def per_qubit(limits, task):
    """The tally with d rounds, and the 95% interval of the failures for each logical qubit."""
    n, p = task
    code = codes.hyperbolic_color(4, 5, n)
    tally, _ = failures(code, "sd6", p, "d", "auto", limits)
    low = chi2.ppf(0.025, 2 * tally.failures) if tally.failures else 0
    high = chi2.ppf(0.975, 2 * tally.failures + 2)
    return tally, *(bound / 2 / tally.shots / code.k for bound in (low, high))


def colour(limits):
    """At p = 0.001 the larger codes fail too seldom to count, so a higher p stands beside it."""
    for p in (0.0025, 0.001):
        header(f"n, at p = {p}", "a shot of d rounds", "for each logical qubit, 95%")
        with ProcessPoolExecutor() as pool:
            found = list(pool.map(partial(per_qubit, limits), [(n, p) for n in COLOUR_SIZES]))
        for n, (tally, low, high) in zip(COLOUR_SIZES, found, strict=True):
            row(n, tally, f"{low:.1e} to {high:.1e}")
        *smaller, (_, low, high) = found
        beaten = sum(high < own for _, own, _ in smaller)
        unsettled = sum(its_low <= high and low <= its_high for _, its_low, its_high in smaller)
        figure = f"At p = {p}, [[1320,136,12]] beats {beaten}, with {unsettled} left unsettled"
        against(figure, f"all {len(smaller)}, at p = 0.001", beaten == len(smaller))


def search_seconds(spec, model):
    """With an empty cache, once another code's search has loaded the kernels."""
    with tempfile.TemporaryDirectory() as folder:
        _search(codes.hyperbolic_color(4, 5, 120), noise.parse(model).hardware.for_search(), True)
        code = codes.parse(spec)
        os.environ["HOMQEC_CACHE_DIR"] = folder
        return code.n, timed(timetable, code, model, "auto")[1]


def search_time(limits):
    models = "uniform", "si1000"
    header("code", "qubits", *(f"seconds under {model}" for model in models))
    small, large = [], []
    for spec in (spec for spec in TIMED if limits.only in spec):
        sizes, seconds = zip(
            *(in_fresh_process(search_seconds, spec, model)[0] for model in models), strict=True
        )
        row(f"`{spec}`", sizes[0], *(f"{own:.0f}" for own in seconds))
        (small if sizes[0] <= 500 else large).extend(seconds)
    for name, seconds, most in (("Up to 500", small, 60), ("Near 7,000", large, 300)):
        if seconds:
            against(f"{name} qubits: {max(seconds):.0f} s", f"{most} s", max(seconds) <= most)


PARTS = {part.__name__: part for part in (published, file, distance, low, searched, colour)}
PARTS["time"] = search_time


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(PARTS), metavar="PART")
    parser.add_argument("--only", default="", help="the codes whose spec has this text")
    parser.add_argument("--file")
    parser.add_argument("--codes", nargs="*", default=[], metavar="SPEC")
    parser.add_argument("--earlier", metavar="PYTHON")
    parser.add_argument("--failures", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=600, help="of decoding, for a figure")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
