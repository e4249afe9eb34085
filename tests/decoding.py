"""Shots and problems for the tests of decoders."""

import numpy as np
import stim

from homqec import decoders
from homqec.algebra.dem import error_model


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
