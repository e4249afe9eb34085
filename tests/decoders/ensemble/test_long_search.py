"""The long search, on models with heavy checks."""

from functools import cache

import numpy as np
import pytest
import stim
from scipy.sparse.csgraph import connected_components
from support import heavy_bicycle, matrices

from homqec import decoders, noise
from homqec.algebra.dem import read_errors
from homqec.core.jit import kernel
from homqec.decoders.ensemble import decoder as settings
from homqec.decoders.ensemble.parted_model import PartedModel
from homqec.decoders.ensemble.plausibility import QUORUM, check_hard_decisions, doubt
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.ensemble.solver import Search
from homqec.decoders.ensemble.whole import WholeSolver
from homqec.decoders.interface.compiled import pack_shots
from homqec.decoders.interface.model import ErrorModel


@cache
def product_memory(p, rounds=2):
    code = "homological_product(steane, steane)"
    circuit = noise.noisy_circuit(
        code, "sd6", p, rounds=rounds, schedule="coloring", detectors="all"
    )
    return circuit.detector_error_model()


def model_of(dem):
    return ErrorModel.of(read_errors(dem)).relevant()


def sample(dem, shots, seed=0):
    return dem.compile_sampler(seed=seed).sample(shots, bit_packed=True)[:2]


def drawn(model, shots):
    errors = np.random.default_rng(1).random((shots, len(model.weights))) < model.probabilities
    return errors, pack_shots(errors @ model.checks.T.astype(int) % 2)


def searched_shot():
    """The whole model's parts, and the search as a hard shot left it."""
    model = model_of(product_memory(0.02))
    parted = PartedModel(model, Sides.of(model.checks, model.observables))
    solver = WholeSolver(parted.parts, 1 / 8, True, heavy=True)
    solver.solve(parted.syndromes(drawn(model, 1)[1]), both_sides=True)
    return parted.parts, solver._long


def rows(starts, entries, count):
    return [entries[starts[row] : starts[row + 1]].tolist() for row in range(count)]


def test_a_working_set_is_the_model_on_some_of_its_parts():
    whole, search = searched_shot()
    inner = search.working.parts
    count, checks = inner.part_bounds[2], whole.check_bounds[2]
    kept = search.working.whole_parts[:count]
    assert 100 < count < len(whole.weights)
    assert np.count_nonzero(kept < whole.part_bounds[1]) == inner.part_bounds[1]
    for name in ("weights", "costs", "labels"):
        assert np.array_equal(getattr(inner, name)[:count], getattr(whole, name)[kept])
    fired = rows(inner.part_starts, inner.part_checks, count)
    every = rows(whole.part_starts, whole.part_checks, len(whole.weights))
    assert fired == [every[part] for part in kept]
    by_check = [sorted(parts) for parts in rows(inner.check_starts, inner.check_parts, checks)]
    assert by_check == [[p for p in range(count) if check in fired[p]] for check in range(checks)]

    def pairs(parts, numbers):
        lengths = np.diff(parts.pair_starts[: len(numbers) + 1])
        listed = parts.pair_others, parts.pair_costs, parts.pair_errors
        others, costs, errors = (array[: lengths.sum()] for array in listed)
        return set(zip(np.repeat(numbers, lengths), numbers[others], costs, errors, strict=True))

    inside, expected = set(kept), pairs(whole, np.arange(len(whole.weights)))
    assert pairs(inner, kept) == {pair for pair in expected if set(pair[:2]) <= inside} != set()


@kernel
def _doubt(parts, beliefs, agreement, answer):
    check_hard_decisions(parts, beliefs, agreement)
    return doubt(parts, beliefs, agreement, answer)


def test_doubt_is_the_costliest_chain_of_unconfirmed_parts():
    whole, search = searched_shot()
    inner, beliefs, best = search.working.parts, search.work.beliefs, search.best
    count, slot = inner.part_bounds[2], best.weights[0].argmin()
    answer = search.working.inner_parts[best.solutions[0, slot, : best.sizes[0, slot]]]
    fires = np.zeros((count, whole.check_bounds[2]), dtype=int)
    for part, checks in enumerate(rows(inner.part_starts, inner.part_checks, count)):
        fires[part, checks] = 1
    believed = beliefs.averages[:count] < 0
    missed = (fires.T @ believed + (beliefs.syndrome < 0)) % 2
    confirms = believed & (fires @ missed == 0)
    observed = answer[whole.observed[(answer >= inner.part_bounds[1]).astype(int)]]
    doubted = observed[confirms[observed].sum(axis=1) < QUORUM]
    count, chains = connected_components(fires[doubted] @ fires[doubted].T)
    costs = (chains == np.arange(count)[:, None]) * inner.costs[doubted].astype(int)
    expected = costs.sum(axis=1).max(), (costs @ ~confirms[doubted]).min(axis=1).max()
    assert _doubt(inner, beliefs, search.agreement, answer) == expected
    assert 0 < expected[1] < expected[0]


@pytest.mark.parametrize("clusters", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_answers_explain_their_shots_whatever_else_is_in_the_batch(clusters):
    dem = product_memory(0.008)
    decoder = decoders.ensemble(effort=0.5, clusters=clusters).from_dem(dem)
    shots = dem.compile_sampler(seed=2).sample(40)[0]
    errors = decoder.decode(shots)
    assert np.array_equal(errors @ matrices(dem)[0].T % 2, shots)
    assert np.array_equal([decoder.decode(shot) for shot in shots[::-4]], errors[::-4])


@pytest.mark.slow
@pytest.mark.parametrize("clusters", [False, True])
def test_it_misses_the_faults_that_happened_less_often_than_members_do(clusters):
    model = model_of(noise.noisy_circuit(heavy_bicycle(), "bit_flip", 0.05).detector_error_model())
    errors, shots = drawn(model, 800)

    def own_failures(heavy):
        sides = Sides.of(model.checks, model.observables)
        found = Search(model, sides, 1, clusters, heavy=heavy).errors(shots).toarray()
        is_wrong = ((found ^ errors) @ model.observables.T.astype(int) % 2).any(axis=1)
        return np.count_nonzero(is_wrong & (found.sum(axis=1) > errors.sum(axis=1)))

    with_members, with_search = own_failures(False), own_failures(True)
    assert with_members >= 10
    assert with_search <= 0.75 * with_members


def test_a_shot_that_it_gave_up_on_says_so_and_has_no_gap():
    dem = noise.noisy_circuit(heavy_bicycle(), "bit_flip", 0.06).detector_error_model()
    decoder, (shots, flips) = decoders.ensemble(effort=1 / 32), sample(dem, 120)
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    predicted, gave_up = compiled.decoded(shots)
    is_wrong = (predicted != flips).any(axis=1)
    assert 5 < gave_up.sum() < 60
    assert is_wrong[gave_up].mean() > 0.5
    assert is_wrong[~gave_up].mean() < 0.1
    judged = decoder.judge(dem, compiled)(shots)
    assert np.array_equal(judged.flips, predicted)
    assert judged.gaps[gave_up].max() <= 1e-9 < np.median(judged.gaps[~gave_up])


@pytest.mark.slow
def test_a_window_that_gives_up_marks_its_shot():
    decoder = decoders.windowed("ensemble(effort=0.1)", window=6, commit=2)
    for p, least, most in ((0.0003, 0, 0), (0.02, 6, 8)):
        compiled = decoder.compile_decoder_for_dem(dem=(dem := product_memory(p, rounds=9)))
        assert least <= compiled.decoded(sample(dem, 8)[0]).gave_up.sum() <= most


def test_the_revision_rises_where_the_long_search_runs(monkeypatch):
    heavy = product_memory(0.001)
    light = stim.Circuit.generated(
        "color_code:memory_xyz", distance=5, rounds=3, before_round_data_depolarization=0.01
    ).detector_error_model()
    assert decoders.auto().revision(heavy) == decoders.windowed().revision(heavy) == 2
    assert decoders.ensemble(effort=0).revision(heavy) == decoders.ensemble().revision(light) == 0
    assert not decoders.ensemble().compile_decoder_for_dem(dem=light).may_give_up
    monkeypatch.setattr(settings, "MOST_SEARCHED", 10)  # As if too large to read.
    assert [decoders.ensemble().revision(dem) for dem in (heavy, light)] == [2, 1]
