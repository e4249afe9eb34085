"""What independent chains say together: an interval, or why they give none."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from homqec.core.jit import Array
from homqec.experiments.rare.chains import Arrival
from homqec.experiments.rare.ladder import Ladder
from homqec.experiments.store.rare_curves import RareRate

PRECISION = 0.2  # Without a budget, sampling goes on until both ends are this near to the rate.

_RESAMPLES = 2_000
_TAIL = 0.0125  # Chains are skewed: with the usual 0.025, intervals hold the truth 93% of the time.
_MOST_SCATTER = 0.9  # The chains' standard deviation over their mean.
_FEWEST_INDEPENDENT = 6
_MISSED, _MAJOR = 2.5, 0.15  # By what factor, and what share of the rate is then at stake.
_MINOR = 0.02  # Walkers that carry less of the rate cannot spoil it.


def looseness(found: RareRate) -> float:
    """How far the interval reaches from the rate, relative to it."""
    if found.rate is None or found.low is None or found.high is None:
        return math.inf
    reach = max(found.high - found.rate, found.rate - found.low)
    return reach / found.rate if found.rate else math.inf if reach > 1e-250 else 0


def mean_with_interval(values: Array, samples: int) -> tuple[float, float, float]:
    """The wider ends of Student's interval for the log of the mean and of a bootstrap-t interval.

    Chains err upwards rarely and far, and the second reaches further up when they show it.
    `samples` is how many sets stand behind the values, which bounds what agreement can prove.
    """
    mean = float(values.mean())
    values, root = values / mean, np.sqrt(len(values))
    error = values.std(ddof=1) / root
    redrawn = np.random.default_rng(0).choice(values, (_RESAMPLES, len(values)))
    t = (redrawn.mean(axis=1) - 1) / (redrawn.std(axis=1, ddof=1) / root).clip(
        min=error / 10 + 1e-300
    )
    reach = special.stdtrit(len(values) - 1, 1 - _TAIL) * error + 4 / samples
    below, above = np.quantile(t, [1 - _TAIL, _TAIL]) * error
    low, high = np.exp(-max(reach, below)), max(np.exp(reach), 1 - above)
    return mean, float(mean * low), float(min(mean * high, 1))


def independent_walkers(chains: Sequence[Arrival]) -> float:
    """How many a chain is worth: its walkers' variance over that between the chains' means.

    Walkers that are copies of a few, or that are confined to a chain's own kinds of failure, give a
    small number even where the rates happen to agree.
    """
    alive = [chain for chain in chains if chain.centre]
    if len(alive) < 2:
        return 0
    between = float(np.var([chain.centre for chain in alive], axis=0, ddof=1).mean())
    within = float(np.mean([chain.scatter for chain in alive]))
    return within / between if between > 1e-12 else np.inf


def most_missed(chains: Sequence[Arrival], ladder: Ladder) -> float:
    """Relative to the rate: the cores' relatives, as far as the chains miss the cores."""
    unwalked = sum(chain.cores_direct - chain.cores_walked for chain in chains)
    return max(unwalked, 0) / sum(chain.rate for chain in chains) * (1 / ladder.least_hold - 1)


def objection(chains: Sequence[Arrival], ladder: Ladder) -> tuple[str, str] | None:
    """A status and a reason, if these chains are not to be trusted."""
    rates = np.array([chain.rate for chain in chains])
    if not rates.any():
        return "no_failures", "No set of faults was seen to fail, however strong the noise."
    if np.std(rates / rates.mean(), ddof=1) > _MOST_SCATTER:
        return "chains_disagree", (
            f"The {len(chains)} chains disagree: one holds {rates.max() / rates.sum():.0%} of "
            "their sum, so the failures that matter most are seldom found."
        )
    shares = [(chain.lone, chain.cores_direct, chain.cores_walked) for chain in chains]
    lone, direct, walked = np.sum(shares, axis=0) / rates.sum()
    # The walkers miss as much of the cores' relatives as they miss of the cores.
    if direct > _MISSED * walked and (direct - walked) * (1 / ladder.hold - 1) > _MAJOR:
        return "chains_disagree", (
            "Chains from the likeliest logical errors disagree with those from strong noise, which "
            f"miss a kind of failure with a rate of at least {direct * rates.mean():.0e}."
        )
    worth = independent_walkers(chains)
    if len(ladder.factors) > 1 and 1 - lone - direct > _MINOR and worth < _FEWEST_INDEPENDENT:
        return "not_mixed", (
            f"The chains have not mixed: each is worth {worth:.1f} independent failures, where "
            f"{_FEWEST_INDEPENDENT} are needed, and keeps to kinds of its own."
        )
    return None
