"""The `auto` schedule beside `coloring`, under sd6 at p = 0.001 with d rounds.

python benchmarks/schedules.py [--errors N] [--shots N] [--decoder SPEC] [CODE ...]
"""

import argparse

from cases import header, row, timed

import homqec
from homqec import circuits, codes, noise
from homqec.circuits.schedules.strategies import schedule_for

CODES = [
    "optimal_toric(d=7)",
    "hyperbolic_color(ell=4, m=5, n=120)",
    "toric(d=5)",
    "planar_disc(holes=1, d=3)",
    "rotated_surface(d=5)",
    "khovanov_unknot(ell=2)",
    "khovanov_unlink(ell=2)",
    "khovanov_unlink(ell=3)",
    "khovanov_torus(ell=4)",
    "hyperbolic_surface(p=5, q=5, n=80)",
    "complete_graph(s=9)",
    "homological_product(a=steane, b=steane)",
]
SCHEDULES = ("coloring", "auto")


def distances(code, schedule):
    one_round = (
        noise.noisy_circuit(code, "sd6", 0.001, rounds=1, basis=basis, schedule=schedule)
        for basis in "zx"
    )
    return ", ".join(str(circuits.fault_distance(circuit, time_limit=20)) for circuit in one_round)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", default=CODES)
    parser.add_argument("--errors", type=int, default=200)
    parser.add_argument("--shots", type=int, default=4_000_000)
    parser.add_argument("--decoder", help="by default the quick one: matching or a layered bposd")
    arguments = parser.parse_args()
    header(
        "code", "depth", "fault distance z, x", "search s", "coloring z + x", "auto z + x", "ratio"
    )
    for spec in arguments.codes:
        code = codes.parse(spec)
        seconds = timed(schedule_for, code, "auto")[1]
        is_surface = max(side.getnnz(axis=0).max() for side in (code.hx, code.hz)) <= 2
        quick = "matching" if is_surface else "bposd(10, 0.5, 60, layered)"
        sweeps = [
            {
                "name": schedule + basis,
                "codes": [code],
                "noise": "sd6",
                "p": [0.001],
                "basis": basis,
                "schedule": schedule,
                "decoders": [arguments.decoder or quick],
            }
            for schedule in SCHEDULES
            for basis in "zx"
        ]
        limits = {"max_errors": arguments.errors, "max_shots": arguments.shots}
        table = homqec.run({"sweep": sweeps, **limits}, progress=False)
        totals = table.groupby("schedule")[["rate", "errors"]].sum()
        row(
            spec,
            " → ".join(str(schedule_for(code, name).depth) for name in SCHEDULES),
            " → ".join(distances(code, name) for name in SCHEDULES),
            f"{seconds:.0f}",
            *(f"{totals.rate[name]:.2e} ({totals.errors[name]})" for name in SCHEDULES),
            f"{totals.rate['coloring'] / totals.rate['auto']:.1f}",
        )


if __name__ == "__main__":
    main()
