import itertools

import numpy as np
import pymatching
import pytest
import stim
from support import repetition

import homqec
from homqec import decoders
from homqec.algebra.dem import error_model, read_errors
from homqec.noise import noisy_circuit

SPECS = ["auto", "ensemble", "matching", "matching(correlated=True)", "bposd", "ldpc_bposd"]


def chain(spec, size=5):
    checks = np.eye(size - 1, size, dtype=int) + np.eye(size - 1, size, 1, dtype=int)
    return decoders.parse(spec).from_matrix(checks, 0.1, np.eye(1, size)), checks


@pytest.mark.parametrize("spec", SPECS)
def test_each_shot_gets_the_likelier_of_its_two_explanations(spec):
    (decoder, checks), random = chain(spec), np.random.default_rng(0)
    errors, priors = random.integers(2, size=(40, 5)), random.uniform(0.01, 0.4, (40, 5))
    priors[::4, 1], priors[::5, 2] = 0.9, 0.7
    gain = (np.log((1 - priors) / priors) * (2 * errors - 1)).sum(axis=1)
    likelier, shots = errors ^ (gain > 0)[:, None], errors @ checks.T % 2
    assert np.array_equal(decoder.decode(shots, priors=priors), likelier)
    assert np.array_equal(decoder.predict(shots, priors=priors), likelier[:, :1])
    assert np.array_equal(decoder.decode(shots[3], priors=priors[3]), likelier[3])


@pytest.mark.parametrize("spec", ["ensemble", "matching", "bposd"])
def test_priors_can_rule_errors_in_and_out(spec):
    dem = stim.DetectorErrorModel("error(0) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    decoder = decoders.parse(spec).from_dem(dem)
    assert decoder.decode([1, 0]).tolist() == [0, 1, 1]
    assert decoder.decode([1, 0], priors=[0.01, 0.1, 0]).tolist() == [1, 0, 0]
    assert decoder.decode([0, 0], priors=[1, 0.1, 0.1]).tolist() == [1, 1, 1]
    assert decoder.decode([1, 0]).tolist() == [0, 1, 1]


@pytest.mark.parametrize("spec", ["ensemble", "matching"])
def test_gaps_follow_the_priors(spec):
    decoder, checks = chain(spec)
    priors = np.random.default_rng(1).uniform(0.01, 0.45, (16, 5))
    shots = np.array(list(itertools.product((0, 1), repeat=4)))
    errors = decoder.decode(shots, priors=priors).astype(int)
    exact = (np.log((1 - priors) / priors) * (1 - 2 * errors)).sum(axis=1)
    assert decoder.predict_with_gaps(shots, priors=priors)[1] == pytest.approx(exact, abs=1e-3)
    assert np.array_equal(errors @ checks.T % 2, shots)


def drifted(dem, random):
    """The model with other probabilities, and those."""
    other, priors = stim.DetectorErrorModel(), []
    for line in dem.flattened():
        if line.type == "error":
            priors.append(min(line.args_copy()[0] * random.lognormal(0, 1.5), 0.3))
            line = stim.DemInstruction("error", priors[-1:], line.targets_copy())
        other.append(line)
    return other, np.array(priors)


@pytest.mark.parametrize(
    ("code", "noise", "p", "spec"),
    [
        ("rotated_surface(3)", "sd6", 0.004, "matching(correlated=True)"),
        ("rotated_surface(3)", "sd6", 0.004, "ensemble"),
        ("rotated_surface(3)", "sd6", 0.004, "ensemble(clusters=True)"),
        ("rotated_surface(3)", "sd6", 0.004, "windowed(matching, 3, 1)"),
        ("hyperbolic_color(8, 3, 96)", "bit_flip", 0.02, "color_matching"),
        ("toric(3)", "erasure", 0.2, "matching"),
    ],
)
@pytest.mark.filterwarnings("ignore:window=")
def test_one_row_does_as_well_as_a_model_with_those_probabilities(code, noise, p, spec):
    settings = {"schedule": "lockstep", "detectors": "all"} if noise == "sd6" else {}
    decoder = decoders.parse(spec)
    circuit = noisy_circuit(code, noise, p, **settings)
    dem = error_model(circuit, decompose=decoder.wants_decomposition)
    other, priors = drifted(dem, np.random.default_rng(0))
    shots, truth, _ = other.compile_sampler(seed=0).sample(500)
    compiled = decoder.from_dem(dem)
    found, errors = (
        compiled.predict(shots, priors=priors),
        compiled.decode(shots[:50], priors=priors),
    )
    failures, expected = (
        (flips != truth).any(axis=1).sum()
        for flips in (found, decoder.from_dem(other).predict(shots))
    )
    assert 10 < failures <= 1.15 * expected + 3
    table = read_errors(dem)
    assert np.array_equal(errors @ table.detectors % 2, shots[:50])
    assert np.array_equal(errors @ table.observables % 2, found[:50])


def test_analogue_readout_is_decoded_as_by_pymatching():
    circuit = noisy_circuit("rotated_surface(3)", "phenomenological", 0.03)
    table, random = read_errors(dem := error_model(circuit)), np.random.default_rng(0)
    signals = random.normal(1, 0.6, (400, len(table)))
    priors, errors = 1 / (1 + np.exp(2 * np.abs(signals) / 0.6**2)), (signals < 0).astype(int)
    shots, truth = errors @ table.detectors % 2, errors @ table.observables % 2
    peer = [
        pymatching.Matching.from_check_matrix(
            table.detectors.T, np.log((1 - chances) / chances), faults_matrix=table.observables.T
        ).decode(shot)
        for shot, chances in zip(shots, priors, strict=True)
    ]
    for spec in ("auto", "ensemble"):
        decoder = decoders.parse(spec).from_dem(dem)
        soft, hard = (
            (decoder.predict(shots, priors=chances) != truth).sum() for chances in (priors, None)
        )
        assert soft <= (peer != truth).sum() + 2 < hard / 2


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ([0.1, 0.1], r"shape \(2,\).*3 errors"),
        (np.full((3, 3), 0.1), r"or \(2, 3\)"),
        ([0.1, 1.5, 0.1], "one is 1.5"),
        ([0.1, np.nan, 0.1], "one is nan"),
        (["a", "b", "c"], "must be numbers"),
    ],
)
def test_bad_priors_are_named(priors, message):
    decoder = decoders.auto().from_dem(stim.DetectorErrorModel(repetition(3, 0.1)))
    with pytest.raises(homqec.InputError, match=message):
        decoder.predict([[0, 1], [1, 1]], priors=priors)
