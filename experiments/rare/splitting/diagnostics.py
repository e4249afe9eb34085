"""Whether independent chains can be trusted, and how much they may miss."""

from collections.abc import Sequence

import numpy as np

from homqec.experiments.rare.splitting.chains import ChainResult
from homqec.experiments.rare.splitting.levels import Levels

_MOST_SCATTER = 0.9  # The chains' standard deviation over their mean.
_FEWEST_EFFECTIVE_PARTICLES = 6
_MOST_UNDERCOUNT = 2.5  # The factor by which the particles may miss the known failing sets,
_MOST_MISSED = 0.15  # unless their unlisted relatives are less than this share of the rate.
_NEGLIGIBLE_SHARE = 0.02  # Particles that carry less of the rate cannot spoil it.


def effective_particles(chains: Sequence[ChainResult]) -> float:
    """A chain's effective sample size: the variance within chains over that between their means.

    Particles that are copies of a few, or that keep to one chain's kinds of failure, give a small
    number even where the chains' rates happen to agree.
    """
    alive = [chain for chain in chains if chain.projection_means]
    if len(alive) < 2:
        return 0
    between = float(np.var([chain.projection_means for chain in alive], axis=0, ddof=1).mean())
    within = float(np.mean([chain.projection_variance for chain in alive]))
    return within / between if between > 1e-12 else np.inf


def missed_share(chains: Sequence[ChainResult], coverage: float) -> float:
    """Of the rate. Particles miss as much of the known sets' relatives as they do of those sets."""
    undercount = sum(chain.known_rate - chain.known_rate_by_particles for chain in chains)
    return max(undercount, 0) / sum(chain.rate for chain in chains) * (1 / coverage - 1)


def objection(chains: Sequence[ChainResult], levels: Levels) -> tuple[str, str] | None:
    """A status and a reason, if these chains give no rate."""
    rates = np.array([chain.rate for chain in chains])
    if not rates.any():
        return "no_failures", "No set of faults was seen to fail, however strong the noise."
    if np.std(rates / rates.mean(), ddof=1) > _MOST_SCATTER:
        return "chains_disagree", (
            f"The {len(chains)} chains disagree: one holds {rates.max() / rates.sum():.0%} of "
            "their sum, so the failures that matter most are seldom found."
        )
    parts = [(c.malignant_rate, c.known_rate, c.known_rate_by_particles) for c in chains]
    malignant_share, known_share, share_by_particles = np.sum(parts, axis=0) / rates.sum()
    is_undercounted = known_share > _MOST_UNDERCOUNT * share_by_particles
    if is_undercounted and missed_share(chains, levels.known.coverage) > _MOST_MISSED:
        return "chains_disagree", (
            "Chains from the likeliest logical errors disagree with those from strong noise, which "
            f"miss a kind of failure with a rate of at least {known_share * rates.mean():.0e}."
        )
    effective = effective_particles(chains)
    particles_matter = 1 - malignant_share - known_share > _NEGLIGIBLE_SHARE
    if len(levels.factors) > 1 and particles_matter and effective < _FEWEST_EFFECTIVE_PARTICLES:
        return "not_mixed", (
            f"The chains have not mixed: each is worth {effective:.1f} independent failures, where "
            f"{_FEWEST_EFFECTIVE_PARTICLES} are needed, and keeps to kinds of its own."
        )
    return None
