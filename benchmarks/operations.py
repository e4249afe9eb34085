"""Logical operations: surgery beside the memory and beside qLDPC, and a transversal CNOT.

python benchmarks/operations.py [gross] [memory] [qldpc] [FILE.stim] [--codes ...]

The file is Tesseract's surface_cnot_d5_si1000_p002_z. All else is under `uniform`.
"""

import argparse
import json
import statistics
import tempfile
import warnings
from pathlib import Path

import numpy as np
import stim
from cases import against, header, row, timed
from devices import SI1000

import homqec
from homqec import codes, noise
from homqec.codes.measure import reproducible_distance

BICYCLE = 'bivariate_bicycle({}, 6, "x^3 + y + y^2", "y^3 + x + x^2")'
CODES = {  # With a p at which failures can be counted.
    "khovanov": ("khovanov_unlink(2)", 0.0015),
    "colour": ("hyperbolic_color(8, 3, 48)", 0.001),
    "surface": ("hyperbolic_surface(5, 5, 80)", 0.0012),
    "toric": ("toric(5)", 0.002),
    "bicycle": (BICYCLE.format(6), 0.0028),
}
FAILURES = 100


def counted(failures=FAILURES, **sweep):
    config = {"sweep": sweep, "max_shots": 10**8, "max_errors": failures}
    return homqec.run(config, progress=False).iloc[0]


def text(found):
    return f"{found.rate:.1e} [{found.low:.1e}, {found.high:.1e}]"


def gross():
    code = codes.parse(BICYCLE.format(12))
    codes.surgery("toric(3)", "X0")  # The kernels are compiled.
    merged, seconds = timed(codes.surgery, code, "X0")
    checks = sum(
        sign * side.shape[0] for sign, c in ((1, merged), (-1, code)) for side in (c.hx, c.hz)
    )
    added, distance = merged.n - code.n + checks, codes.parameters(merged, time_limit=300).d
    figure = f"{added} added qubits at distance {distance}, found in {seconds:.0f} s"
    against(
        figure, "36 at distance 12, in 60 s", added <= 36 and distance.lower == 12 and seconds <= 60
    )
    out = "results/gross"  # The report shows the check, and a second run carries on.
    found = homqec.evaluate(code, operation='measure("X0")', out=out, progress=False).iloc[0]
    ends = f"{found.rate} [{found.low}, {found.high}]"
    figure = f"With {found.added_qubits} added qubits: {ends}, {found.status}"
    against(figure, "under 1e-6", (found.high or 1) < 1e-6)


def memory(names):
    """The memory has as many rounds as the whole operation: two, d and two.

    The search was tuned on the toric and the bicycle code.
    """
    header("code", "operator", "added", "distance", "memory", "measurement", "ratio")
    ratios, kept = [], True
    for spec, p in map(CODES.get, names):
        code = codes.parse(spec)
        d, common = reproducible_distance(code).upper, {"noise": "uniform", "p": p, "basis": "both"}
        stored = counted(2 * FAILURES, codes=[code], rounds=d + 4, **common).rate
        pair = codes.direct_sum(code, code)
        for blocks, operator in ((code, "X0"), (code, "X0*Z1"), (pair, f"X0*X{code.k}")):
            merged = codes.parameters(codes.surgery(blocks, operator)).d
            found = counted(codes=[blocks], operation=f'measure("{operator}")', **common)
            # Two blocks in a memory have the same circuit as each alone, and fail independently.
            base = 1 - (1 - stored) ** (blocks.n // code.n)
            ratios.append(found.rate / base)
            kept &= merged.lower >= d
            cells = (
                json.loads(found.json_metadata)["added_qubits"],
                f"{merged} of {d}",
                f"{base:.1e}",
            )
            row(f"`{spec}`, {p:g}", operator, *cells, text(found), f"{ratios[-1]:.1f}")
    mean = statistics.geometric_mean(ratios)
    against(
        f"{mean:.2f} times the memory's failures; distances kept: {kept}", "2", mean <= 2 and kept
    )


def peers_circuit(code, support, d):
    """Its gadget, boosted if that loses distance. It starts in |+> and observes the outcome."""
    import qldpc
    from qldpc.experimental import surgery

    theirs = qldpc.codes.CSSCode(code.hx.toarray().astype(int), code.hz.toarray().astype(int))
    gadget = surgery.build_gadget(
        theirs, np.isin(np.arange(code.n), support).astype(int), basis="X"
    )
    merged = homqec.CSSCode(np.array(gadget.HX_merged, int), np.array(gadget.HZ_merged, int))
    if codes.parameters(merged).d.upper < d:
        gadget = surgery.boost_gadget(gadget, method="distance", target=d, seed=0)
    return surgery.keep_only_observable(surgery.build_single_ppm_circuit(gadget, rounds=d), 0)


def qldpc(names):
    """Both in basis x. Ours also has two rounds on each side, and observes every logical X."""
    header("code", "qubits, qLDPC", "ours", "wrong outcome, qLDPC", "ours", "ratio", "any of ours")
    ratios, fewer = [], True
    for spec, p in map(CODES.get, names):
        code = codes.parse(spec)
        found = codes.parameters(code)
        operation = f'measure(physical="{"*".join(f"X{qubit}" for qubit in found.dx.witness)}")'
        with tempfile.TemporaryDirectory() as folder:
            circuit = peers_circuit(code, found.dx.witness, found.d.upper)
            circuit.to_file(path := Path(folder, "peer.stim"))
            theirs = counted(circuits=[str(path)], noise="uniform", p=p, decoders=["ensemble"])
        settings = {"noise": "uniform", "p": p, "basis": "x", "decoders": ["ensemble"]}
        ours = counted(2 * FAILURES, codes=[code], operation=operation, **settings)
        ratios.append(ours.wrong_outcome / ours.shots / theirs.rate)
        fewer &= ours.qubits < circuit.num_qubits
        rates = text(theirs), f"{ours.wrong_outcome / ours.shots:.1e} from {ours.wrong_outcome:.0f}"
        cells = circuit.num_qubits, ours.qubits, *rates, f"{ratios[-1]:.2f}", text(ours)
        row(f"`{spec}`, {p:g}", *cells)
    figure = f"At most {max(ratios):.2f} of its wrong outcomes; fewer qubits: {fewer}"
    against(figure, "a third, and fewer qubits", max(ratios) <= 1 / 3 and fewer)


def cnot(file):
    """The file has five rounds on each side of its gate, in basis z."""
    with tempfile.TemporaryDirectory() as folder:
        (device := Path(folder, "device.toml")).write_text(SI1000)
        ours = noise.noisy_circuit(
            "rotated_surface(5)", noise.device(device), 0.002, basis="z", operation="cnot"
        )
        ours.to_file(own := Path(folder, "ours.stim"))
        header("circuit", "qubits", "detectors", "rate")
        rates = []
        for name, path in (("public", file), ("ours", own)):
            circuit, found = stim.Circuit.from_file(path), counted(3_000, circuits=[str(path)])
            row(name, circuit.num_qubits, circuit.num_detectors, text(found))
            rates.append(found.rate)
    against(
        f"{rates[1] / rates[0]:.2f} of the public circuit's failures", "1", rates[1] <= rates[0]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["gross", "memory", "qldpc"])
    parser.add_argument("--codes", nargs="*", default=list(CODES), choices=list(CODES))
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for part in given.parts:
        if part.endswith(".stim"):
            cnot(part)
        elif part == "gross":
            gross()
        else:
            {"memory": memory, "qldpc": qldpc}[part](given.codes)


if __name__ == "__main__":
    main()
