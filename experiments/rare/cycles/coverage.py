"""Whether the cycles that were found are also drawn as often as they matter.

Cycles are drawn by a product over their classes, which can be far from their share of the failures:
it favours short ones, and those of odd length by a factor of 1 / √p. In a model of unlike parts, a
part that causes most failures may then never be drawn, and no scatter shows it.
"""

import numpy as np
from scipy import special

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.library import FoundCycles, space_and_library
from homqec.experiments.rare.cycles.proposal import Proposal
from homqec.experiments.rare.cycles.tuning import Tuning

_SIGNS = 512  # Random splits of each cycle, which give its chance to about a tenth.
_FEWEST_DRAWS = 100  # For a kind that had the whole rate, and in proportion for a smaller one.


def log_failure_chances(cycles: gf2.Matrix, rates: Array, random: np.random.Generator) -> Array:
    """For each cycle, the log of the chance that an ideal decoder fails on it alone.

    With chances p, q = 1 - p and random signs s over its classes, that chance is
    Π 2√(pq) times the mean of exp(-|Σ s log(q / p)| / 2) / 2.
    """
    used = np.unique(cycles.indices)
    cycles, chances = cycles[:, used], -np.expm1(-2 * rates[used]) / 2
    log_odds = np.log1p(-chances) - np.log(chances)
    total = np.full(cycles.shape[0], -np.inf)
    for _ in range(_SIGNS):
        margins = cycles @ (log_odds * random.choice([-1, 1], len(used)))
        total = np.logaddexp(total, -np.abs(margins) / 2)
    log_overlaps = cycles @ (np.log(4 * chances * (1 - chances)) / 2)
    return np.asarray(log_overlaps + total - np.log(2 * _SIGNS))


def seldom_drawn(
    job: Job, found: FoundCycles, tuning: Tuning, shots: int, seed: tuple[int, ...]
) -> float:
    """The failures of the found cycles that `shots` draw too seldom, over those of the others."""
    with space_and_library(job, found) as (space, library):
        cycles = found.matrix(len(space.classes))
        cycles = cycles[gf2.distinct_rows(cycles)[0]]
        rates = (space.classes.faults @ space.rates).clip(min=space.class_rates)
        failure_shares = special.softmax(
            log_failure_chances(cycles, rates, np.random.default_rng(seed))
        )
        draw_shares = special.softmax(Proposal(space, library, tuning.settings).log_tau(cycles))
        is_seldom = shots * draw_shares < _FEWEST_DRAWS * failure_shares
        return float(
            failure_shares[is_seldom].sum() / max(failure_shares[~is_seldom].sum(), 1e-300)
        )
