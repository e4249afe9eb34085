import itertools

import numpy as np
import pymatching
import pytest
import stim
from decoding import every_error, exact_gaps, trellis_gaps
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, special
from support import matrices, rank, repetition

import homqec
from homqec import decoders
from homqec.algebra.dem import error_model, read_errors
from homqec.decoders.interface.compiled import pack_shots
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.matching.gaps import CycleSearch
from homqec.decoders.matching.matchers import EdgeMatcher
from homqec.noise import noisy_circuit

BICYCLE = 'bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")'


def surface(d=5, p=0.006, rounds=None):
    names = "after_clifford_depolarization", "before_measure_flip_probability"
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=d, rounds=rounds or d, **dict.fromkeys(names, p)
    )


def decoded(circuit, spec, count):
    decoder = decoders.parse(spec)
    decoder = decoder.from_dem(error_model(circuit, decompose=decoder.wants_decomposition))
    shots, truth = circuit.compile_detector_sampler(seed=2).sample(count, separate_observables=True)
    flips, gaps = decoder.predict_with_gaps(shots)
    assert np.array_equal(flips, decoder.predict(shots))
    return decoder, shots, (flips != truth).any(axis=1), gaps


@pytest.mark.parametrize("spec", ["ensemble", "matching", "matching(correlated=True)", "auto"])
@pytest.mark.parametrize(
    "text",
    [
        repetition(7, 0.08),
        repetition(5, 0.1) + repetition(3, 0.02, 4, 1),
        repetition(5, 0.1) + "error(0.001) L0",
        repetition(5, 0.02) + "error(0.1) D4\nerror(0.01) D4 L0",
    ],
    ids=["chain", "two chains", "distance 1", "distance 2"],
)
@pytest.mark.filterwarnings("ignore:An error flips")
def test_gaps_are_the_log_odds_of_brute_force(spec, text):
    dem = stim.DetectorErrorModel(text)
    shots = np.array(list(itertools.product((0, 1), repeat=dem.num_detectors)))
    decoder = decoders.parse(spec).from_dem(dem)
    for priors in (None, read_errors(dem).probabilities):
        flips, gaps = decoder.predict_with_gaps(shots, priors=priors)
        assert gaps == pytest.approx(exact_gaps(dem, shots, flips), abs=1e-3)


@given(st.integers(0, 10**6))
def test_margins_on_any_graph_are_those_of_brute_force(seed):
    random = np.random.default_rng(seed)
    ends = {tuple(sorted(set(random.integers(6, size=2)))) for _ in range(12)}
    lines = [
        f"error({random.uniform(0.05, 0.4)}) {' '.join(f'D{d}' for d in nodes)} "
        + " ".join(f"L{index}" for index in range(2) if random.random() < 0.2)
        for nodes in sorted(ends)
    ]
    table = read_errors(stim.DetectorErrorModel("\n".join([*lines, "logical_observable L1"])))
    model, (fired, flipped, weights) = ErrorModel.of(table), every_error(table)
    shot = fired[random.integers(len(fired))]
    edges = EdgeMatcher(model).errors(pack_shots(shot[None]))
    gaps = CycleSearch(model, False)
    gaps.reweight(model.probabilities, None)
    predicted = (edges @ model.observables.T).toarray() % 2
    fits = (fired == shot).all(axis=1)
    margin = (
        weights[fits & (flipped != predicted).any(axis=1)].min(initial=np.inf) - weights[fits].min()
    )
    found = gaps.margins(edges).margins.min(initial=np.inf)
    # Beyond the lightest logical error that avoids the boundary, a margin is only bounded.
    bound = gaps._inner_weights.min(initial=np.inf)
    assert found == pytest.approx(min(margin, bound), abs=1e-3)


def test_margins_are_pymatchings_complementary_gaps():
    circuit = surface()
    parts = homqec.algebra.dem.read_parts(error_model(circuit, decompose=True))[0]
    model = ErrorModel.of(parts).relevant()
    shots = circuit.compile_detector_sampler(seed=0).sample(500)[:, model.detectors]
    forced = pymatching.Matching.from_check_matrix(
        np.vstack([model.checks.toarray(), model.observables.toarray()]), weights=model.weights
    )
    weights = [
        forced.decode_batch(np.c_[shots, np.full(len(shots), flip)], return_weights=True)[1]
        for flip in (False, True)
    ]
    gaps = CycleSearch(model, False)
    gaps.reweight(model.probabilities, None)
    margins = gaps.margins(EdgeMatcher(model).errors(pack_shots(shots))).margins.min(axis=(1, 2))
    assert np.mean(np.abs(margins - np.abs(weights[0] - weights[1])) < 1e-3) > 0.99


@pytest.mark.parametrize(
    ("circuit", "spec", "count"),
    [
        (surface, "auto", 10_000),
        (lambda: surface(3, 0.002, 150), "matching", 2_000),
        (lambda: surface(3, 0.01), "ensemble", 4_000),
        (lambda: surface(3, 0.01), "ensemble(clusters=True)", 3_000),
        (lambda: noisy_circuit("toric(5)", "bit_flip", 0.06), "matching", 3_000),
        (lambda: noisy_circuit(BICYCLE, "depolarizing", 0.06, basis="both"), "auto", 3_000),
        (lambda: noisy_circuit("toric(4)", "erasure", 0.42), "auto", 250),
        (
            lambda: noisy_circuit("toric(3)", "phenomenological", 0.018, rounds=8),
            "windowed(ensemble, 6, 2)",
            1_500,
        ),
    ],
)
@pytest.mark.slow
def test_gaps_foretell_the_failures(circuit, spec, count):
    _, _, is_wrong, gaps = decoded(circuit(), spec, count)
    assert is_wrong.sum() > 40
    assert 0.5 < is_wrong.sum() / special.expit(-gaps).sum() < 2
    assert is_wrong[gaps > np.median(gaps) + 1e-3].sum() <= 0.25 * is_wrong.sum()


WIDE = stim.Circuit.generated(
    "surface_code:rotated_memory_z", distance=9, rounds=1, before_round_data_depolarization=0.1
)
LONG = stim.Circuit.generated(
    "repetition_code:memory",
    distance=3,
    rounds=200,
    before_round_data_depolarization=0.006,
    before_measure_flip_probability=0.004,
)


@pytest.mark.parametrize(
    ("circuit", "spec", "nats"),
    [
        (WIDE, "matching", 0.8),
        (WIDE, "ensemble", 1.6),
        (LONG, "matching", 0.2),
        (LONG, "ensemble", 0.2),
    ],
    ids=["wide matching", "wide ensemble", "long matching", "long ensemble"],
)
def test_gaps_are_near_the_exact_odds(circuit, spec, nats):
    """Margins alone are 2 nats too large on the wide code, and 0.9 on the long one."""
    checks, flips, chances = matrices(dem := circuit.detector_error_model())
    shots, used = (
        circuit.compile_detector_sampler(seed=1).sample(100).astype(int),
        checks.any(axis=1),
    )
    predictions, gaps = decoders.parse(spec).from_dem(dem).predict_with_gaps(shots)
    exact = trellis_gaps(checks[used], flips, chances, shots[:, used], predictions)
    assert np.abs(gaps - exact).mean() < nats


@pytest.mark.parametrize("spec", ["ensemble", "matching"])
def test_under_erasures_a_tie_is_right_at_most_half_the_time(spec):
    """A torus, and a qubit that no check protects."""
    code = homqec.codes.toric(3)
    effects = linalg.block_diag(np.vstack([code.hz.toarray(), code.lz.toarray()]), 1)
    checks, heralds = effects[:-3], np.eye(effects.shape[1], dtype=int)
    decoder = decoders.parse(spec).from_matrix(
        np.block([[checks, 0 * checks], [heralds, heralds]]),
        1e-6,
        np.hstack([effects[-3:], 0 * effects[-3:]]),
    )
    random = np.random.default_rng(0)
    erased = random.random((40, len(heralds))) < 0.5
    shots = np.hstack([(erased * random.integers(2, size=erased.shape)) @ checks.T % 2, erased])
    classes = [2 ** (rank(effects[:, row]) - rank(checks[:, row])) for row in erased]
    assert set(classes) == {1, 2, 4, 8}
    right = special.expit(decoder.predict_with_gaps(shots)[1])
    classes = np.array(classes)
    assert np.array_equal(right > 0.999, classes == 1)
    # Of three or more tied classes a search may miss some, but it never misses them all.
    assert right[classes > 1].max() < 0.501
    if spec == "ensemble":
        assert right[classes == 2] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("spec", ["auto", "ensemble"])
def test_a_gap_does_not_depend_on_the_other_shots(spec):
    decoder, shots, _, gaps = decoded(surface(3, 0.02), spec, 200)
    assert np.array_equal(decoder.predict_with_gaps(shots[::-3])[1], gaps[::-3])
    flips, gap = decoder.predict_with_gaps(shots[7])
    assert (flips.shape, float(gap)) == ((1,), gaps[7])
    assert [array.shape for array in decoder.predict_with_gaps(shots[:0])] == [(0, 1), (0,)]


@pytest.mark.parametrize("spec", ["ensemble", "matching"])
def test_a_prediction_that_cannot_be_wrong_has_an_infinite_gap(spec):
    dem = stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.1) D0 D1")
    assert (
        decoders.parse(spec).from_dem(dem).predict_with_gaps([[0, 0], [1, 0]])[1] == np.inf
    ).all()


@pytest.mark.parametrize("spec", ["bposd", "relay", "ldpc_bposd", "windowed(bposd)"])
def test_decoders_without_gaps_say_so(spec):
    decoder = decoders.parse(spec).from_dem(stim.DetectorErrorModel(repetition(3, 0.1)))
    with pytest.raises(homqec.InputError, match=r"gives no gaps.*ensemble, matching or auto"):
        decoder.predict_with_gaps([0, 1])
