"""`auto` on large codes and long memories under sd6, beside ldpc's BP-LSD.

python benchmarks/scaling.py [growth] [accuracy] [speed] [largest] [schedules]
"""

import argparse
import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from cases import (
    against,
    built,
    failures,
    header,
    in_fresh_process,
    measure,
    peak_megabytes,
    predictor,
    row,
    timed,
)

import homqec
from homqec import circuits, codes, decoders, noise
from homqec.circuits.schedule_files import schedule_text
from homqec.circuits.timetable import in_lockstep, listed_checks
from homqec.design.lockstep import css as lockstep
from homqec.design.lockstep import strategies

P = 0.001


def colour(n):
    return f"hyperbolic_color(ell=4, m=5, n={n})"


def unlink(ell):
    return f"khovanov_unlink(ell={ell})"


# Each series grows by about ten times a step; the peer is run on its first cases.
SERIES = {
    "rounds": {
        "colour [[120,16,6]]": [(colour(120), rounds) for rounds in (6, 60, 600)],
        "Khovanov [[88,8,8]]": [(unlink(3), rounds) for rounds in (8, 80, 800)],
    },
    "qubits": {
        "colour, 6 rounds": [(colour(n), 6) for n in (120, 1320, 6840)],
        "Khovanov, 6 rounds": [(unlink(ell), 6) for ell in (3, 4, 5)],
    },
}
MOST_GROWTH = {"rounds": 1.5, "qubits": 3}
PEER_DETECTORS = 5_000


def cost(code, rounds, p):
    """Microseconds a detector for both decoders, and what compiling takes for each error."""
    small = built("steane", "sd6", p, rounds=2, detectors="all")
    for clusters in (True, False):
        predictor(decoders.ensemble(clusters=clusters), small.dem)
    case, before = built(code, "sd6", p, rounds=rounds, detectors="all"), peak_megabytes()
    predict, compiling = timed(predictor, decoders.auto(), case.dem)
    megabytes, detectors = peak_megabytes() - before, case.dem.num_detectors
    shots, _ = case.sample(max(2, 250_000 // detectors) * 16)
    ours = timed(predict, shots)[1] / len(shots) / detectors * 1e6
    peer, one_basis = None, built(code, "sd6", p, rounds=rounds)
    if one_basis.dem.num_detectors <= PEER_DETECTORS:
        peer = measure(decoders.ldpc_bplsd(), one_basis, seconds=2).ms * 1e3 / detectors
    return detectors, case.dem.num_errors, compiling, megabytes, ours, peer


def growth():
    for varied, series in SERIES.items():
        header(
            varied, "detectors", "errors", "compiling s", "MB", "microseconds a detector", "BP-LSD"
        )
        worst = 0
        for name, cases in series.items():
            sizes = [r if varied == "rounds" else codes.parse(code).n for code, r in cases]
            costs = [in_fresh_process(cost, *case, P)[0] for case in cases]
            for size, (detectors, errors, compiling, megabytes, ours, peer) in zip(
                sizes, costs, strict=True
            ):
                figures = f"{compiling:.1f}", f"{megabytes:.0f}", f"{ours:.2f}"
                row(f"{name}: {size}", detectors, errors, *figures, peer and f"{peer:.0f}")
            ours = [each[4] for each in costs]
            worst = max(worst, *(b / a for a, b in itertools.pairwise(ours)))
        limit = MOST_GROWTH[varied]
        against(f"Worst step in {varied}: {worst:.2f}x", f"{limit}x", worst <= limit)


def accuracy():
    header("code", "rounds", "p", "shots", "whole", "clusters", "windows of 14, committing 8")
    kinds = (
        decoders.ensemble(clusters=False),
        decoders.ensemble(clusters=True),
        decoders.windowed("ensemble", window=14, commit=8),
    )
    totals = [0, 0, 0]
    for code, rounds, p, count in (
        ("hyperbolic_surface(p=5, q=5, n=80)", 24, 0.0015, 2_000),
        (unlink(2), 40, 0.002, 2_000),
        (colour(120), 20, 0.0015, 2_000),
        (unlink(3), 20, 0.002, 2_000),
    ):
        case = built(code, "sd6", p, rounds=rounds, detectors="all")
        shots, truth = case.sample(count, seed=5)
        failed = [failures(predictor(kind, case.dem)(shots), truth) for kind in kinds]
        row(code, rounds, p, count, *failed)
        totals = [total + own for total, own in zip(totals, failed, strict=True)]
    ratios = [total / totals[0] for total in totals[1:]]
    against("Clusters {:.2f}x, windows {:.2f}x".format(*ratios), "1.2x", max(ratios) <= 1.2)


def speed():
    settings = {"code": colour(1320), "model": "sd6", "p": 0.0007, "rounds": 12}
    ours = measure(decoders.auto(), built(**settings, detectors="all"), seconds=10)
    peer = measure(decoders.ldpc_bplsd(), built(**settings), seconds=30)
    print(f"auto: {ours}, {ours.ms:.1f} ms. BP-LSD on one basis: {peer}, {peer.ms:.0f} ms.")
    met = peer.ms >= 30 * ours.ms and ours.rate < peer.rate
    against(f"{peer.ms / ours.ms:.0f}x the speed", "30x, with fewer failures", met)


def watched(command, cache):
    """Seconds, and the largest resident memory in GB of the process and of any of its children."""
    began, own, children = time.perf_counter(), 0, 0
    environment = os.environ | {"HOMQEC_CACHE_DIR": cache}
    with psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                own = max(own, process.memory_info().rss)
                children = max(children, *(c.memory_info().rss for c in process.children(True)), 0)
            time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - began, own / 1e9, children / 1e9


def largest():
    header("code", "failures", "seconds", "GB, planning", "GB, a worker")
    met = True
    for code in (colour(6840), unlink(5)):
        with tempfile.TemporaryDirectory() as folder:
            config = Path(folder, "large.toml")
            config.write_text(
                f'max_shots = 1000\n[[sweep]]\ncodes = ["{code}"]\nnoise = "sd6"\np = 0.0005\n'
                'schedule = "lockstep"\n'
            )
            command = [sys.executable, "-m", "homqec", "run", config, "-o", folder]
            seconds, own, worker = watched([*command, "--workers", "2"], folder)
            point = homqec.read_stats(folder).iloc[0]
        row(
            code,
            f"{point.errors} in {point.shots}",
            f"{seconds:.0f}",
            f"{own:.1f}",
            f"{worker:.1f}",
        )
        met &= seconds <= 3600 and worker <= 4
    against("A thousand shots of each", "an hour and 4 GB a worker", met)


def schedules():
    header("code", "schedule", "depth", "fault distance of a round", "failures")
    for spec, p, shots in ((colour(1320), 0.0012, 1_000), (unlink(4), 0.0025, 500)):
        code = codes.parse(spec)
        candidates = {"each check": lockstep.searched(code, by_orbits=False)}
        if (chosen := strategies.lockstep_schedule(code)).is_symmetric:
            candidates["by orbits"] = chosen
        for name, schedule in candidates.items():
            with tempfile.TemporaryDirectory() as folder:
                table = in_lockstep(listed_checks(code), schedule.x + schedule.z, "cx", is_css=True)
                (file := Path(folder, "schedule.json")).write_text(schedule_text(table, code))
                one_round = noise.noisy_circuit(code, "sd6", p, rounds=1, schedule=file)
                case = built(code, "sd6", p, rounds=6, schedule=file, detectors="all")
            syndromes, truth = case.sample(shots)
            failed = failures(predictor(decoders.auto(), case.dem)(syndromes), truth)
            distance = circuits.fault_distance(one_round, time_limit=10)
            row(spec, name, schedule.depth, distance, f"{failed} in {shots} at p = {p}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (growth, accuracy, speed, largest, schedules)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    for name in parser.parse_args().parts or parts:
        parts[name]()
