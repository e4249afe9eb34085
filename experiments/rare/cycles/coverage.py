"""Whether the cycles that were found are also drawn as often as they matter.

Cycles are drawn by a product over their classes, which can be far from their share of the failures:
it favours short ones, and those of odd length by a factor of 1 / √p. In a model of unlike parts, a
part that causes most failures may then never be drawn, and no scatter shows it.
"""

import numpy as np
from scipy import special

from homqec.algebra import gf2
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.library import FoundCycles, space_and_library
from homqec.experiments.rare.cycles.proposal import Proposal
from homqec.experiments.rare.cycles.tuning import Tuning
from homqec.experiments.rare.shared.ideal_decoder import log_failure_chances
from homqec.experiments.rare.shared.model import SMALLEST_FAULT_RATE, decoded_model

_SIGNS = 512  # Random splits of each cycle, which give its chance to about a tenth.
_FEWEST_DRAWS = 100  # For a kind that had the whole rate, and in proportion for a smaller one.


def seldom_drawn(
    job: Job, found: FoundCycles, tuning: Tuning, shots: int, seed: tuple[int, ...]
) -> float:
    """The failures of the found cycles that `shots` draw too seldom, over those of the others."""
    with decoded_model(job) as model, space_and_library(found) as (space, library):
        cycles = found.matrix(len(space.classes))
        cycles = cycles[gf2.distinct_rows(cycles)[0]]
        rates = (space.classes.faults @ model.rates).clip(min=SMALLEST_FAULT_RATE)
        failure_shares = special.softmax(
            log_failure_chances(cycles, rates, _SIGNS, np.random.default_rng(seed))
        )
        draw_shares = special.softmax(
            Proposal(space, library, model.rates, tuning.settings).log_tau(cycles)
        )
        is_seldom = shots * draw_shares < _FEWEST_DRAWS * failure_shares
        return float(
            failure_shares[is_seldom].sum() / max(failure_shares[~is_seldom].sum(), 1e-300)
        )
