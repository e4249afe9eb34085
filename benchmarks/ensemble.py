"""The default decoder beside its targets, on one core and with default arguments.

python benchmarks/ensemble.py [--seconds S] [--large FILE.stim] [FILE.stim:PUBLISHED_RATE ...]

The targets for heavy checks take hours, and need the Python of an install of release 0.3.0:

python benchmarks/ensemble.py [LIGHT_FILE.stim ...] --earlier PYTHON [--kept FOLDER]
    [--only PART ...] --heavy FILE.stim FILE.stim --heavy-code MITTEN_300.json
"""

import argparse
from pathlib import Path

import heavy
from cases import against, built, from_file, geometric_mean, header, measure, one_core, row
from heavy_cases import BICYCLES, STEANE_49, STEANE_343, bicycle, memory

import homqec
from homqec import codes, decoders
from homqec.algebra.binomial import interval

LDPC = decoders.ldpc_bposd(max_iter=30, scaling=0.625, osd_order=0)
BPOSD = decoders.bposd(max_iter=10, scaling=0.5, osd_order=60, schedule="layered")
HEAVY_PARTS = ["circuits", "products", "khovanov", "light", "peers"]
# The settings were tuned on the first four, and not on the rest.
CIRCUITS = [
    ("khovanov_unlink(ell=3)", 0.002, {}),
    ("hyperbolic_color(ell=4, m=5, n=120)", 0.0015, {}),
    ("homological_product(steane, steane)", 0.002, {"rounds": 4}),
    ("khovanov_unknot(ell=2)", 0.002, {}),
    ("khovanov_unknot(ell=3)", 0.003, {"basis": "x"}),
    ("khovanov_torus(ell=6, r=4)", 0.003, {}),
    ("hyperbolic_color(ell=8, m=3, n=336)", 0.0015, {"basis": "x"}),
    (STEANE_49, 0.0015, {"basis": "x"}),
]
CODE_CAPACITY = [
    (STEANE_343, 0.07),
    (STEANE_49, 0.05),
    ("khovanov_unlink(ell=4)", 0.07),
    ("khovanov_unknot(ell=3)", 0.1),
    ("hyperbolic_color(ell=4, m=5, n=120)", 0.025),
    ("hyperbolic_color(ell=4, m=5, n=1320)", 0.035),
]


def beside_ldpc(case, seconds):
    ours, peer = measure(decoders.ensemble(), case, seconds), measure(LDPC, case, seconds / 4)
    times = (f"{ours.ms:.2f}", f"{peer.ms:.1f}", f"{peer.ms / ours.ms:.0f}")
    row(case.name, ours, f"{ours.rate / case.published:.2f}" if case.published else "", *times)
    return ours, peer.ms / ours.ms


def public_circuits(cases, large, seconds):
    columns = ("circuit", "failure rate", "over published", "ms", "ldpc ms", "speed-up")
    if cases:
        header(*columns)
        results = [beside_ldpc(case, seconds) for case in cases]
        worst = max(ours.rate / c.published for c, (ours, _) in zip(cases, results, strict=True))
        against(f"At worst {worst:.2f} times the published rate", "1.2", worst <= 1.2)
        mean = geometric_mean([speed for _, speed in results])
        against(f"{mean:.0f} times ldpc's speed, as a geometric mean", "10", mean >= 10)
    if large:
        header(*columns)
        ours, speed = beside_ldpc(large, 2 * seconds)
        against(f"Failure rate {ours}", "1e-3", ours.rate <= 1e-3)
        against(f"{speed:.0f} times ldpc's speed", "100", speed >= 100)


def own_circuits(seconds):
    header("sd6", "BP-OSD", "auto", "fewer", "BP-OSD ms", "ms", "slower")
    gains, surely, costs = [], [], []
    for code, p, options in CIRCUITS:
        before, now = (built(code, "sd6", p, detectors=d, **options) for d in ("basis", "all"))
        old, new = (
            measure(BPOSD, before, seconds),
            measure(decoders.auto(), now, seconds),
        )
        gains.append(old.rate / (max(new.failures, 1) / new.shots))
        surely.append(old.rate / interval(new.failures, new.shots)[1])
        costs.append(new.ms / old.ms)
        times = (f"{old.ms:.3f}", f"{new.ms:.3f}", f"{costs[-1]:.1f}")
        row(now.name, old, new, f"{gains[-1]:.1f}", *times)
    gain, cost = geometric_mean(gains), geometric_mean(costs)
    least = geometric_mean(surely)
    cautious = f"{least:.1f} with each new rate at the top of its 95% interval"
    against(f"{gain:.1f} times fewer failures, as a geometric mean; {cautious}", "4", least >= 4)
    against(f"{cost:.1f} times the decoding time, as a geometric mean", "8", cost <= 8)


def code_capacity(seconds):
    header("bit flips", "BP-OSD", "auto", "ratio", "decoder's share, BP-OSD", "auto")
    ratios, worse = [], False
    for code, p in CODE_CAPACITY:
        case = built(code, "bit_flip", p)
        pair = BPOSD, decoders.auto()
        old, new = (measure(decoder, case, seconds, enough=1000) for decoder in pair)
        found = [homqec.diagnose(code, "bit_flip", p, decoder=d, shots=4000) for d in pair]
        shares = (f"{f['decoder_failures']} of {f['failures']}" for f in found)
        ratios.append(new.rate / old.rate)
        worse |= ratios[-1] > 1 + 2 * (1 / old.failures + 1 / max(new.failures, 1)) ** 0.5
        row(case.name, old, new, f"{ratios[-1]:.2f}", *shares)
    against(f"[[343,1]] fails {ratios[0]:.2f} times as often", "1/3", ratios[0] <= 1 / 3)
    against(f"At worst {max(ratios):.2f} times as often", "1, within two sigma", not worse)


def heavy_checks(arguments):
    earlier = heavy.Release(arguments.earlier, arguments.kept)
    if "circuits" in arguments.only:
        given = [memory(path.stem, codes.load(path), 0.0018, 6) for path in arguments.heavy_code]
        heavy.heavy_circuits(earlier, [*arguments.heavy, *given, *map(bicycle, BICYCLES)])
    if "products" in arguments.only:
        heavy.products(earlier)
    if "khovanov" in arguments.only:
        heavy.khovanov(earlier, arguments.khovanov_shots)
    if "light" in arguments.only and arguments.files:
        heavy.light_circuits(earlier, list(map(from_file, arguments.files)))
    if "peers" in arguments.only:
        heavy.beside_peers(bicycle("[[126,28,8]]", "basis"), arguments.seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--large", type=from_file, help="the [[144,12,12]] circuit at p = 0.004")
    parser.add_argument("--seconds", type=float, default=20, help="for each decoder and case")
    parser.add_argument("--earlier", help="the Python of release 0.3.0")
    parser.add_argument("--kept", help="a folder that keeps its counts, for the next run")
    parser.add_argument("--heavy", type=from_file, nargs="+", default=[])
    parser.add_argument("--heavy-code", type=Path, action="append", default=[])
    parser.add_argument("--khovanov-shots", type=int, default=10_000)
    parser.add_argument("--only", nargs="+", choices=HEAVY_PARTS, default=HEAVY_PARTS)
    arguments = parser.parse_args()
    one_core()
    if arguments.earlier:
        heavy_checks(arguments)
        return
    public_circuits(list(map(from_file, arguments.files)), arguments.large, arguments.seconds)
    own_circuits(arguments.seconds)
    code_capacity(arguments.seconds / 2)


if __name__ == "__main__":
    main()
