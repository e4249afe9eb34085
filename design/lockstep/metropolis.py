"""The Metropolis rule in whole numbers, so that every machine takes the same steps."""

import math

import numpy as np

from homqec.core.jit import Array, inline


def acceptance_table(temperature: float) -> Array:
    """(8,): 2^30 times the Metropolis probability of each rise in energy, in whole numbers."""
    return np.array([round(2**30 * math.exp(-rise / temperature)) for rise in range(8)])


@inline
def next_random(seed: int) -> int:
    """The 48-bit linear congruential generator of drand48. Only its high bits are good."""
    return (seed * 0x5DEECE66D + 11) & (1 << 48) - 1


@inline
def accepts(acceptance: Array, rise: int, seed: int) -> bool:
    """The Metropolis rule, with an `acceptance_table` and a fresh `seed`."""
    return rise <= 0 or (rise < len(acceptance) and seed >> 18 < acceptance[rise])
