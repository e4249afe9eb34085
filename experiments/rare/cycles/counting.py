"""Tasks that sample directly: single faults, and amplified noise with a look at its failures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.library import FoundCycles, space_and_library
from homqec.experiments.rare.cycles.proposal import Proposal
from homqec.experiments.rare.cycles.tuning import Tuning
from homqec.experiments.rare.shared.amplification import NoiseProbe, amplified
from homqec.experiments.rare.shared.fault_sets import as_matrix, is_filled
from homqec.experiments.rare.shared.model import DecodedModel, decoded_model
from homqec.experiments.rare.shared.stripping import strip

_MOST_TRIED_SINGLY, _GROUPS_OF_FAULTS = 80_000, 8_000
_INFINITE_LOG = 1e4  # JSON cannot hold infinity.


@dataclass(frozen=True)
class ModelSize:
    faults: int
    observables: int

    @property
    def group_size(self) -> int:
        """In the search for malignant faults, where a shot for each costs the size's square."""
        return self.faults // _GROUPS_OF_FAULTS if self.faults > _MOST_TRIED_SINGLY else 1

    @property
    def malignant_search_shots(self) -> int:
        return self.faults // self.group_size


@dataclass(frozen=True)
class ExaminedFailure:
    """A counted failure, stripped of faults that it does not need."""

    faults: int
    needed_faults: int  # Of those, at least.
    log_weight: float  # log(Z / Σ k): what it would weigh as a sample, without amplification.


@dataclass(frozen=True)
class DirectCount:
    shots: int
    failures: int
    examined: tuple[ExaminedFailure, ...]  # The first of the failures.
    shots_decoded: int  # With those that stripping took.


def model_size(job: Job) -> ModelSize:
    with decoded_model(job) as model:
        return ModelSize(len(model.rates), model.observable_count)


def malignant_faults(job: Job, share: slice, group_size: int) -> tuple[int, ...]:
    with decoded_model(job) as model:
        return model.malignant_faults(share, group_size)


def probe(job: Job, factor: float, shots: int, seed: tuple[int, ...]) -> NoiseProbe:
    with decoded_model(job) as model:
        random = np.random.default_rng(seed)
        return NoiseProbe.of(model, amplified(model.rates, factor), shots, random)


def _examine(
    model: DecodedModel,
    proposal: Proposal,
    tuning: Tuning,
    malignant: tuple[int, ...],
    sets: Array,
    enough: float,
    random: np.random.Generator,
) -> Iterator[ExaminedFailure]:
    # In the order of time, the faults that a failure needs are close together.
    sets[:, 1:] = np.sort(np.where(is_filled(sets), sets[:, 1:], len(model.rates) - 1), axis=1)
    needed = strip(model, sets, enough)
    has_malignant = as_matrix(sets, len(model.rates))[:, malignant].getnnz(1)
    for index, residual in enumerate(proposal.residuals.cycles(sets, model.decode(sets))):
        reachable = proposal.reachable(residual, tuning.reach_steps, random)
        log_weight = tuning.log_z - proposal.log_sum_k(sets[index], reachable, random)
        # A shot with a malignant fault is sampled apart, and so is never out of reach.
        log_weight = -_INFINITE_LOG if has_malignant[index] else min(log_weight, _INFINITE_LOG)
        yield ExaminedFailure(int(sets[index, 0]), int(needed[index]), log_weight)


def count(
    job: Job,
    found: FoundCycles,
    tuning: Tuning,
    factor: float,
    malignant: tuple[int, ...],
    shots: int,
    most_examined: int,
    negligible_rate: float,
    seed: tuple[int, ...],
) -> DirectCount:
    """Count failures with every fault `factor` times as likely, and examine the first of them.

    One is stripped until it needs so many faults that, without the factor, its rate is negligible.
    """
    with decoded_model(job) as model, space_and_library(job, found) as (space, library):
        random, decoded_before = np.random.default_rng(seed), model.shots_decoded
        failures = model.draw_failures(amplified(model.rates, factor), shots, random)
        examined: tuple[ExaminedFailure, ...] = ()
        if len(failures):
            sets, enough = failures[:most_examined].copy(), math.inf
            if negligible_rate and factor > 1:
                enough = max(math.log(len(failures) / shots / negligible_rate, factor), 1)
            proposal = Proposal(space, library, tuning.settings)
            examined = tuple(_examine(model, proposal, tuning, malignant, sets, enough, random))
        return DirectCount(shots, len(failures), examined, model.shots_decoded - decoded_before)
