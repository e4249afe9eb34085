import itertools

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse
from support import all_vectors, matrices

from homqec import InputError, codes, decoders, noise
from homqec.algebra import gf2
from homqec.algebra.dem import read_errors
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.model import ErrorModel


def small_circuit(p=0.004, basis="z", detectors="all"):
    settings = {"rounds": 2, "schedule": "coloring", "basis": basis, "detectors": detectors}
    return noise.noisy_circuit("khovanov_unknot(2)", "sd6", p, **settings)


def failures(decoder, circuit, count):
    shots, truth = circuit.compile_detector_sampler(seed=2).sample(count, separate_observables=True)
    predicted = decoder.from_dem(circuit.detector_error_model()).predict(shots)
    return int((predicted != truth).any(axis=1).sum())


def two_sided(seed):
    """Four errors on each side, and some of their sums, with observables that need not add up."""
    random = np.random.default_rng(seed)
    left, right = random.integers(2, size=(2, 3, 4))
    pure = np.block([[left, 0 * right], [0 * left, right]])
    mixed = pure[:, random.integers(4, size=5)] ^ pure[:, random.integers(4, 8, size=5)]
    checks = np.unique(np.hstack([pure, mixed]), axis=1)
    checks = checks[:, checks.any(axis=0)]
    count = checks.shape[1]
    return checks, random.uniform(0.01, 0.2, count), random.integers(2, size=(2, count))


@given(st.integers(0, 10**6), st.sampled_from([1, 16]))
def test_small_models_against_every_error(seed, copies):
    """Many copies are decoded in two sides, and one copy as a whole."""
    checks, priors, flips = two_sided(seed)
    weights, errors = np.log((1 - priors) / priors), all_vectors(len(priors))
    syndromes, kind = np.unique(errors @ checks.T % 2, axis=0, return_inverse=True)
    least = np.full(len(syndromes), np.inf)
    np.minimum.at(least, kind.ravel(), errors @ weights)
    checks, flips = (np.kron(np.eye(copies, dtype=int), side) for side in (checks, flips))
    syndromes = np.tile(syndromes, copies)
    decoder = decoders.ensemble().from_matrix(checks, np.tile(priors, copies), flips)
    found = decoder.decode(syndromes)
    assert np.array_equal(found @ checks.T % 2, syndromes)
    assert np.array_equal(found @ flips.T % 2, decoder.predict(syndromes))
    if copies == 1:
        assert found @ weights == pytest.approx(least, abs=0.05)


def test_it_finds_what_integer_programming_does():
    circuit = noise.noisy_circuit("steane", "sd6", 0.008, detectors="all", schedule="coloring")
    dem = circuit.detector_error_model()
    checks, _, priors = matrices(dem)
    weights, rows = np.log((1 - priors) / priors), len(checks)
    syndromes = circuit.compile_detector_sampler(seed=1).sample(25)
    found = decoders.ensemble(effort=4).from_dem(dem).decode(syndromes) @ weights
    parity = sparse.hstack([checks, -2 * sparse.identity(rows)])
    least = [
        optimize.milp(
            np.append(weights, np.zeros(rows)),
            integrality=1,
            constraints=optimize.LinearConstraint(parity, syndrome, syndrome),
        ).fun
        for syndrome in syndromes.astype(float)
    ]
    assert np.sum(found > np.array(least) + 0.01) <= 1


@pytest.mark.parametrize("basis", ["z", "x", "both"])
def test_the_sides_are_the_two_kinds_of_check(basis):
    code = "hyperbolic_color(8, 3, 48)"
    circuit = noise.noisy_circuit(
        code, "sd6", 0.001, rounds=3, basis=basis, detectors="all", schedule="coloring"
    )
    dem = circuit.detector_error_model()
    is_z = np.array([place[3] >= 3 for place in dem.get_detector_coordinates().values()])
    model = ErrorModel.of(read_errors(dem))
    sides = Sides.of(model.checks)
    assert len(set(sides.side_of_row ^ is_z)) == 1
    assert not (gf2.multiply(sides.recipes, model.checks.T) != sides.parts).nnz


@pytest.mark.parametrize("basis", ["z", "both"])
def test_answers_explain_their_shots_whatever_the_batch(basis):
    circuit = small_circuit(basis=basis)
    dem, shots = (
        circuit.detector_error_model(),
        circuit.compile_detector_sampler(seed=3).sample(300),
    )
    checks, flips, _ = matrices(dem)
    decoder = decoders.ensemble().from_dem(dem)
    errors = decoder.decode(shots)
    assert np.array_equal(errors @ checks.T % 2, shots)
    assert np.array_equal(errors @ flips.T % 2, decoder.predict(shots))
    fresh = decoders.ensemble().from_dem(dem)
    assert np.array_equal([fresh.decode(shot) for shot in shots[::-5]], errors[::-5])


@pytest.mark.slow
def test_both_bases_and_more_effort_buy_accuracy():
    code = "homological_product(steane, steane)"
    circuit, one_basis = (
        noise.noisy_circuit(code, "sd6", 0.004, rounds=2, schedule="coloring", detectors=detectors)
        for detectors in ("all", "basis")
    )
    single, default = (failures(decoders.ensemble(effort), circuit, 2000) for effort in (0, 1))
    assert default < 0.7 * single
    assert default < 0.6 * failures(decoders.bposd(10, 0.5, 60, "layered"), one_basis, 2000)


@pytest.mark.slow
def test_a_code_of_distance_nine_corrects_four_flips():
    code = codes.homological_product("steane", "steane", u=[[1, 1, 0], [0, 1, 0], [0, 0, 1]])
    checks, logicals = code.hz.toarray(), code.lz.toarray()
    errors = np.zeros((20_000, code.n), dtype=int)
    for error, flipped in zip(
        errors, itertools.islice(itertools.combinations(range(49), 4), 0, None, 10), strict=False
    ):
        error[list(flipped)] = 1
    predicted = decoders.auto().from_matrix(checks, 0.05, logicals).predict(errors @ checks.T % 2)
    assert np.array_equal(predicted, errors @ logicals.T % 2)


def test_weights_of_very_different_sizes():
    model = "error(1e-200) D0 L0\nerror(0.5) D0 D1\nerror(0.4999) D1 D2 D3\nerror(1e-9) D2 D3 L1"
    decoder = decoders.ensemble().from_dem(stim.DetectorErrorModel(model))
    assert decoder.decode([1, 0, 0, 0]).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("effort", [-1, 1e9, "high", True])
def test_a_bad_effort_is_named(effort):
    with pytest.raises(InputError, match="effort"):
        decoders.ensemble(effort)
