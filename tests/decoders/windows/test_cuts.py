"""Coordinates are a hint: windows are cut only where the errors show that they can be."""

import warnings
from functools import cache

import numpy as np
import pytest
import stim
from rewriting import Shots, assert_same_rate

from homqec import decoders, noise
from homqec.algebra.dem import error_model, read_folded
from homqec.decoders.windows.timeline import timelines

MATCHING, ENSEMBLE = decoders.matching(), decoders.ensemble()
WINDOWS, SHORT_WINDOWS = decoders.windowed("matching"), decoders.windowed("matching", 8, 4)


def generated(kind, distance, rounds, p):
    rates = {"after_clifford_depolarization": p, "before_measure_flip_probability": p}
    circuit = stim.Circuit.generated(kind, distance=distance, rounds=rounds, **rates)
    return error_model(circuit, decompose=True)


@cache
def memory():
    shots = Shots.of(generated("surface_code:rotated_memory_z", 3, 80, 0.003), 600)
    return shots, shots.failed(MATCHING)


PLACES = {
    "staggered": lambda n, x, y, t: [x, y, 100 * t + x + 5 * y],
    "staggered in fractions": lambda n, x, y, t: [x, y, t + x / 100 + y / 10],
    "scaled up": lambda n, x, y, t: [x, y, 1000 * t],
    "scaled down": lambda n, x, y, t: [x, y, t / 50],
    "reversed": lambda n, x, y, t: [x, y, -t],
    "time first": lambda n, x, y, t: [t, y, x],
    "time that wraps": lambda n, x, y, t: [x, y, t % 30],
    "no time": lambda n, x, y, t: [x, y],
    "running numbers": lambda n, x, y, t: [n],
    "some missing": lambda n, x, y, t: [x, y, t] if n % 7 else [],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shuffled", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PLACES)
def test_windows_follow_the_errors_whatever_the_coordinates(name, shuffled):
    shots, whole = memory()
    shots = shots.placed(lambda number, coordinates: PLACES[name](number, *coordinates))
    shots = shots.renumbered() if shuffled else shots
    assert WINDOWS.choose(shots.dem).window < 80
    assert_same_rate(whole, shots.failed(WINDOWS))


@pytest.mark.parametrize("targets", ["D{} D{}", "D{} ^ D{}"])
def test_a_few_wide_errors_are_never_cut(targets):
    chain = [f"error(0.01) D{i}\nerror(0.01) D{i} D{i + 1}\ndetector({i}) D{i}" for i in range(200)]
    logical = [f"error(0.001) D{i} L0" for i in range(200)]
    wide = [f"error(0.3) {targets.format(i, i + 45)} L0" for i in (20, 130)]
    dem = stim.DetectorErrorModel("\n".join([*chain, *logical, *wide, "detector(200) D200"]))
    timeline = next(timelines(dem, read_folded(dem, split=True)))
    rounds = np.searchsorted(timeline.bounds, timeline.places, side="right")
    assert max(rounds[65] - rounds[20], rounds[175] - rounds[130]) <= timeline.span == 1
    shots, inner = Shots.of(dem, 1000), decoders.matching(correlated="^" in targets)
    assert_same_rate(shots.failed(inner), shots.failed(decoders.windowed(inner, 8, 4)))


@cache
def long_in_space():
    return Shots.of(generated("repetition_code:memory", 121, 2, 0.16), 600)


def test_a_space_axis_is_not_taken_for_time():
    shots = long_in_space().placed(lambda _, coordinates: coordinates[:1]).renumbered()
    assert np.array_equal(shots.failed(WINDOWS), shots.failed(MATCHING))
    with pytest.warns(UserWarning, match="too short for this model"):
        assert shots.failed(SHORT_WINDOWS).sum() > shots.failed(MATCHING).sum() + 15


def strip(length, width, periodic):
    """Flips of three neighbours, whose only logical errors run the whole length."""
    lines = []
    for x in range(length if periodic else length + 1):
        for y in range(width):
            places = (x - 1, y), (x, y), (x, (y + 1) % width)
            fired = [a % length * width + b for a, b in places if periodic or 0 <= a < length]
            flips = " ".join(f"D{detector}" for detector in fired)
            lines.append(f"error(0.05) {flips}{' L0' if x == 0 else ''}")
    lines += [f"detector({n // width}, {n % width}) D{n}" for n in range(length * width)]
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.parametrize("periodic", [False, True])
def test_auto_keeps_a_long_code_whole(periodic):
    dem = strip(700, 30, periodic)
    assert dem.num_errors > 20_000
    assert decoders.auto().choose(dem) == ENSEMBLE


def test_auto_keeps_a_large_code_without_rounds_whole():
    code = 'bivariate_bicycle(63, 63, "x^30+y+y^20", "y^33+x^17+x^50")'
    dem = error_model(noise.noisy_circuit(code, "depolarizing", 0.115, basis="both"))
    assert dem.num_errors > 20_000
    assert decoders.auto().choose(dem) == ENSEMBLE


def test_running_numbers_are_no_rounds():
    code = 'bivariate_bicycle(6, 6, "x^3+y+y^2", "y^3+x+x^2")'
    dem = error_model(
        noise.noisy_circuit(code, "sd6", 0.003, rounds=8, detectors="all", schedule="lockstep")
    )
    assert dem.num_errors > 20_000
    assert decoders.auto().choose(Shots.of(dem, 1).placed(lambda n, _: [n]).dem) == ENSEMBLE


def test_the_overlap_reaches_the_distance():
    dem = generated("repetition_code:memory", 25, 300, 0.05)
    chosen = WINDOWS.choose(dem)
    assert 23 <= chosen.window - chosen.commit <= 25
    with pytest.warns(UserWarning, match="overlaps the next by 4, which is too short"):
        SHORT_WINDOWS.compile_decoder_for_dem(dem=dem)


@pytest.mark.parametrize(
    "text", ["", "detector(0) D0\ndetector(1) D1", "error(0.1) D0 L0", "error(0.1) D0 ^ L0"]
)
def test_models_with_nothing_to_cut(text):
    shots = Shots.of(stim.DetectorErrorModel(f"{text}\nlogical_observable L0"), 20)
    with warnings.catch_warnings(action="ignore"):
        assert not shots.failed(decoders.windowed("bposd", 1, 1)).any()
        assert not shots.failed(decoders.windowed()).any()


@pytest.mark.parametrize(
    ("spec", "place", "revision"),
    [
        ("windowed(matching)", "scaled up", 0),
        ("windowed(bposd, 8, 4)", "time first", 0),
        ("windowed(ensemble(clusters=False), 8, 4)", "time first", 1),  # The sides of distance 3.
        ("windowed(ensemble, 8, 4)", "time first", 1),
        ("windowed(matching)", "staggered", 1),
        ("windowed(matching, 8, 4)", "running numbers", 1),
    ],
)
def test_the_revision_rises_where_answers_changed(spec, place, revision):
    dem = memory()[0].placed(lambda number, coordinates: PLACES[place](number, *coordinates)).dem
    assert decoders.parse(spec).revision(dem) == revision


@pytest.mark.parametrize(("rounds", "revision"), [(3, 0), (48, 1)])
def test_auto_has_the_revision_of_its_choice(rounds, revision):
    circuit = noise.noisy_circuit(
        "khovanov_unlink(2)", "sd6", 1e-3, rounds=rounds, detectors="all", schedule="lockstep"
    )
    assert decoders.auto().revision(error_model(circuit)) == revision
