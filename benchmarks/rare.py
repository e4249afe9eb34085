"""Splitting: its reach in a given time, and how often it holds a directly sampled rate."""

import argparse
import warnings

from cases import against, header, row, timed

import homqec

# Rates from an independent implementation of splitting, under sd6 with matching.
KNOWN = [(7, 1e-3, 1.52e-4), (7, 1e-4, 1.5e-8), (9, 1e-4, 3.3e-10)]
DEEP = 11, 7e-5
CHECKED = {
    "surface": ("rotated_surface(d=7)", "matching", 8e-4, 7),
    "khovanov": ("khovanov_unlink(ell=3)", "bposd", 7e-4, 2),
    "hyperbolic": ("hyperbolic_surface(p=5, q=5, n=80)", "bposd", 3e-4, 2),
}


def text(found):
    return f"{found.rate:.2e} [{found.low:.2e}, {found.high:.2e}]"


def reach(found):
    return max(found.high / found.rate - 1, 1 - found.low / found.rate)


def surface(d, p):
    table, seconds = timed(
        homqec.rare, f"rotated_surface(d={d})", "sd6", p, decoder="matching", schedule="lockstep"
    )
    return table.iloc[0], seconds


def depth():
    header("d", "p", "known", "found", "method", "seconds")
    met = True
    for d, p, known in KNOWN:
        found, seconds = surface(d, p)
        row(d, p, known, text(found), found.method, f"{seconds:.0f}")
        met &= abs(found.rate / known - 1) <= 0.25 and reach(found) <= 0.25 and seconds <= 120
    against("The three known rates", "each within 25% in two minutes", met)
    found, seconds = surface(*DEEP)
    figure = f"d = {DEEP[0]}, p = {DEEP[1]}: {text(found)} in {seconds:.0f} s"
    met = found.rate <= 1e-12 and reach(found) <= 0.25 and seconds <= 600
    against(figure, "1e-12 within 25% in ten minutes", met)


def coverage(code, decoder, p, rounds, seeds, failures, shots):
    sweep = {"codes": [code], "noise": "sd6", "p": p, "decoders": [decoder], "rounds": rounds}
    sweep["schedule"] = "lockstep"
    config = {"sweep": sweep, "max_shots": 10**9, "max_errors": failures}
    direct = homqec.run(config, progress=False).iloc[0]
    print(f"{code}, {decoder}, p = {p}, {rounds} rounds: {text(direct)} by direct sampling\n")
    header("seed", "found", "per observable", "status", "shots")
    held = 0
    for seed in range(seeds):
        options = {"decoder": decoder, "rounds": rounds, "method": "splitting", "seed": seed}
        found = homqec.rare(code, "sd6", p, shots=shots, schedule="lockstep", **options).iloc[0]
        row(seed, text(found), f"{found.rate_per_observable:.2e}", found.status, found.shots)
        held += 1 if found.low <= direct.rate <= found.high else 0
    figure = f"Held for {held} seeds of {seeds} ({direct.rate_per_observable:.2e} per observable)"
    against(figure, "18 of 20", held >= 0.9 * seeds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of depth, {', '.join(CHECKED)}; all by default")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--failures", type=int, default=1_000, help="for the direct rate")
    parser.add_argument("--shots", type=int, default=300_000, help="for each seed")
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for part in given.parts or ["depth", *CHECKED]:
        depth() if part == "depth" else coverage(
            *CHECKED[part], given.seeds, given.failures, given.shots
        )
