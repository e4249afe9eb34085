"""How often a threshold's interval holds the accepted value, on real and on synthetic curves."""

import argparse
import itertools
import json
import math
import statistics
import tempfile
from pathlib import Path

import numpy as np
import sinter
import stim
from cases import against, header, row
from scipy import special

import homqec
from homqec.codes import surface

# All with matching. Wang, Harrington and Preskill, "Confinement-Higgs transition in a disordered
# gauge theory and the accuracy threshold for quantum memory", give the first two.
SQUARE, CUBIC = 0.1031, 0.0293
DEPOLARIZING = 1.5 * SQUARE  # Two of the three Paulis flip a bit.
WIDER = {"p": {"start": 0.095, "stop": 0.135, "num": 7}}  # These small discs cross far up.
SCRATCH = tempfile.TemporaryDirectory()


def repetition(d, p):
    """Stim's own circuit, as a user's file. Its errors form a square lattice in space and time."""
    file = Path(SCRATCH.name, f"d={d},p={p}.stim")
    stim.Circuit.generated(
        "repetition_code:memory",
        distance=d,
        rounds=d,
        before_round_data_depolarization=1.5 * p,
        before_measure_flip_probability=p,
    ).to_file(file)
    return file


def klein_bottle(d):
    def vertex(x, y):
        return (x % d) * d + (y if x < d else -y) % d

    corners = (0, 0), (1, 0), (1, 1), (0, 1)
    return surface([[vertex(x + i, y + j) for i, j in corners] for x in range(d) for y in range(d)])


# The family, its sizes, the noise, the accepted value, the shots at each of seven p, other keys.
TUNED = [
    ("toric({})", (8, 12, 16, 24), "bit_flip", SQUARE, 40_000, {}),
    ("toric({})", (4, 8, 12), "bit_flip", SQUARE, 80_000, {}),
    ("toric({})", (5, 9, 13, 17), "bit_flip", SQUARE, 40_000, {}),
    ("rotated_surface({})", (5, 9, 17, 25), "bit_flip", SQUARE, 60_000, {}),
    ("optimal_toric({})", (7, 11, 15, 23), "bit_flip", SQUARE, 40_000, {}),
    ("planar_disc(4, {})", (4, 8, 12, 16), "phase_flip", SQUARE, 8_000, WIDER | {"basis": "x"}),
    ("toric({})", (4, 6, 8, 12), "phenomenological", CUBIC, 20_000, {}),
]
# Chosen after the method was fixed.
HELD_OUT = [
    ("toric({})", (6, 10, 18, 28), "depolarizing", DEPOLARIZING, 20_000, {}),
    ("toric({})", (7, 13, 25), "phase_flip", SQUARE, 30_000, {"basis": "x"}),
    ("toric({})", (6, 12, 24), "bit_flip", SQUARE, 40_000, {"p": "auto"}),
    ("toric({})", (6, 7, 10, 11, 20), "bit_flip", SQUARE, 40_000, {}),
    ("optimal_toric({})", (8, 14, 20, 32), "bit_flip", SQUARE, 30_000, {}),
    ("rotated_surface({})", (6, 10, 16, 28), "depolarizing", DEPOLARIZING, 40_000, {}),
    ("rotated_surface({})", (7, 15, 31), "phase_flip", SQUARE, 50_000, {"basis": "x"}),
    ("projective_plane({})", (6, 12, 24), "bit_flip", SQUARE, 30_000, {}),
    ("planar_disc(1, {})", (6, 12, 20), "bit_flip", SQUARE, 15_000, {}),
    (klein_bottle, (6, 10, 16, 22), "bit_flip", SQUARE, 30_000, {}),
    (repetition, (7, 13, 21, 35), "phenomenological", SQUARE, 30_000, {}),
    ("toric({})", (5, 9, 13), "phenomenological", CUBIC, 20_000, {}),
    ("rotated_surface({})", (5, 9, 15), "phenomenological", CUBIC, 25_000, {}),
]


def threshold(family, sizes, noise, accepted, shots, keys):
    grid = np.linspace(0.88 * accepted, 1.12 * accepted, 7).round(6).tolist()
    if family is repetition:
        files = [family(d, p) for d in sizes for p in grid]
        sweep = {"circuits": files, "decoders": ["matching"]}
    else:
        codes = [family(d) if callable(family) else family.format(d) for d in sizes]
        sweep = {"codes": codes, "noise": noise, "p": grid, "decoders": ["matching"], **keys}
    config = {"sweep": sweep, "seed": 1, "max_shots": shots, "max_errors": shots}
    return homqec.thresholds(homqec.run(config, progress=False)).iloc[0]


def percent(low, high):
    return f"{100 * low:.2f} to {100 * high:.2f}"


def real():
    header("family", "d", "noise", "accepted, %", "uncorrected", "interval", "half-width", "")
    held, plain_held, widths = [], 0, []
    for setting in TUNED + HELD_OUT:
        family, sizes, noise, accepted, *_ = setting
        found = threshold(*setting)
        name = getattr(family, "__name__", str(family).replace("{}", "d"))
        if not found.uncorrected:
            held, widths = [*held, False], [*widths, math.inf]
            row(name, sizes, noise, f"{100 * accepted:.2f}", "", "", "", found.reason)
            continue
        plain = found.uncorrected["low"], found.uncorrected["high"]
        plain_held += 1 if plain[0] <= accepted <= plain[1] else 0
        held.append(found.low <= accepted <= found.high)
        widths.append((found.high - found.low) / 2 / accepted)
        ends = percent(*plain), percent(found.low, found.high)
        verdict = "held" if held[-1] else "missed"
        row(name, sizes, noise, f"{100 * accepted:.2f}", *ends, f"{widths[-1]:.1%}", verdict)
    figure = (
        f"Held in {sum(held)} of {len(held)}, and {sum(held[len(TUNED) :])} of the "
        f"{len(HELD_OUT)} held out, all by matching on lattices; uncorrected, in {plain_held}"
    )
    against(figure, "90%", sum(held) >= 0.9 * len(held))
    median = statistics.median(widths)
    against(f"Median half-width {median:.1%}", "under 2.5%", median < 0.025)


def synthetic(trials=8):
    """The corrections also tilt the curves, and some powers lie between those that are fitted."""
    ladders = (8, 12, 16, 24), (5, 9, 17), (6, 10, 14, 22, 32)
    random, file = np.random.default_rng(7), Path(SCRATCH.name, "counts.csv")
    header("omega", "held", "uncorrected", "median half-width")
    everything = []
    for omega in (0.5, 0.8, 1, 1.5, 2, 2.5):
        results = []
        for sizes, shots, _ in itertools.product(ladders, (5_000, 100_000), range(trials)):
            size, nu = random.uniform(-0.6, 0.6), random.uniform(1, 1.6)
            lines = [sinter.CSV_HEADER]
            for d, p in itertools.product(sizes, np.linspace(0.085, 0.115, 7).round(6).tolist()):
                x, extra = (p - 0.1) * 40 * (d / 12) ** (1 / nu), size * (d / sizes[0]) ** -omega
                errors = random.binomial(
                    shots, 0.75 * special.expit(x * (1 + extra / 10) - 0.5 + extra)
                )
                metadata = json.dumps({"d": d, "p": p}).replace('"', '""')
                lines.append(f'{shots},{errors},0,1,any,{d}-{p},"{metadata}",')
            file.write_text("\n".join([*lines, ""]))
            found = homqec.thresholds(file).iloc[0]
            if plain := found.uncorrected:
                holds = found.low <= 0.1 <= found.high, plain["low"] <= 0.1 <= plain["high"]
                results.append((*holds, (found.high - found.low) / 0.2))
        held, plain_held, widths = zip(*results, strict=True)
        row(omega, f"{sum(held)} of {len(held)}", sum(plain_held), f"{np.median(widths):.1%}")
        everything += held
    refused = 6 * len(ladders) * 2 * trials - len(everything)
    figure = f"Synthetic coverage {np.mean(everything):.1%}; {refused} more gave no threshold"
    against(figure, "93%", np.mean(everything) >= 0.93)


def quickstart():
    sweep, held = homqec.example("quickstart").sweep[0], 0
    header("seed", "interval, %")
    for seed in range(1, 11):
        config = homqec.example("quickstart")
        config.name, config.seed, config.sweep = None, seed, [sweep]
        found = homqec.thresholds(homqec.run(config, progress=False)).iloc[0]
        row(seed, percent(found.low, found.high))
        held += 1 if found.low <= SQUARE <= found.high else 0
    against(f"The quickstart's toric interval held 10.31% for {held} of 10", "9", held >= 9)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (real, synthetic, quickstart)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    for name in parser.parse_args().parts or parts:
        parts[name]()
