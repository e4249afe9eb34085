"""The circuits that `auto` searches, beside our own `lockstep`.

python benchmarks/schedules.py [--failures N] [--seconds S] [known] [searched] [colour] [time]

Failures are of `ensemble`, in basis "both". Each p is chosen so that the better circuit fails on
about one shot in a few hundred to a thousand.
"""

import argparse
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from cases import Case, against, geometric_mean, header, in_fresh_process, measure, row, timed
from scipy.stats import chi2

from homqec import CSSCode, codes, decoders, noise
from homqec.design.selection import timetable_for

MODELS = ("sd6", "si1000")


class Subject(NamedTuple):
    spec: str
    rounds: int
    strengths: tuple[float, float]  # Under each model.
    held_out: bool = False  # Whether no constant of the search was set with it in view.


KNOWN_ORDERS = [
    Subject('bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")', 4, (0.003, 0.0025)),
    Subject('bivariate_bicycle(15, 3, "x^9 + y + y^2", "1 + x^2 + x^7")', 4, (0.005, 0.004)),
    Subject('bivariate_bicycle(12, 6, "x^3 + y + y^2", "y^3 + x + x^2")', 3, (0.006, 0.005)),
    Subject("toric(5)", 5, (0.003, 0.002)),
    Subject("rotated_surface(7)", 7, (0.004, 0.003)),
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
    KNOWN_ORDERS[2].spec,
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


def compared(limits, is_shuffled, task):
    """The table's row, the ratio of the failure rates, and whether `auto` takes more qubits."""
    subject, model = task
    code, p = codes.parse(subject.spec), subject.strengths[MODELS.index(model)]
    bare, rates = shuffled(code) if is_shuffled else code, noise.parse(model).hardware
    old, old_qubits = failures(code, model, p, subject.rounds, "lockstep", limits)
    new, new_qubits = failures(bare, model, p, subject.rounds, "auto", limits)
    order = timetable_for(bare, "auto", rates.gate, rates)
    ratio = new.rate / old.rate if is_shuffled else old.rate / new.rate
    name = f"[[{code.n},{code.k}]]" if "bicycle" in subject.spec else f"`{subject.spec}`"
    cells = (
        name + " *" * subject.held_out,
        f"{p:g}, {subject.rounds}",
        f"{old_qubits} → {new_qubits}",
        "`lockstep`" if order.is_lockstep else order.period,
        old,
        new,
        f"{ratio:.2f}",
    )
    return cells, ratio, new_qubits > old_qubits


def table(subjects, model, is_shuffled, limits):
    ratio = "auto / lockstep" if is_shuffled else "lockstep / auto"
    header(f"under {model}", "p, rounds", "qubits", "period", "lockstep", "auto", ratio)
    results = []
    with ProcessPoolExecutor() as pool:
        tasks = [(subject, model) for subject in subjects]
        for cells, *result in pool.map(partial(compared, limits, is_shuffled), tasks):
            row(*cells)
            results.append(result)
    return zip(*results, strict=True)


def known_orders(limits):
    """`lockstep` has the papers' order of gates, but more layers than the papers' circuits."""
    for model, most in zip(MODELS, (1.0, 1.3), strict=True):
        ratios, _ = table(KNOWN_ORDERS, model, True, limits)
        mean, worst = geometric_mean(ratios), max(ratios)
        against(f"Shuffled matrices under {model}: {mean:.2f} times", f"{most} times", mean <= most)
        if model == "sd6":
            against(f"The worst: {worst:.2f} times", "1.5 times", worst <= 1.5)


def searched(limits):
    for model, least in zip(MODELS, (5, 2), strict=True):
        ratios, grew = table(SEARCHED, model, False, limits)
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
    """With an empty cache. Kernels that a small code does not need are compiled on the clock."""
    with tempfile.TemporaryDirectory() as folder:
        noise.noisy_circuit("toric(3)", model, 0.001, schedule="overlapped")
        code, rates = codes.parse(spec), noise.parse(model).hardware
        os.environ["HOMQEC_CACHE_DIR"] = folder
        timetable_for(codes.parse("toric(4)"), "overlapped", rates.gate, rates)
        return code.n, timed(timetable_for, code, "auto", rates.gate, rates)[1]


def search_time(_):
    header("code", "qubits", *(f"seconds under {model}" for model in MODELS))
    small, large = [], []
    for spec in TIMED:
        sizes, seconds = zip(
            *(in_fresh_process(search_seconds, spec, model)[0] for model in MODELS), strict=True
        )
        row(f"`{spec}`", sizes[0], *(f"{own:.0f}" for own in seconds))
        (small if sizes[0] <= 500 else large).extend(seconds)
    against(f"Up to 500 qubits: {max(small):.0f} s", "60 s", max(small) <= 60)
    against(f"Near 7,000 qubits: {max(large):.0f} s", "300 s", max(large) <= 300)


PARTS = {"known": known_orders, "searched": searched, "colour": colour, "time": search_time}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), metavar="PART")
    parser.add_argument("--failures", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=600, help="of decoding, for a figure")
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
