"""Shots as a real device would give them, and as people then misread them."""

import numpy as np
from scipy import sparse

from homqec.algebra.dem import read_errors


def device_shots(dem, shots, seed, factor=1, spread=1, leakage=0, stray=0):
    """Detectors and observables, with every rate off by `factor` and each detector's by up to
    `spread` either way. Leakage randomises a dozen neighbouring detectors, and `stray` events
    strike single ones; each adds that share to the events.
    """
    random, errors = np.random.default_rng(seed), read_errors(dem)
    fired, count = errors.detectors.astype(float), dem.num_detectors
    local = spread ** random.uniform(-1, 1, count)
    chances = errors.probabilities * factor * (fired @ local) / fired.getnnz(axis=1).clip(1)
    which = np.repeat(np.arange(len(chances)), random.poisson(shots * chances))
    entries = np.ones(len(which)), (random.integers(shots, size=len(which)), which)
    happened = sparse.csr_matrix(entries, shape=(shots, len(chances)))
    events, flips = (
        (happened @ own).toarray() % 2 > 0 for own in (errors.detectors, errors.observables)
    )
    total, joint = events.sum(), fired.T @ sparse.diags(chances) @ fired
    leaks = random.multinomial(int(leakage * total / 6), local / local.sum())
    for detector in np.flatnonzero(leaks):
        near = np.argsort(-(joint[detector] @ joint).toarray()[0])[:12]
        struck = random.integers(shots, size=(leaks[detector], 1))
        events[struck, near] ^= random.random((len(struck), len(near))) < 0.5
    events ^= random.random(events.shape) < np.minimum(stray * events.mean(axis=0), 0.3)
    return events, flips


def b8(*parts, order="little"):
    return np.packbits(np.hstack(parts), axis=1, bitorder=order).tobytes()


def ptb64(bits):
    blocks = bits[: len(bits) // 64 * 64].reshape(-1, 64, bits.shape[1]).swapaxes(1, 2)
    return np.packbits(blocks, axis=2, bitorder="little").tobytes()


def _inverted(events):
    return events ^ (np.arange(events.shape[1]) == events.shape[1] // 2)


def _shuffled(events):
    return events[:, np.random.default_rng(0).permutation(events.shape[1])]


def _half(events):
    return events & (np.arange(events.shape[1]) < events.shape[1] // 2)


# From detectors and flips to a file's bytes; its stated packing and flips; words of the cause.
MISTAKES = {
    "bit order": (lambda d, f: b8(d, order="big"), "b8", "none", "bit order"),
    "reversed": (lambda d, f: b8(d[:, ::-1]), "b8", "none", "bit order"),
    "flips first": (lambda d, f: b8(f, d), "b8", "last", "begins with its true flips"),
    "two more bytes": (lambda d, f: b8(d, np.zeros((len(d), 16), bool)), "b8", "none", "width"),
    "a byte a bit": (lambda d, f: d.tobytes(), "b8", "none", "whole byte"),
    "no flips": (lambda d, f: ptb64(d), "ptb64", "last", "no true flips"),
    "unstated flips": (lambda d, f: ptb64(np.c_[d, f]), "ptb64", "none", "ends with its true"),
    "ptb64 as b8": (lambda d, f: ptb64(d), "b8", "none", "is ptb64"),
    "inverted": (lambda d, f: b8(_inverted(d)), "b8", "none", "inverted"),
    "shuffled": (lambda d, f: b8(_shuffled(d)), "b8", "none", "another order"),
    "fewer rounds": (lambda d, f: b8(_half(d)), "b8", "none", "smaller circuit"),
}
