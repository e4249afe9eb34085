import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import homqec
from homqec import InputError, decoders
from homqec.algebra import gf2
from homqec.algebra.dem import read_errors
from homqec.algebra.learning.equations import Equations


def model_of(chances):
    return stim.DetectorErrorModel("\n".join(f"error({p}) {text}" for text, p in chances.items()))


def shots_of(model, count, seed=1):
    return model.compile_sampler(seed=seed).sample(count, bit_packed=True)[0]


def chances_of(model):
    return read_errors(model).probabilities


def memory(rounds=4, p=0.01):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=3,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )


@given(st.lists(st.frozensets(st.integers(0, 8), min_size=1), min_size=1, max_size=12, unique=True))
def test_an_equation_lists_the_errors_that_fire_all_its_set(errors):
    found = Equations.of(gf2.from_supports(errors, 9), np.ones(len(errors)))
    sets = [set(row) for alike in found.sets for row in alike.tolist()]
    assert gf2.supports(found.errors) == [
        [index for index, error in enumerate(errors) if own <= error] for own in sets
    ]
    assert all(error in sets for error in errors if len(error) <= 5)


def test_errors_of_twenty_detectors_get_their_true_chances():
    random = np.random.default_rng(0)
    texts = [" ".join(f"D{d}" for d in random.permutation(60)[: 1 + i % 20]) for i in range(80)]
    true = 0.004 * np.exp(random.uniform(-1, 1, 80))
    shots = shots_of(model_of(dict(zip(texts, true, strict=True))), 400_000)
    found = homqec.fit(model_of(dict.fromkeys(texts, 0.002)), shots)
    # The rarest happens 590 times, which fixes it to 4% at best.
    assert chances_of(found.model) == pytest.approx(true, rel=0.2)
    assert np.median(np.abs(chances_of(found.model) / true - 1)) < 0.03
    assert (len(found.undetermined), found.unexplained_pairs) == (0, [])


def test_it_names_what_the_shots_cannot_tell_and_what_the_model_lacks():
    known = {"D0": 0.01, "D0 L0": 0.03, "D1 D2": 0.02, "D3": 0.02, "L0": 0.001, "D4": 1e-9}
    true = known | {"D0": 0.02, "D0 L0": 0.06, "D1 D3": 0.004}
    found = homqec.fit(model_of(known), shots_of(model_of(true), 200_000))
    assert (found.indistinguishable, found.undetectable) == ([["D0", "D0 L0"]], ["L0"])
    assert chances_of(found.model)[[0, 1, 4]] == pytest.approx([0.02, 0.06, 0.001], rel=0.03)
    assert found.unexplained_pairs == [(1, 3, pytest.approx(0.004, rel=0.1))]
    assert list(found.undetermined) == [5]


def test_certain_and_random_errors_stay():
    known = {"D0": 1, "D1 D2": 0.5, "D0 D3": 0.01, "D4": 0.9}
    true = known | {"D0 D3": 0.03, "D4": 0.95}
    found = homqec.fit(model_of(known), shots_of(model_of(true), 100_000))
    assert chances_of(found.model) == pytest.approx([1, 0.5, 0.03, 0.95], rel=0.05)
    assert found.fitted_rates == pytest.approx(found.measured_rates, abs=0.01)


def test_a_right_model_is_hardly_changed_and_has_no_unexplained_pairs():
    model = memory().detector_error_model(decompose_errors=True)
    found = homqec.fit(memory(), shots_of(model, 20_000))
    wrong = np.abs(np.log(chances_of(found.model) / chances_of(model)))
    assert wrong.mean() < 0.5 * np.mean(
        (20_000 * chances_of(model)) ** -0.5
    )  # Half the shot noise.
    assert not found.unexplained_pairs
    assert found.model.get_detector_coordinates() == model.get_detector_coordinates()
    assert str(found.model).count("^") == str(model.flattened()).count("^")


def test_tied_rounds_need_fewer_shots():
    model = memory(rounds=30).detector_error_model(decompose_errors=True)
    errors, random = read_errors(model), np.random.default_rng(1)
    factors = np.exp(
        random.normal(size=(8, 40)) / 2
    )  # By an error's place in a round, and its span.
    true = errors.probabilities * [
        factors[own[0] % 8, own[-1] - own[0]] for own in map(sorted, gf2.supports(errors.detectors))
    ]
    lines = (f"error({p}) {errors.text(index)}" for index, p in enumerate(true))
    shots = shots_of(stim.DetectorErrorModel("\n".join(lines)), 3_000)
    apart, tied = (homqec.fit(model, shots, tie_rounds=tie) for tie in (False, True))
    assert tied.unknowns < apart.unknowns / 4
    wrong = [np.abs(chances_of(each.model) - true).sum() for each in (apart, tied)]
    assert wrong[1] < 0.6 * wrong[0]
    with pytest.raises(InputError, match="do not repeat"):
        homqec.fit(model_of({"D0": 0.1, "D0 D1": 0.2}), np.zeros((9, 2)), tie_rounds=True)


def test_a_fitted_model_decodes_other_shots_as_the_true_one_does():
    given_model, random = memory().detector_error_model(), np.random.default_rng(2)
    errors = read_errors(given_model)
    scattered = errors.probabilities * np.exp(random.normal(size=len(errors)) * 1.5) / 3
    true = model_of({errors.text(index): min(p, 0.2) for index, p in enumerate(scattered)})
    fitted = homqec.fit(given_model, shots_of(true, 200_000)).model
    events, flips, _ = true.compile_sampler(seed=5).sample(30_000, bit_packed=True)

    def failures(model):
        decoder = decoders.ensemble().compile_decoder_for_dem(dem=model)
        return (
            decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips
        ).sum()

    assert failures(fitted) < 1.1 * failures(true) < 0.9 * failures(given_model)


@pytest.fixture
def device_files():
    """Raw results of a circuit whose data start as its sweep bits say."""
    circuit = memory()
    start = next(index for index, item in enumerate(circuit) if item.name == "TICK")
    circuit.insert(start, stim.Circuit("CX sweep[0] 1 sweep[1] 10"))
    circuit.to_file("c.stim")
    results, bits = [], []
    for seed, pattern in enumerate(itertools.product((False, True), repeat=2)):
        text = str(circuit).replace(
            "CX sweep[0] 1 sweep[1] 10", "X" + " 1" * pattern[0] + " 10" * pattern[1]
        )
        results.append(stim.Circuit(text).compile_sampler(seed=seed).sample(1_024))
        bits += [pattern] * 1_024
    results, bits = np.vstack(results), np.array(bits)
    events = circuit.compile_m2d_converter().convert(
        measurements=results, sweep_bits=bits, append_observables=True
    )
    for kind in ("01", "b8", "dets", "ptb64"):
        for name, data in (("results", results), ("sweep", bits)):
            path, width = f"{name}.{kind}", data.shape[1]
            stim.write_shot_data_file(data=data, path=path, format=kind, num_measurements=width)
    stim.write_shot_data_file(data=events, path="events.b8", format="b8", num_detectors=33)
    return results, bits


@pytest.mark.parametrize("kind", ["01", "b8", "dets", "ptb64"])
def test_raw_results_give_what_their_events_do(cli, device_files, kind):
    raw = f"c.stim results.{kind} --measurements --sweep sweep.{kind} --json".split()
    converted = ["c.stim", "events.b8", "--appended-observables", "--json"]
    assert cli("decode", *raw)[1] == cli("decode", *converted)[1]
    assert json.loads(cli("decode", *raw)[1])["errors"] < 400
    cli("fit", *raw, "-o", "raw.dem")
    results, bits = device_files
    in_python = homqec.fit("c.stim", results, measurements=True, sweep=bits).model
    from_events = homqec.fit("c.stim", "events.b8", appended_observables=True).model
    assert stim.DetectorErrorModel.from_file("raw.dem") == in_python == from_events
    assert Path("raw-rates.png").stat().st_size


def test_bad_files_are_refused_and_nothing_is_written(cli, device_files):
    Path("short.01").write_text("00\n" * 5)
    memory(p=0).to_file("perfect.stim")
    for command, message in {
        "c.stim results.01": "give --measurements",
        "c.stim results.01 --measurements --sweep short.01": "short.01 has 5",
        "c.stim events.b8 --appended-observables -o c.stim": "given twice",
        "perfect.stim results.01 --measurements": "no errors that fire",
    }.items():
        assert message in cli("fit", *command.split())[2]
    assert not Path("fitted.dem").exists()
    assert "taken to be 0" in cli("decode", "c.stim", "results.01", "--measurements")[2]
