import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from homqec.algebra import gf2
from homqec.experiments.plan.single import plan_single
from homqec.experiments.rare.cycles import library, sampling, search
from homqec.experiments.rare.cycles.injection import Injection, inject, posterior_weights
from homqec.experiments.rare.cycles.library import CycleLibrary, FoundCycles
from homqec.experiments.rare.cycles.proposal import Proposal, ProposalSettings
from homqec.experiments.rare.cycles.space import CycleSpace, find_cycles
from homqec.experiments.rare.cycles.symmetries import SideDetectors
from homqec.experiments.rare.cycles.tables import as_rows
from homqec.experiments.rare.cycles.tuning import Tuning, TuningTarget, tune
from homqec.experiments.rare.shared.fault_sets import as_matrix, draw

BICYCLE = 'bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")'


def job_of(code, noise, p, **settings):
    return plan_single(code, "auto", {"noise": noise, "p": p, **settings}).points[0].job


def test_walks_weigh_every_cycle_as_brute_force_does(monkeypatch):
    monkeypatch.setattr(library, "_MOST_NEIGHBOURS", 3)
    job = job_of("toric(3)", "bit_flip", 0.02)
    cycle_space = CycleSpace(job)
    found_cycles = FoundCycles(job, find_cycles(job, 32, (0,)), [])
    proposal = Proposal(
        cycle_space,
        CycleLibrary(cycle_space, found_cycles),
        cycle_space.rates,
        ProposalSettings(1, 0.1),
    )
    basis = gf2.null_space(cycle_space.classes.detectors.T.tocsr()).toarray()
    every = np.array(list(itertools.product((0, 1), repeat=len(basis)))) @ basis % 2
    logical = every[(every @ cycle_space.classes.observables % 2).any(axis=1)].sum(axis=1)
    weights = (2 * math.sqrt(cycle_space.rates[0]) * math.exp(-0.1)) ** logical
    walked = proposal.excursions(200_000, 5, 10**6, np.random.default_rng(0))
    total = math.exp(proposal.log_library_weight) * walked.lengths.mean()
    assert walked.lengths.mean() > 1.3
    assert total == pytest.approx(weights.sum(), rel=0.02, abs=0)
    assert walked.cycles[:, 0].mean() == pytest.approx(
        weights @ logical / weights.sum(), rel=0.02, abs=0
    )


def test_weights_undo_the_faults_that_a_cycle_adds():
    job = job_of("rotated_surface(3)", "sd6", 0.01, schedule="lockstep", detectors="all")
    cycle_space, random = CycleSpace(job), np.random.default_rng(0)
    injection = Injection.of(cycle_space.classes, cycle_space.faults, cycle_space.rates, 0.4)
    cycle, count = find_cycles(job, 1, (0,))[0], 20_000
    rows = as_rows(gf2.from_supports([cycle] * count, len(cycle_space.classes)), 8)
    sets = np.pad(draw(cycle_space.rates, count, random), ((0, 0), (0, 16)))
    found = inject(cycle_space.loops, injection, injection.sqrt_rates / 2, 0.0, rows, sets, random)
    ones = np.ones(len(cycle_space.classes))
    weights = np.exp(found[0]) / [
        posterior_weights(injection, ones, shot)[cycle].prod() for shot in sets
    ]
    assert np.ptp(found[0]) > 1
    assert weights.mean() == pytest.approx(1, rel=0.05, abs=0)
    seen = weights @ as_matrix(sets, len(cycle_space.rates)) / count
    assert seen.sum() == pytest.approx(cycle_space.rates.sum(), rel=0.05, abs=0)


@pytest.mark.parametrize("basis", ["z", "both"])
def test_the_library_holds_logical_cycles_and_their_images(basis):
    job = job_of(BICYCLE, "sd6", 0.001, schedule="lockstep", rounds=4, basis=basis)
    cycle_space = CycleSpace(job)
    classes, found_cycles = cycle_space.classes, find_cycles(job, 1, (0,))
    found = CycleLibrary(cycle_space, FoundCycles(job, found_cycles, [])).matrix
    assert len(np.unique(classes.side)) == (2 if basis == "both" else 1)
    assert SideDetectors(classes, classes.side[0]).period == 36
    assert not gf2.multiply(found, classes.detectors).nnz
    assert gf2.row_weights(gf2.multiply(found, classes.observables)).all()
    # The code has 84 lightest logical operators of each type, and they occur in every round.
    assert np.count_nonzero(gf2.row_weights(found) == 6) >= 4 * 84 > len(found_cycles)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_searched_cycles_are_logical_and_loops_are_not(seed):
    random = np.random.default_rng(seed)
    lines = [
        f"error(0.01) {' '.join(f'D{d}' for d in np.flatnonzero(column))} {'L0' * int(flips)}"
        for column, flips in zip(random.random((14, 6)) < 0.4, random.random(14) < 0.3, strict=True)
        if column.any()
    ]
    Path("a.dem").write_text("\n".join([*lines, "error(0.01) D0 L0"]))
    cycle_space = CycleSpace(plan_single("a.dem", "bposd", {}).points[0].job)
    classes = cycle_space.classes
    seeds = search.logical_cycles(classes, cycle_space.class_rates, 1, random)
    loops = search.find_loops(classes, cycle_space.class_rates)
    assert not gf2.multiply(seeds, classes.detectors).nnz
    assert gf2.row_weights(gf2.multiply(seeds, classes.observables)).all()
    assert gf2.multiply(loops, classes.detectors).nnz == 0
    assert gf2.multiply(loops, classes.observables).nnz == 0


@pytest.mark.parametrize(
    ("decoder", "least", "most"), [("matching", 0.85, 1), ("matching(correlated=True)", 0.2, 0.7)]
)
def test_a_pilot_learns_whether_the_decoder_uses_the_other_side(decoder, least, most):
    settings = {"noise": "sd6", "p": 5e-4, "schedule": "lockstep", "detectors": "all"}
    job = plan_single("rotated_surface(5)", decoder, settings).points[0].job
    found_cycles = FoundCycles(job, find_cycles(job, 4, (0,)), [])
    tuning = tune(job, found_cycles, TuningTarget(), (0,))
    tasks = [sampling.sample(job, found_cycles, tuning, (), 400, (seed,)) for seed in range(4)]
    assert (
        least
        <= TuningTarget()
        .updated([(sum(task.rates), task.features) for task in tasks])
        .two_sided_factor
        <= most
    )


def test_a_task_whose_walks_keep_nothing_counts_as_nothing():
    job = job_of("toric(3)", "bit_flip", 0.001)
    found_cycles = FoundCycles(job, find_cycles(job, 1, (0,)), [])
    tuning = Tuning(ProposalSettings(1, 0), 10**9, 10, 10**12, 0)
    assert sampling.sample(job, found_cycles, tuning, (), 64, (0,)).rates == (0, 0, 0, 0)
