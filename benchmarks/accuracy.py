"""Failure rate against time on one core, for homqec's decoders and their peers.

python benchmarks/accuracy.py [--seconds S] [-o FILE.png] [FILE.stim ...]
"""

import argparse
import time

import numpy as np
from cases import built, failures, from_file, header, one_core, predictor, row
from tesseract_decoder import make_tesseract_sinter_decoders_dict

from decoders import relay_peer
from homqec import decoders
from homqec.core.binomial import interval
from homqec.core.figures import panels, save, style
from homqec.decoders.base import Compiled, pack_shots, unpack_shots
from homqec.decoders.model import ErrorModel

CASES = [
    ("khovanov_unlink(ell=3)", "sd6", 0.003),
    ("hyperbolic_color(ell=4, m=5, n=120)", "sd6", 0.002),
    ("khovanov_unlink(ell=4)", "bit_flip", 0.07),
    ("toric(d=16)", "bit_flip", 0.09),
]
MAX_SHOTS = 20_000


class RelayPeer:
    def compile_decoder_for_dem(self, *, dem):
        def build(model):
            peer = relay_peer(model)

            def decode(shots):
                corrections = peer.decode_batch(unpack_shots(shots, model.checks.shape[0]))
                return np.ascontiguousarray(pack_shots((model.observables @ corrections.T % 2).T))

            return decode

        return Compiled(ErrorModel.from_dem(dem).relevant_part(), build)


def contestants():
    return {
        "bposd, OSD-0": decoders.bposd(osd_order=0),
        "bposd": decoders.bposd(),
        "auto": decoders.auto(),
        "relay": decoders.relay(),
        "ldpc, OSD-0": decoders.ldpc_bposd(osd_order=0),
        "ldpc, sweep of 7": decoders.ldpc_bposd(),
        "ldpc, LSD": decoders.ldpc_bplsd(),
        "relay-bp": RelayPeer(),
        "Tesseract, short beam": make_tesseract_sinter_decoders_dict()["tesseract-short-beam"],
    }


def measure(predict, shots, truth, seconds):
    """Every decoder starts on the same shots, and gets as far as its time allows."""
    start, done, failed = time.perf_counter(), 0, 0
    while done < len(shots) and time.perf_counter() - start < seconds:
        part = slice(done, min(len(shots), done + max(4, done // 3)))
        failed, done = failed + failures(predict(shots[part]), truth[part]), part.stop
    return done, failed, 1e3 * (time.perf_counter() - start) / done


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--seconds", type=float, default=8, help="for each decoder and case")
    parser.add_argument("-o", default="decoder-accuracy.png")
    arguments = parser.parse_args()
    one_core()
    cases = [from_file(path) for path in arguments.files] or [built(*case) for case in CASES]
    figure, all_axes = panels(len(cases), width=5, height=3.4, across=2)
    header("case", "decoder", "shots", "failures", "ms a shot")
    for case, axes in zip(cases, all_axes, strict=True):
        shots, truth = case.sample(MAX_SHOTS)
        for index, (name, decoder) in enumerate(contestants().items()):
            done, failed, ms = measure(
                predictor(decoder, case.dem), shots, truth, arguments.seconds
            )
            row(case.name, name, done, failed, f"{ms:.3f}")
            rate, (low, high) = failed / done, interval(failed, done)
            look = style(index) | ({"markerfacecolor": "white"} if index > 3 else {})
            axes.errorbar(ms, rate, [[rate - low], [high - rate]], label=name, ls="", **look)
        axes.set(xscale="log", xlabel="milliseconds per shot", ylabel="failure rate, 95% interval")
        axes.set_ylim(0, min(axes.get_ylim()[1], 0.5))
        axes.set_title(case.name, fontsize=10)
        axes.grid(alpha=0.25)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save(figure, arguments.o)


if __name__ == "__main__":
    main()
