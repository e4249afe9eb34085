"""The workers' main task: proposing shots, decoding them, and weighing the failures."""

from dataclasses import dataclass, replace

import numpy as np

from homqec.algebra import gf2
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.library import FoundCycles, space_and_library
from homqec.experiments.rare.cycles.proposal import Proposal
from homqec.experiments.rare.cycles.thinning import worth_weighing
from homqec.experiments.rare.cycles.tuning import FailureFeatures, Tuning
from homqec.experiments.rare.shared.model import DecodedModel, decoded_model
from homqec.experiments.rare.shared.unions import UnionSampler

_GROUPS = 4  # Independent estimates from a task.

# Shots that are proposed for each that is decoded. A slow decoder has small batches, and gets more.
_THINNING_IF_MATCHING, _LEAST_THINNING, _MOST_THINNING, _PROPOSED_PER_BATCH = 2, 4, 6, 8_000
_LEAST_WALK = 1 / 8  # Of `Tuning.reach_steps`, by each group.
_SPARE_ROOM = 48  # Times the cycles that a group is expected to keep.


@dataclass(frozen=True)
class GroupEstimates:
    """One task's result."""

    rates: tuple[float, ...]  # For each group, of failures,
    flips: tuple[float, ...]  # and of wrong observables in a shot.
    failures: int  # Those with a weight above 0.
    shots_decoded: int
    is_truncated: bool  # Whether an excursion was stopped short, which lowers the rate.
    features: FailureFeatures
    fewest_faults: int | None = None


def thinning_factor(job: Job) -> int:
    if job.decompose:
        return _THINNING_IF_MATCHING
    return int(np.clip(_PROPOSED_PER_BATCH // job.largest_batch, _LEAST_THINNING, _MOST_THINNING))


def _sample_malignant(
    model: DecodedModel, malignant: UnionSampler, shots: int, random: np.random.Generator
) -> tuple[float, float]:
    """The rate and the flips from the shots that hold a malignant fault."""
    sets, weights = malignant.draw(shots, random)
    flips = model.flips(sets)
    return float(weights @ (flips > 0) / shots), float(weights @ flips / shots)


def _sample_cycles(
    model: DecodedModel,
    proposal: Proposal,
    tuning: Tuning,
    malignant: UnionSampler | None,
    shots: int,
    thinning: int,
    random: np.random.Generator,
) -> GroupEstimates:
    """From the shots that hold no malignant fault."""
    cycles_per_group = thinning * shots // _GROUPS
    # A few long excursions may hold most of the weight, and a small task must meet them too.
    stride = max(tuning.stride, int(_LEAST_WALK * tuning.reach_steps / max(cycles_per_group, 1)))
    excursions = max(round(cycles_per_group * stride / tuning.mean_excursion), 1)
    room = _SPARE_ROOM * cycles_per_group
    groups = [proposal.excursions(excursions, stride, room, random) for _ in range(_GROUPS)]
    cycles = np.concatenate([group.cycles for group in groups])
    group_of_cycle = np.repeat(np.arange(_GROUPS), [len(group.cycles) for group in groups])

    # A long excursion carries more of the weight, and so gets more shots.
    proposed = proposal.shots(cycles, max(len(cycles) / thinning, 1), random)
    decodings = model.decode(proposed.sets)
    flips = gf2.row_weights(decodings.wrong_observables)
    failed = np.flatnonzero(flips * (malignant.ways(proposed.sets) == 0) if malignant else flips)
    fewest_faults = min(proposed.sets[failed, 0].tolist(), default=None)
    failures = proposed[failed]
    if thinning <= _LEAST_THINNING:  # The decoder is quick, so weighing costs more than decoding.
        failures, kept = worth_weighing(failures, random)
        failed = failed[kept]

    their_cycles = cycles[failures.cycle_numbers]
    residuals = proposal.residuals.cycles(failures.sets, decodings[failed])
    log_weights = proposal.log_weights(failures.sets, their_cycles, residuals, random)
    log_weights = log_weights + failures.log_weights + proposal.log_library_weight
    weights = np.exp(log_weights) * stride / excursions
    their_groups = group_of_cycle[failures.cycle_numbers]
    features = proposal.features(failures.sets, their_cycles) @ weights / (weights.sum() or 1)
    return GroupEstimates(
        rates=tuple(np.bincount(their_groups, weights, _GROUPS).tolist()),
        flips=tuple(np.bincount(their_groups, weights * flips[failed], _GROUPS).tolist()),
        failures=int(np.count_nonzero(weights)),
        shots_decoded=len(flips),
        is_truncated=any(group.is_truncated for group in groups),
        features=FailureFeatures(*features.tolist()),
        fewest_faults=fewest_faults,
    )


def sample(
    job: Job,
    found: FoundCycles,
    tuning: Tuning,
    malignant: tuple[int, ...],
    shots: int,
    seed: tuple[int, ...],
) -> GroupEstimates:
    """Decode `shots` on average. If there are malignant faults, half of them go to those."""
    with decoded_model(job) as model, space_and_library(found) as (space, library):
        random, proposal = (
            np.random.default_rng(seed),
            Proposal(space, library, model.rates, tuning.settings),
        )
        thinning = thinning_factor(job)
        if not malignant:
            return _sample_cycles(model, proposal, tuning, None, shots, thinning, random)
        union, half = UnionSampler([(fault,) for fault in malignant], proposal.rates), shots // 2
        others = _sample_cycles(model, proposal, tuning, union, half, thinning, random)
        added = [_sample_malignant(model, union, half // _GROUPS, random) for _ in others.rates]
        rates, flips = np.add(np.transpose(added), [others.rates, others.flips]).tolist()
        return replace(
            others,
            rates=tuple(rates),
            flips=tuple(flips),
            failures=others.failures + half,
            shots_decoded=others.shots_decoded + half,
            fewest_faults=1,
        )
