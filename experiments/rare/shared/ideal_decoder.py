"""How often even an ideal decoder takes one part of a logical error for the other.

No decoder fails less often: told every fault outside that error, it would still have this choice.
"""

from dataclasses import replace

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.experiments.rare.shared.blocks import Blocks

_FLOOR_SAMPLES = 4_096
FLOOR_ERROR = 0.05  # Relative: two standard errors at that number, for an error of 21 faults.


def log_failure_chances(
    cycles: gf2.Matrix, rates: Array, samples: int, random: np.random.Generator
) -> Array:
    """For each cycle, the log of the chance that an ideal decoder fails on it alone.

    With chances p, q = 1 - p and random signs s over its entries, that chance is
    Π 2√(pq) times the mean of exp(-|Σ s log(q / p)| / 2) / 2. `samples` of s give that mean.
    """
    used = np.unique(cycles.indices)
    cycles, chances = cycles[:, used], -np.expm1(-2 * rates[used]) / 2
    log_odds = np.log1p(-chances) - np.log(chances)
    total = np.full(cycles.shape[0], -np.inf)
    for _ in range(samples):
        margins = cycles @ (log_odds * random.choice([-1, 1], len(used)))
        total = np.logaddexp(total, -np.abs(margins) / 2)
    log_overlaps = cycles @ (np.log(4 * chances * (1 - chances)) / 2)
    return np.asarray(log_overlaps + total - np.log(2 * samples))


def failure_floor(faults: Errors, rates: Array) -> float:
    """A lower bound on any decoder's rate, from one logical error in each block; 0 for one block.

    Blocks fail independently, and a shot fails at least whenever just one of them does.
    """
    if len(blocks := Blocks(replace(faults, probabilities=rates))) < 2:
        return 0
    random = np.random.default_rng(0)
    errors = blocks.missing_from(gf2.identity(len(rates))[:0], random)
    errors = errors[np.flatnonzero(errors @ (rates == 0).astype(int) == 0)]
    total = np.exp(log_failure_chances(errors, rates, _FLOOR_SAMPLES, random)).sum()
    return float(max(total * (1 - total), 0))
