"""Shots and problems for the tests of decoders."""

import itertools

import numpy as np
import stim
from scipy import special

from homqec import decoders
from homqec.algebra.dem import error_model, read_errors


def predictions(spec, dem, shots):
    compiled = decoders.parse(spec).compile_decoder_for_dem(dem=dem)
    return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)


def sampled(circuit, count):
    sampler = circuit.compile_detector_sampler(seed=1)
    return sampler.sample(count, separate_observables=True, bit_packed=True)


def failures(circuit, count, *specs):
    shots, truth = sampled(circuit, count)
    models = (error_model(circuit, decompose=spec.startswith("matching")) for spec in specs)
    return [
        int((predictions(spec, dem, shots) != truth).any(axis=1).sum())
        for spec, dem in zip(specs, models, strict=True)
    ]


def random_problem(seed, count=60):
    """A model with an observable for each error, so that predictions are whole corrections."""
    random = np.random.default_rng(seed)
    columns = sorted({tuple(sorted(random.choice(24, 3, replace=False))) for _ in range(70)})
    rates = random.uniform(0.02, 0.12, len(columns))
    lines = (
        f"error({p}) {' '.join(f'D{d}' for d in column)} L{e}"
        for e, (p, column) in enumerate(zip(rates, columns, strict=True))
    )
    checks = np.array([np.isin(np.arange(24), column) for column in columns], dtype=np.uint8).T
    syndromes = (random.random((count, len(rates))) < rates) @ checks.T % 2
    return stim.DetectorErrorModel("\n".join([*lines, "detector D23"])), checks, rates, syndromes


def corrections(spec, dem, syndromes):
    packed = predictions(spec, dem, np.packbits(syndromes, axis=1, bitorder="little"))
    return np.unpackbits(packed, axis=1, count=dem.num_observables, bitorder="little")


def every_error(table):
    """The syndrome, the flips and the weight of each set of a small model's errors."""
    sets = np.array(list(itertools.product((0, 1), repeat=len(table))))
    p = table.probabilities
    return sets @ table.detectors % 2, sets @ table.observables % 2, sets @ np.log((1 - p) / p)


def exact_gaps(dem, shots, flips):
    fired, flipped, weights = every_error(read_errors(dem))
    gaps = []
    for shot, predicted in zip(shots, flips, strict=True):
        fits, agrees = (fired == shot).all(axis=1), (flipped == predicted).all(axis=1)
        right, wrong = (special.logsumexp(-weights[fits & kept]) for kept in (agrees, ~agrees))
        gaps.append(right - wrong)
    return gaps


def trellis_gaps(checks, flips, chances, shots, predictions):
    """Exact for one observable, in time exponential only in the detectors that are open at once."""
    order = np.argsort(checks.argmax(axis=0), kind="stable")
    effects = np.vstack([flips, checks])[:, order]
    last = [np.flatnonzero(row).max() for row in effects]
    # The odds of each shot, with an axis for each row that the errors so far have left open.
    odds, rows = np.ones((len(shots), 2)) * [1, 0], [0]
    for error, p in enumerate(chances[order]):
        flipped = np.flatnonzero(effects[:, error]).tolist()
        for row in sorted(set(flipped) - set(rows)):
            odds, rows = np.stack([odds, 0 * odds], axis=-1), [*rows, row]
        odds = (1 - p) * odds + p * np.flip(odds, [1 + rows.index(row) for row in flipped])
        for row in (row for row in flipped if row and last[row] == error):
            odds = np.moveaxis(odds, 1 + rows.index(row), 1)[range(len(shots)), shots[:, row - 1]]
            rows.remove(row)
    return np.log(odds[:, 0] / odds[:, 1]) * (1 - 2.0 * predictions[:, 0])
