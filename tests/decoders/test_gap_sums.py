"""Gaps over many independent blocks, under priors, and of shots that no error explains."""

import itertools

import numpy as np
import pytest
import stim
from decoding import exact_gaps
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from support import matrices

from homqec import decoders

SPECS = ["matching", "matching(correlated=True)", "ensemble", "ensemble(clusters=True)"]


def chains(lengths, chances, observables, ring=False):
    """Repetition codes, each of which flips a list of observables."""
    lines, first = [], 0
    for length, p, flipped in zip(lengths, chances, observables, strict=True):
        detectors = [f"D{first + i}" for i in range(length - 1 + ring)]
        ends = [detectors[-1], *detectors] if ring else ["", *detectors, ""]
        flips = [" ".join(f"L{index}" for index in flipped)] + [""] * length
        lines += [f"error({p}) {ends[i]} {ends[i + 1]} {flips[i]}" for i in range(length)]
        first += len(detectors)
    return stim.DetectorErrorModel("\n".join(lines))


def sample(dem, lengths, count):
    """Shots, of which the first is empty; and for each block, the chance that it has flipped."""
    checks, _, chances = matrices(dem)
    errors = np.random.default_rng(0).random((count, len(chances))) < chances
    errors[0] = False
    starts = np.cumsum([0, *lengths[:-1]])
    for_complement = np.add.reduceat(special.logit(chances) * (1 - 2 * errors), starts, axis=1)
    return errors @ checks.T % 2, special.expit(for_complement * (1 - 2 * errors[:, starts]))


def closed_form(flipped, predictions):
    """Block i flips observable i modulo their number."""
    count, log_right = predictions.shape[1], 0
    for index in range(count):
        odd = np.zeros(len(flipped))
        for chance in flipped[:, index::count].T:
            odd = odd * (1 - chance) + chance * (1 - odd)
        log_right += np.where(predictions[:, index], np.log(odd), np.log1p(-odd))
    return log_right - np.log(-np.expm1(log_right))


@pytest.mark.parametrize(
    ("spec", "observables"),
    [("matching", 70), ("auto", 1), ("ensemble", 70), ("ensemble(clusters=True)", 1)],
)
def test_seventy_repetition_codes_on_the_empty_syndrome(spec, observables):
    dem = chains([5] * 70, [0.1] * 70, [[block % observables] for block in range(70)])
    _, gap = decoders.parse(spec).from_dem(dem).predict_with_gaps(np.zeros(280, dtype=int))
    assert gap == pytest.approx(np.log(9**5 / 70), abs=2e-3)  # 6.74


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(
    ("lengths", "observables", "ring"),
    [([5] * 12, 12, False), ([1, 2, 3, 4, 9, 2] * 2, 3, False), ([11, 3, 4, 8] * 2, 1, True)],
)
@pytest.mark.filterwarnings("ignore:An error flips")
def test_any_syndrome_of_many_blocks_has_the_closed_form(spec, lengths, observables, ring):
    chances = np.random.default_rng(1).uniform(0.03, 0.15, len(lengths))
    dem = chains(lengths, chances, [[i % observables] for i in range(len(lengths))], ring)
    shots, flipped = sample(dem, lengths, 40)
    decoder = decoders.parse(spec).from_dem(dem)
    predictions, gaps = decoder.predict_with_gaps(shots)
    assert np.array_equal(predictions, decoder.predict(shots))
    assert gaps == pytest.approx(closed_form(flipped, predictions), abs=2e-3)


@pytest.mark.parametrize("inner", ["matching", "ensemble"])
@pytest.mark.filterwarnings("ignore:window=")
def test_windows_have_the_closed_form(inner):
    dem = chains([5] * 12, [0.1] * 12, [[block] for block in range(12)])
    dem += stim.DetectorErrorModel("".join(f"detector({d // 4}) D{d}\n" for d in range(48)))
    decoder = decoders.windowed(inner, 4, 2)
    assert type(decoder.compile_decoder_for_dem(dem=dem)).__name__ == "Sliding"
    shots, flipped = sample(dem, [5] * 12, 40)
    predictions, gaps = decoder.from_dem(dem).predict_with_gaps(shots)
    assert gaps == pytest.approx(closed_form(flipped, predictions), abs=2e-3)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["matching", "ensemble"]))
@pytest.mark.filterwarnings("ignore:An error flips")
def test_blocks_that_flip_any_sets_of_observables_against_brute_force(seed, spec):
    random = np.random.default_rng(seed)
    flips = [np.flatnonzero(random.integers(1, 8) >> np.arange(3) & 1) for _ in range(4)]
    lengths = [3, *random.integers(1, 4, size=3)]
    dem = chains(lengths, random.uniform(0.05, 0.4, 4), flips)
    shots = sample(dem, lengths, 8)[0]
    predictions, gaps = decoders.parse(spec).from_dem(dem).predict_with_gaps(shots)
    assert gaps == pytest.approx(exact_gaps(dem, shots, predictions), abs=2e-3)


@pytest.mark.parametrize("spec", ["matching", "ensemble"])
def test_gaps_beyond_the_range_of_a_float_add_up(spec):
    dem = chains([9] * 6, [1e-60] * 6, [[0]] * 6)
    _, gap = decoders.parse(spec).from_dem(dem).predict_with_gaps(np.zeros(48, dtype=int))
    assert gap == pytest.approx(540 * np.log(10) - np.log(6), abs=2e-3)


@pytest.mark.parametrize("spec", ["matching", "ensemble"])
@pytest.mark.parametrize("observables", [1, 150])
def test_blocks_that_rare_errors_join_add_up_too(spec, observables):
    """They are one component, whose sum is approximate."""
    dem = chains([5] * 150, [0.1] * 150, [[block % observables] for block in range(150)])
    links = (f"error(1e-9) D{4 * block + 1} D{4 * block + 5}\n" for block in range(149))
    dem += stim.DetectorErrorModel("".join(links))
    _, gap = decoders.parse(spec).from_dem(dem).predict_with_gaps(np.zeros(600, dtype=int))
    assert gap == pytest.approx(np.log(9**5 / 150), abs=0.05)


def with_chances(dem, priors):
    errors = (line for line in dem.flattened() if line.type == "error")
    other = stim.DetectorErrorModel()
    for line, p in zip(errors, priors, strict=True):
        other.append("error", p, line.targets_copy())
    other.append("detector", [], [stim.target_relative_detector_id(dem.num_detectors - 1)])
    return other


TWINS = stim.DetectorErrorModel("error(1e-6) D0 L0\nerror(0.1) D0 D1\nerror(0.2) D1\nerror(0.1) D0")
SURFACE = stim.Circuit.generated(
    "surface_code:rotated_memory_z", distance=7, rounds=1, before_round_data_depolarization=0.001
).detector_error_model(decompose_errors=True)


@pytest.mark.parametrize("spec", SPECS)
def test_priors_that_swap_twins_give_the_gaps_of_that_model(spec):
    decoder = decoders.parse(spec).from_dem(TWINS)
    shots = np.array(list(itertools.product((0, 1), repeat=2)))
    swapped, usual = [0.1, 0.1, 0.2, 1e-6], [1e-6, 0.1, 0.2, 0.1]
    for priors in (usual, swapped, usual, swapped):
        model = decoders.parse(spec).from_dem(with_chances(TWINS, priors))
        flips, gaps = decoder.predict_with_gaps(shots, priors=priors)
        expected_flips, expected = model.predict_with_gaps(shots)
        assert np.array_equal(flips, expected_flips)
        assert gaps == pytest.approx(expected, abs=2e-3)
    assert gaps == pytest.approx(exact_gaps(with_chances(TWINS, swapped), shots, flips), abs=2e-3)
    assert gaps[0] == pytest.approx(np.log(9 * 9 * 4), abs=2e-3)  # 5.78


@pytest.mark.parametrize("spec", ["matching", "ensemble"])
def test_priors_far_from_the_model_give_the_gaps_of_theirs(spec):
    """At distance 7 a margin is worth less than its nats, by how much depending on the chances."""
    decoder = decoders.parse(spec).from_dem(SURFACE)
    for p in (0.05, 1e-6):
        priors = np.full(SURFACE.num_errors, p)
        other = with_chances(SURFACE, priors)
        quiet = np.zeros((1, SURFACE.num_detectors), dtype=int)
        model = decoders.parse(spec).from_dem(other)
        gaps = decoder.predict_with_gaps(quiet, priors=priors)[1]
        assert gaps == pytest.approx(model.predict_with_gaps(quiet)[1], abs=0.1)


# D2 is in no error; D3 and D4 fire together; D5 always fires; and D6 has only an impossible error.
PARTIAL = """
    error(0.1) D0 L0
    error(0.1) D0 D1
    error(0.1) D3 D4
    error(1) D5
    error(0) D6
    detector D2
"""


@pytest.mark.parametrize("spec", ["matching", *SPECS[2:], "auto", "windowed(ensemble, 2, 1)"])
@pytest.mark.filterwarnings("ignore:window=")
def test_a_shot_that_no_error_explains_has_no_gap(spec):
    decoder = decoders.parse(spec).from_dem(stim.DetectorErrorModel(PARTIAL))
    shots = np.array(list(itertools.product((0, 1), repeat=7)))
    fits = (shots[:, 2] == 0) & (shots[:, 3] == shots[:, 4])
    as_modelled = fits & (shots[:, 5] == 1) & (shots[:, 6] == 0)
    for priors, is_explained in (
        (None, as_modelled),
        ([0.1, 0.1, 0.1, 1, 0], as_modelled),
        (0.1, fits),
    ):
        gaps = decoder.predict_with_gaps(shots, priors=priors)[1]
        assert np.array_equal(gaps, np.where(is_explained, np.inf, 0))


@pytest.mark.parametrize("spec", ["matching", "ensemble", "auto"])
@pytest.mark.parametrize(
    ("text", "shot"),
    [
        ("detector D1\nlogical_observable L0", [0, 1]),
        ("error(0.1) D0 D1 ^ D2 D3 L0", [1, 1, 0, 0]),
        ("error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D0 D2", [1, 0, 0]),
    ],
    ids=["noiseless", "half an error", "odd in a ring"],
)
def test_other_shots_that_no_error_explains(spec, text, shot):
    decoder = decoders.parse(spec).from_dem(stim.DetectorErrorModel(text))
    for priors in (None, 0.2):
        empty, gap = decoder.predict_with_gaps([0 * np.array(shot), shot], priors=priors)[1]
        assert (empty > 4, gap) == (True, 0)
