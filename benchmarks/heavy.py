"""The default decoder on heavy checks, beside release 0.3.0's and a peer. `ensemble.py` runs it.

The long search was tuned on other shots of [[132,30,12]], [[576,292,8]], [[300,60,14]], [[60,12,6]]
and the products of Steane codes. The two bicycle codes of weight 10 took no part.
"""

import hashlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from cases import Tally, against, built, failures, geometric_mean, header, predictor, row, timed
from heavy_cases import KHOVANOV_454, PLAIN_343, STEANE_49, STEANE_343, memory

from homqec import decoders
from homqec.algebra.binomial import interval
from homqec.algebra.dem import read_errors

ENOUGH, NO_LIMIT = 100, 10**9


class Release:
    """Runs `count_failures.py` under some Python. Counts in the folder `kept` are not repeated."""

    def __init__(self, python=sys.executable, kept=None):
        self._python, self._kept = python, kept

    def run(self, mode, case, *numbers):
        with tempfile.TemporaryDirectory() as folder:
            case.circuit.to_file(path := Path(folder, "circuit.stim"))
            script = Path(__file__).with_name("count_failures.py")
            command = [self._python, script, mode, path, *map(str, numbers)]
            return json.loads(subprocess.check_output(command, cwd=folder))

    def kept_at(self, mode, case, *numbers):
        digest = hashlib.sha256(repr((mode, str(case.circuit), numbers)).encode()).hexdigest()
        return self._kept and Path(self._kept, f"{digest[:16]}.json")

    def counted(self, mode, case, *numbers):
        """The result, and whether it is of this run."""
        path = self.kept_at(mode, case, *numbers)
        if path and path.exists():
            return json.loads(path.read_text()), False
        found = self.run(mode, case, *numbers)
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(found))
        return found, True


def before_and_after(earlier, case):
    """On the same shots. The earlier release is always timed in this run, if on fewer of them."""
    counts, is_fresh = earlier.counted("timed", case, NO_LIMIT, ENOUGH)
    old = Tally(*counts)
    if not is_fresh:
        old.seconds = (
            Tally(*earlier.run("timed", case, old.shots // 64, NO_LIMIT)).ms * old.shots / 1e3
        )
    new = Tally(*Release().run("timed", case, old.shots, NO_LIMIT))
    ratios = new.rate / old.rate, new.ms / old.ms
    row(case.name, old, new.failures, f"{ratios[0]:.2f}", f"{old.ms:.3g}", f"{new.ms:.3g}")
    return ratios


def _compared(earlier, cases):
    header("circuit", "0.3.0", "failures now", "ratio", "0.3.0 ms", "ms")
    return zip(*[before_and_after(earlier, case) for case in cases], strict=True)


def heavy_circuits(earlier, cases):
    rates, times = _compared(earlier, cases)
    mean = geometric_mean(rates)
    against(f"{mean:.2f} times the failures, as a geometric mean", "0.25", mean <= 0.25)
    against(f"At worst {max(times):.2f} times the time", "2", max(times) <= 2)


def light_circuits(earlier, cases):
    rates, times = _compared(earlier, cases)
    against(f"At worst {max(rates):.2f} times the failures", "1", max(rates) <= 1)
    mean = geometric_mean(times)
    against(f"{mean:.2f} times the time, as a geometric mean", "1", mean <= 1)


def _shares(earlier, case, shots):
    """The ratio of the failures, and the share that is provably the decoder's now."""
    old, new = earlier.counted("blamed", case, shots)[0], Release().run("blamed", case, shots)
    low, high = interval(new[2], new[1])
    header("problem", "shots", "0.3.0: its own, of its failures", "now", "share now, 95%")
    row(case.name, shots, *(f"{own} of {n}" for _, n, own in (old, new)), f"{low:.2f}-{high:.2f}")
    return new[1] / old[1], new[2] / max(new[1], 1)


def products(earlier):
    for code, shots in (STEANE_343, 3_500), (PLAIN_343, 3_500):
        ratio, share = _shares(earlier, built(code, "bit_flip", 0.08), shots)
        against(f"{ratio:.2f} times the failures", "1/3", ratio <= 1 / 3)
        against(f"The decoder's share is {share:.2f}", "under 0.5", share < 0.5)
    share = _shares(earlier, memory("[[49,1,9]]", STEANE_49, 0.003, 9), 4_000)[1]
    against(f"The decoder's share is {share:.2f}", "under 0.5", share < 0.5)


def khovanov(earlier, circuit_shots):
    """At a p where about 1% of shots fail. Under `sd6` 0.3.0 takes over half a second a shot."""
    problems = [(built(KHOVANOV_454, "bit_flip", 0.059), 10_000)]
    if circuit_shots:
        problems.append((memory("[[454,16,16]]", KHOVANOV_454, 0.0032, 4), circuit_shots))
    for case, shots in problems:
        ratio, share = _shares(earlier, case, shots)
        figure = f"{ratio:.2f} times the failures, and a share of {share:.2f}"
        against(figure, "0.5, or under 0.25", ratio <= 0.5 or share < 0.25)


def _relay_bp(dem):
    """With the settings of Müller et al. for five solutions."""
    import relay_bp

    errors = read_errors(dem)
    decoder = relay_bp.RelayDecoderF32(
        errors.detectors.T.tocsr(),
        error_priors=errors.probabilities,
        gamma0=0.125,
        pre_iter=80,
        num_sets=300,
        set_max_iter=60,
        gamma_dist_interval=(-0.24, 0.66),
        stop_nconv=5,
    )
    return lambda fired: decoder.decode_batch(fired) @ errors.observables % 2


def _ldpc(dem):
    predict = predictor(decoders.ldpc_bposd(max_iter=30, scaling=0.625, osd_order=0), dem)
    return lambda fired: _unpacked(predict(np.packbits(fired, 1, "little")), dem.num_observables)


def _tesseract(dem):
    """With the short beam of Aghababaie Beni et al."""
    from tesseract_decoder import tesseract, utils

    orders = utils.build_det_orders(dem, 16)
    config = tesseract.TesseractConfig(
        dem, det_beam=15, beam_climbing=True, pqlimit=200_000, det_orders=orders
    )
    return config.compile_decoder().decode_batch


def _unpacked(packed, count):
    return np.unpackbits(packed, axis=1, count=count, bitorder="little")


def beside_peers(case, seconds):
    """Each peer has so many seconds; ours then decodes the same shots, with the same model.

    That has the detectors of one basis: with both, ldpc takes most of a minute for one shot.
    """
    packed, flips = case.sample(4096, seed=12)
    fired, truth = (
        _unpacked(packed, case.dem.num_detectors),
        _unpacked(flips, case.dem.num_observables),
    )
    ours = predictor(decoders.auto(), case.dem)
    header(case.name, "shots", "its failures", "ours", "its ms", "our ms")
    for name, build in ("ldpc", _ldpc), ("relay-bp", _relay_bp), ("Tesseract", _tesseract):
        predict, peer = build(case.dem), Tally()
        while peer.seconds < seconds and peer.shots < len(fired):
            shot = slice(peer.shots, peer.shots + 1)
            found, spent = timed(predict, fired[shot])
            peer = Tally(
                shot.stop, peer.failures + failures(found, truth[shot]), peer.seconds + spent
            )
        found, spent = timed(ours, packed[: peer.shots])
        own = Tally(peer.shots, failures(found, flips[: peer.shots]), spent)
        row(name, peer.shots, peer.failures, own.failures, f"{peer.ms:.0f}", f"{own.ms:.1f}")
