"""Logical operations: surgery beside the memory and beside qLDPC, and a transversal CNOT.

python benchmarks/operations.py [gross] [memory] [qldpc] [FILE.stim] [--codes ...]

The file is surface_cnot_d5_si1000_p002_z from the Tesseract repository. All else is under `uniform`.
"""

import argparse
import json
import statistics
import tempfile
import warnings
from pathlib import Path

import stim
from cases import against, header, row, timed
from devices import SI1000

import homqec
from homqec import codes, noise
from homqec.codes.measure import reproducible_distance

BICYCLE = 'bivariate_bicycle({}, 6, "x^3 + y + y^2", "y^3 + x + x^2")'
CODES = {  # With a p at which failures can be counted.
    "khovanov": ("khovanov_torus(5)", 0.002),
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
    with tempfile.TemporaryDirectory() as folder:
        found = homqec.evaluate(code, operation='measure("X0")', out=folder, progress=False).iloc[0]
    figure = f"With {found.added_qubits} added qubits: {found.rate} [{found.low}, {found.high}], {found.status}"
    against(figure, "under 1e-6", (found.high or 1) < 1e-6)


def memory(names):
    """The memory has as many rounds as the whole operation: two, d and two."""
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


def cnot(file):
    """The file has 5 rounds before its gate and 6 after, in basis z."""
    with tempfile.TemporaryDirectory() as folder:
        (device := Path(folder, "device.toml")).write_text(SI1000)
        ours = noise.noisy_circuit(
            "rotated_surface(5)", noise.device(device), 0.002, basis="z", operation="cnot(5, 6)"
        )
        ours.to_file(own := Path(folder, "ours.stim"))
        header("circuit", "qubits", "observables", "rate")
        rates = []
        for name, path in (("public", file), ("ours", own)):
            circuit, found = stim.Circuit.from_file(path), counted(1_000, circuits=[str(path)])
            row(name, circuit.num_qubits, circuit.num_observables, text(found))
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
        else:
            {"gross": gross, "memory": lambda: memory(given.codes)}[part]()


if __name__ == "__main__":
    main()
