"""Likely logical errors of a model, from a short search by BP-OSD."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from homqec import decoders
from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots
from homqec.decoders.interface.model import ErrorModel

# Both were chosen by hand, and not fitted.
_SEARCHES = 12
_JITTER = 0.3  # Of the rates' logarithms, so that a repeated search finds another error.


def logical_errors(faults: Errors, rates: Array, random: np.random.Generator) -> Iterator[Array]:
    """Sets of faults that fire no detector and flip an observable, or a random sum of them.

    That observable becomes one more detector, and BP-OSD decodes a shot in which it alone fires.
    """
    count = faults.observables.shape[1]
    sums = np.eye(count) if count <= _SEARCHES else random.integers(2, size=(_SEARCHES, count))
    for search in range(_SEARCHES):
        flips_sum = gf2.multiply(faults.observables, gf2.mod2(sums[search % len(sums)][:, None]))
        jitter = _JITTER if search >= len(sums) else 0
        chances = rates * np.exp(random.normal(0, jitter, len(rates)))
        checks = sparse.hstack([faults.detectors, flips_sum], format="csr")
        model = ErrorModel.of(Errors(checks, faults.observables, chances.clip(max=0.4)))
        shot = pack_shots(np.arange(checks.shape[1])[None] == checks.shape[1] - 1)
        yield Compiled(model, decoders.bposd().solver_for).errors(shot, len(rates)).indices


def distance_bound(faults: Errors) -> int:
    """The fewest faults in a logical error that the search finds."""
    found = logical_errors(faults, np.full(len(faults), 0.01), np.random.default_rng(0))
    return min(filter(None, map(len, found)), default=len(faults))
