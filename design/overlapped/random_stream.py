"""Random numbers for kernels, from a state of one word, so that every machine draws the same."""

import numpy as np

from homqec.core.jit import Array, inline, signed


@inline
def random_below(stream: Array, count: int) -> int:
    """Uniform in range(count), for a count under 2^32, by Steele, Lea and Flood's SplitMix.

    `stream` is uint64 (1,): the seed at first, and advanced by each call.
    """
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    word = (stream[0] ^ stream[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return signed((word >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))
