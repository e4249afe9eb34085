"""Random numbers for kernels, from a state of one word, so that every machine draws the same."""

import numpy as np

from homqec.core.jit import Array, inline, signed


def new_state(seed: int) -> Array:
    return np.array([seed], dtype=np.uint64)


@inline
def below(state: Array, count: int) -> int:
    """Steele, Lea and Flood's SplitMix, scaled to a count under 2^32."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    word = (state[0] ^ state[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return signed((word >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))
