"""Many sets of faults in one array, which kernels can change in place.

Such an array is int32, of the shape (sets, 1 + capacity). A row holds its set's size and then its
faults, in any order and with repeats. Whatever follows them is padding.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array


def row_length(rates: Array) -> int:
    """Room for ten standard deviations more faults than this noise gives a shot."""
    return int(rates.sum() + 10 * math.sqrt(rates.sum())) + 32


def is_filled(sets: Array) -> Array:
    """Which entries of `sets[:, 1:]` are faults and not padding."""
    return np.asarray(np.arange(sets.shape[1] - 1) < sets[:, :1])


def from_lists(faults: Sequence[Sequence[int] | Array], spare: int) -> Array:
    """A row for each list. Rows are `spare` entries longer than the longest list."""
    sets = np.zeros((len(faults), spare + max(map(len, faults), default=0)), dtype=np.int32)
    sets[:, 0] = list(map(len, faults))
    sets[:, 1:][is_filled(sets)] = np.concatenate([[], *faults])
    return sets


def draw(rates: Array, shots: int, random: np.random.Generator) -> Array:
    """Independent shots of the noise with these Poisson rates."""
    sets, cumulative = np.zeros((shots, row_length(rates)), dtype=np.int32), np.cumsum(rates)
    sets[:, 0] = sizes = random.poisson(rates.sum(), shots)
    uniform = random.random(sizes.sum()) * cumulative[-1:]
    sets[:, 1:][is_filled(sets)] = np.searchsorted(cumulative, uniform, "right")
    return sets


def as_matrix(sets: Array, width: int) -> gf2.Matrix:
    """(sets, width): how often each set holds each fault."""
    filled = is_filled(sets)
    entries = np.ones(filled.sum(), dtype=np.int32), (np.nonzero(filled)[0], sets[:, 1:][filled])
    return sparse.csr_matrix(entries, shape=(len(sets), width))


def sums_over(sets: Array, values: Array) -> Array:
    """For each set, the sum of its faults' `values`."""
    return np.asarray((values[sets[:, 1:]] * is_filled(sets)).sum(axis=1))
