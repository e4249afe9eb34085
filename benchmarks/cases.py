"""The standard set of decoding problems, and what the benchmarks share."""

import math
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import stim

from homqec import noise
from homqec.algebra.dem import error_model

STANDARD_SET = [
    ("khovanov_unlink(ell=4)", "bit_flip", 0.04),
    ("khovanov_unknot(ell=4)", "bit_flip", 0.05),
    ("toric(d=16)", "bit_flip", 0.09),
    ("hyperbolic_color(ell=4, m=5, n=1320)", "bit_flip", 0.02),
    ("khovanov_unlink(ell=3)", "sd6", 0.001),
    ("hyperbolic_color(ell=4, m=5, n=120)", "sd6", 0.001),
]


@dataclass
class Case:
    name: str
    circuit: stim.Circuit
    published: float | None = None

    def __post_init__(self):
        self.dem = self.circuit.detector_error_model(approximate_disjoint_errors=True)

    def sample(self, shots, seed=1):
        sampler = self.circuit.compile_detector_sampler(seed=seed)
        return sampler.sample(shots, separate_observables=True, bit_packed=True)


def built(code, model, p, schedule="lockstep", **options):
    """A decoder's problem stays the same when the search for circuits improves."""
    circuit = noise.noisy_circuit(code, model, p, schedule=schedule, **options)
    return Case(f"{code} {model} {p:g}", circuit)


def from_file(argument):
    """FILE.stim, or FILE.stim:RATE with a published failure rate per shot."""
    path, ending, rate = argument.rpartition(".stim")
    published = float(rate.lstrip(":")) if rate else None
    return Case(Path(path).name, stim.Circuit.from_file(path + ending), published)


def one_core():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def timed(function, *args, **kwargs):
    start = time.perf_counter()
    result = function(*args, **kwargs)
    return result, time.perf_counter() - start


def peak_megabytes():
    """This process's peak resident memory, on Linux."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def _with_peak(function, *args):
    return function(*args), peak_megabytes()


def in_fresh_process(function, *args):
    """The result, and the peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *args).result()


def predictor(decoder, dem):
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    return lambda shots: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)


def failures(predictions, truth):
    return int(np.any(predictions != truth, axis=1).sum())


@dataclass
class Tally:
    shots: int = 0
    failures: int = 0
    seconds: float = 0.0

    @property
    def rate(self):
        return self.failures / self.shots

    @property
    def ms(self):
        return 1e3 * self.seconds / self.shots

    def __str__(self):
        return f"{self.rate:.2e} ({self.failures:,} in {self.shots:,})"


def measure(decoder, case, seconds, enough=400, seed=11):
    """Decode one stream of shots until `enough` fail or the time is up. Only decoding is timed."""
    split = getattr(decoder, "wants_decomposition", False)
    predict = predictor(decoder, error_model(case.circuit, decompose=split))
    tally, shots, truth = Tally(), [], []
    while tally.failures < enough and tally.seconds < seconds:
        if not len(shots):
            shots, truth = case.sample(1 << 15, seed + tally.shots)
        size = min(max(4, tally.shots // 2), 4096, len(shots))
        predictions, spent = timed(predict, shots[:size])
        tally.shots, tally.seconds = tally.shots + size, tally.seconds + spent
        tally.failures += failures(predictions, truth[:size])
        shots, truth = shots[size:], truth[size:]
    return tally


def against(figure, target, met):
    print(f"\n{figure} (target: {target}): {'met' if met else 'MISSED'}\n", flush=True)


def geometric_mean(values):
    return math.exp(sum(map(math.log, values)) / len(values))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))
