"""homqec's BP decoders beside ldpc and relay-bp: same settings, same shots, one core.

python benchmarks/decoders.py [--seconds S] [--only osd0|sweep|relay] [FILE.stim ...]
"""

import argparse
import time

import ldpc
import numpy as np
import stim
from cases import (
    STANDARD_SET,
    built,
    failures,
    from_file,
    geometric_mean,
    header,
    one_core,
    predictor,
    row,
    timed,
)

from homqec import decoders
from homqec.algebra.dem import read_errors
from homqec.decoders.interface.model import ErrorModel

MAX_SHOTS = 20_000
MIN_SHOTS = 32
# The standard set again, where every peer fails often within its time.
NOISIER = [0.085, 0.105, 0.11, 0.04, 0.005, 0.003]


def ldpc_peer(model, order):
    return ldpc.BpOsdDecoder(
        model.checks.copy(),
        error_channel=model.probabilities.tolist(),
        max_iter=30,
        bp_method="minimum_sum",
        ms_scaling_factor=0.625,
        schedule="parallel",
        osd_method="osd_cs" if order else "osd_0",
        osd_order=order,
    )


def relay_peer(model):
    import relay_bp

    ours = decoders.relay()
    return relay_bp.RelayDecoderF32(
        model.checks.copy(),
        error_priors=model.probabilities,
        alpha=ours.scaling,
        gamma0=ours.gamma0,
        pre_iter=ours.pre_iter,
        num_sets=ours.legs,
        set_max_iter=ours.leg_iter,
        gamma_dist_interval=(ours.gamma_min, ours.gamma_max),
        stop_nconv=ours.solutions,
    )


CONTESTS = {
    "osd0": (decoders.bposd(30, 0.625, 0), "ldpc", lambda model: ldpc_peer(model, 0), 12, 5),
    "sweep": (decoders.bposd(30, 0.625, 7), "ldpc", lambda model: ldpc_peer(model, 7), 30, 8),
    "relay": (decoders.relay(), "relay-bp", relay_peer, 5, 2),
}


def run_peer(peer, model, shots, seconds):
    """Decode until the time is up. Only the peer's own `decode` calls are timed."""
    syndromes = np.unpackbits(shots, axis=1, bitorder="little").take(model.detectors, axis=1)
    predictions, spent = [], 0.0
    for syndrome in syndromes:
        start = time.perf_counter()
        correction = peer.decode(syndrome)
        spent += time.perf_counter() - start
        predictions.append(np.packbits(model.observables @ correction % 2, bitorder="little"))
        if spent > seconds and len(predictions) >= MIN_SHOTS:
            break
    return np.array(predictions), spent


def contest(name, cases, seconds):
    ours, peer_name, make_peer, mean_target, least_target = CONTESTS[name]
    print(f"\n{ours.spec} against {peer_name}\n")
    header(
        "case", "shots", "ours ms", "peer ms", "ratio", "our failures", "peer failures", "set-up s"
    )
    ratios, counts = [], []
    for case in cases:
        shots, truth = case.sample(MAX_SHOTS)
        model = ErrorModel.of(read_errors(case.dem)).relevant()
        theirs, peer_time = run_peer(make_peer(model), model, shots, seconds)
        count = len(theirs)
        predict, setup_time = timed(predictor, ours, case.dem)
        predictions, our_time = timed(predict, shots[:count])
        ratios.append(peer_time / our_time)
        counts.append([failures(answers, truth[:count]) for answers in (predictions, theirs)])
        row(
            case.name,
            count,
            f"{1e3 * our_time / count:.3f}",
            f"{1e3 * peer_time / count:.2f}",
            f"{ratios[-1]:.1f}",
            *counts[-1],
            f"{setup_time:.2f}",
        )
    standard = ratios[: len(STANDARD_SET)]
    print(
        f"\nStandard set: geometric mean {geometric_mean(standard):.1f} (target {mean_target}), "
        f"least {min(standard):.1f} (target {least_target})"
    )
    print("Failures in all, ours and the peer's:", *np.sum(counts, axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--seconds", type=float, default=4, help="the peer's time for each case")
    parser.add_argument("--only", choices=CONTESTS)
    arguments = parser.parse_args()
    one_core()
    tiny = predictor(decoders.bposd(), stim.DetectorErrorModel("error(0.1) D0 L0"))
    _, loading = timed(tiny, np.ones((1, 1), dtype=np.uint8))
    print(f"Compiling or loading the kernels, excluded below: {loading:.1f} s")
    cases = [built(*case) for case in STANDARD_SET]
    cases += [built(*case[:2], p) for case, p in zip(STANDARD_SET, NOISIER, strict=True)]
    cases += [from_file(path) for path in arguments.files]
    for name in [arguments.only] if arguments.only else CONTESTS:
        contest(name, cases, arguments.seconds)


if __name__ == "__main__":
    main()
