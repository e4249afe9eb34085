"""The runner: beside `sinter collect`, on more workers, with p = "auto", and its cost per batch.

python benchmarks/runner.py [start|sinter|workers|auto|scheduling ...]
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from cases import against, built, header, predictor, row, timed

import homqec
from homqec import decoders, noise
from homqec.experiments.plan import jobs

PROGRAMS = Path(sys.executable).parent


def command(text):
    program, *arguments = text.split()
    return timed(subprocess.run, [PROGRAMS / program, *arguments], check=True, capture_output=True)[
        1
    ]


def beside_sinter():
    header("circuit", "detectors", "shots", "homqec run s", "sinter collect s", "ratio")
    cases = [
        (5, 0.001, "basis", 100),
        (5, 0.001, "basis", 60_000_000),
        (11, 0.003, "basis", 1_500_000),
        (5, 0.001, "all", 30_000_000),
        (11, 0.003, "all", 500_000),
    ]
    for case, (d, p, detectors, shots) in enumerate(cases):
        noise.noisy_circuit(
            f"rotated_surface({d})", "sd6", p, detectors=detectors, schedule="lockstep"
        ).to_file("a.stim")
        Path("a.toml").write_text(
            f"max_shots = {shots}\nmax_errors = {shots}\n"
            "[[sweep]]\ncircuits = ['a.stim']\ndecoders = ['matching']"
        )
        ours = command(f"homqec run a.toml -o out{case} --workers 2")
        theirs = command(
            f"sinter collect --circuits a.stim --decoders pymatching --max_shots {shots} "
            f"--max_errors {shots} --processes 2 --quiet --save_resume_filepath {case}.csv"
        )
        cells = (f"{value:.2f}" for value in (ours, theirs, ours / theirs))
        row(f"rotated_surface(d={d}) sd6 {p}", detectors, f"{shots:,}", *cells)


def start_up():
    """Whole commands, each the median of five, and compiling a large model."""
    shots = 2_000_000
    noise.noisy_circuit("rotated_surface(5)", "sd6", 0.001, schedule="lockstep").to_file("a.stim")
    limits = f"max_shots = {shots}\nmax_errors = {shots}\n[[sweep]]\ndecoders = ['matching']\n"
    Path("file.toml").write_text(limits + "circuits = [{ path = 'a.stim', d = 5, p = 0.001 }]")
    Path("spec.toml").write_text(
        limits + "codes = ['rotated_surface(5)']\nnoise = 'sd6'\np = 0.001"
    )
    times = [
        (
            command(f"homqec run file.toml -o file{i} --workers 2"),
            command(f"homqec run spec.toml -o spec{i} --workers 2"),
            command(
                f"sinter collect --circuits a.stim --decoders pymatching --max_shots {shots} "
                f"--max_errors {shots} --processes 2 --quiet --save_resume_filepath {i}.csv"
            )
            + command(f"sinter plot --in {i}.csv --out {i}.png"),
        )
        for i in range(5)
    ]
    *ours, theirs = np.median(times, axis=0)
    for name, seconds in zip(("a file", "a spec"), ours, strict=True):
        figure = f"A run from {name}: {seconds:.2f} s, {seconds / theirs:.2f} times sinter's"
        against(figure, "1", seconds <= theirs)

    circuit = "homqec circuit khovanov_unlink(ell=3) --noise sd6 -p 0.001"
    command(circuit)
    again = np.median([command(circuit) for _ in range(5)])
    against(f"A second homqec circuit: {again:.2f} s", "3", again < 3)

    small = built("steane", "bit_flip", 0.1)
    large = built("hyperbolic_color(4, 5, 120)", "sd6", 0.001, rounds=82, detectors="all")
    for decoder in (decoders.bposd(), decoders.ensemble()):
        predictor(decoder, small.dem)
        seconds = np.median([timed(predictor, decoder, large.dem)[1] for _ in range(5)])
        figure = (
            f"{type(decoder).__name__} compiles {large.dem.num_errors:,} errors in {seconds:.2f} s"
        )
        against(figure, "1.5", seconds < 1.5)
        flat = np.median([timed(predictor, decoder, large.dem.flattened())[1] for _ in range(3)])
        against(f"With its loops written out, in {flat:.2f} s", "1.5", flat < 1.5)


def workers():
    sweep = {"codes": ["toric(d=16)"], "noise": "bit_flip", "p": [0.09, 0.1], "decoders": ["bposd"]}
    config = {"sweep": sweep, "max_shots": 300_000, "max_errors": 10**9}
    homqec.run(config | {"max_shots": 10}, progress=False)
    one, two = (timed(homqec.run, config, workers=n, progress=False)[1] for n in (1, 2))
    print(f"One worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast")


def automatic_p():
    def measure(p, max_errors, seed):
        sweep = {"codes": [f"toric(d={d})" for d in (6, 10, 14)], "noise": "bit_flip", "p": p}
        config = {"sweep": sweep, "max_errors": max_errors, "max_shots": 100_000, "seed": seed}
        table = homqec.run(config, progress=False)
        entry = homqec.thresholds(table).iloc[0]
        return table.shots.sum(), entry.high - entry.low, entry.threshold

    header("p", "mean shots", "mean interval width", "mean threshold")
    for name, p, max_errors in (
        ("12 points from 0.05 to 0.15", {"start": 0.05, "stop": 0.15, "num": 12}, 10_000),
        ("12 points from 0.08 to 0.12", {"start": 0.08, "stop": 0.12, "num": 12}, 10_000),
        ("auto", "auto", 25_000),
    ):
        shots, width, threshold = np.mean([measure(p, max_errors, seed) for seed in range(6)], 0)
        row(name, f"{shots:,.0f}", f"{width:.5f}", f"{threshold:.5f}")


def scheduling():
    """The parent's processor time for each further batch, with batches made tiny."""
    from distributed import Client

    jobs.DETECTORS_PER_BATCH[decoders.matching] = 1
    sweep = {"codes": ["toric(d=5)"], "noise": "sd6", "p": 0.001, "schedule": "lockstep"}

    def cost(name, **where):
        spent = []
        for count in (10, 200, 3_200):
            start = time.process_time()
            config = {"sweep": sweep, "max_shots": 64 * count, "max_errors": 10**9}
            homqec.run(config, f"{name}{count}", progress=False, **where)
            spent.append(time.process_time() - start)
        each = (spent[2] - spent[1]) / 3_000
        row(name, f"{1e3 * each:.2f}", f"{1 / each:.0f}")

    header("pool", "ms a batch", "workers fed, at one batch a second each")
    cost("local")
    # The scheduler runs in this process, so its time is counted too.
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        cost("Dask", scheduler=client)


PARTS = {
    "start": start_up,
    "sinter": beside_sinter,
    "workers": workers,
    "auto": automatic_p,
    "scheduling": scheduling,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            PARTS[part]()
        print()
