import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

import homqec
from homqec import InputError


def circuit(d=3, p=0.05):
    rates = {"before_round_data_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated("repetition_code:memory", distance=d, rounds=3, **rates)


def run(circuits, out=None, shots=10, **sweep):
    config = {"sweep": {"circuits": circuits, **sweep}, "max_shots": shots, "max_errors": shots}
    return homqec.run(config, out, workers=1, progress=False)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("d=5,idle_p=0.01,p=0.001", {"d": 5, "idle_p": 0.01, "p": 0.001}),
        ("p=0.001,idle_p=0.01", {"d": None, "idle_p": 0.01, "p": 0.001}),
        ("code_d=3", {"d": None, "code_d": 3}),
        ("p=1E-3,r=3d", {"p": 0.001, "r": "3d", "rounds": None}),
        ("d=5_idle_p=0.01_p=1e-3_z", {"d": 5, "idle_p": 0.01, "p": 0.001}),
        (
            "c=rot_x,r=7,noise=si1000,k=a",
            {"c": "rot_x", "rounds": 7, "file_noise": "si1000", "k": 1},
        ),
        ("d=1_0,p=0p001", {"d": "1_0", "p": "0p001"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is no number")
def test_every_label_of_a_name_is_kept_whole(name, expected):
    circuit().to_file(f"{name}.stim")
    row = run(f"{name}.stim").iloc[0]
    metadata = json.loads(row.json_metadata)
    assert {key: metadata[key] for key in expected} == expected
    assert row.p == expected["p"] if isinstance(expected.get("p"), float) else np.isnan(row.p)


def test_labels_and_the_rest_of_a_name_tell_families_apart():
    for style, idle, d, p in np.ndindex(2, 2, 2, 2):
        Path("ab"[style]).mkdir(exist_ok=True)
        strength = (1 + p + 2 * idle + 4 * style) / 100
        circuit(3 + 2 * d, strength).to_file(
            f"{'ab'[style]}/d={3 + 2 * d},p={strength},idle_p={idle}.stim"
        )
    families = homqec.thresholds(run("*/*.stim")).family
    assert sorted(families) == [f"idle_p={i}, name={name}" for i in (0, 1) for name in "ab"]


@pytest.mark.slow
def test_a_label_that_the_first_release_misread_is_corrected_and_resumes():
    circuit().to_file("d=3,p=1E-3,eta=2.stim")
    first = run("d=3,p=1E-3,eta=2.stim", "out", 256)
    stored = Path("out/stats.csv")
    as_then = re.sub(r'""(eta"":2|circuit_digest"":""\w+""),', "", stored.read_text())
    stored.write_text(as_then.replace('""p"":0.001', '""p"":1.0'))
    assert homqec.read_stats("out").p[0] == 0.001
    assert run("d=3,p=1E-3,eta=2.stim", "out", 512).strong_id[0] == first.strong_id[0]
    assert [stats.shots for stats in sinter.read_stats_from_csv_files(stored)] == [512]


@pytest.mark.slow
def test_models_and_postselection_agree_with_sinter():
    marked = stim.Circuit(str(circuit(p=0.1)).replace("DETECTOR(1, 0)", "DETECTOR(1, 0, 0, 1)"))
    marked.to_file("a.stim")
    marked.detector_error_model(decompose_errors=True).to_file("a.dem")
    indices = [i for i, place in marked.get_detector_coordinates().items() if len(place) > 3]
    task = sinter.Task(
        circuit=marked,
        decoder="pymatching",
        postselection_mask=sinter.post_selection_mask_from_4th_coord(marked),
    )
    (theirs,) = sinter.collect(num_workers=1, tasks=[task], max_shots=200_000)
    for rule in ("fourth_coordinate", indices):
        table = run("a.*", "out", 200_000, postselect=rule)
        assert list(table.code) == ["a.dem", "a.stim"]
        assert list(table.discards) == pytest.approx([theirs.discards] * 2, rel=0.02)
        rate = theirs.errors / (theirs.shots - theirs.discards)
        assert list(table.rate) == pytest.approx([rate] * 2, rel=0.2)
    assert list(homqec.read_stats("out").discards[-2:]) == list(table.discards)
    assert run("a.dem", shots=20_000).rate[0] > 1.5 * rate


@pytest.mark.parametrize(
    ("circuits", "sweep", "message"),
    [
        ("b*.stim", {}, "No file matches"),
        ("a.stim", {"postselect": [99]}, "only 8"),
        ("a.stim", {"postselect": True}, "no detector with a non-zero fourth"),
        ("a.stim", {"postselect": "yes"}, "fourth_coordinate"),
        ("a.dem", {}, "a.dem: it is not a Stim detector error model"),
    ],
)
def test_what_cannot_be_sampled_is_named(circuits, sweep, message):
    circuit().to_file("a.stim")
    circuit().to_file("a.dem")
    with pytest.raises(InputError, match=message):
        run(circuits, **sweep)


@pytest.mark.parametrize("label", ["basis=both", "k=7", "d_lower=1", "observables=2", "noise=sd6"])
def test_a_label_changes_no_rate(label):
    circuit().to_file(f"d=3,r=3,p=0.2,{label}.stim")
    row = run("*.stim", shots=2000).iloc[0]
    assert row.rate_per_observable == row.rate == row.rate_per_qubit > 0
    assert row.rate_per_round == pytest.approx((1 - (1 - 2 * row.rate) ** (1 / 3)) / 2)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("d=3,meas_p=0.01", "p", 0.01),
        ("d=3,p=0.02,meas_p=0.01", "p", 0.01),
        ("d=3,p=0.02", "p", 0.01),
        ("d=3,P=0.02", "p", 0.01),
        ("d=3,p=0.01x", "p", 0.01),
        ("d=3x5,p=0.01", "d", 3),
        ("d=5,code_d=3,p=0.01", "d", 3),
        ("d=3,p=0.01,r=9", "rounds", 3),
        ("d=3,p=0.01,rounds=3d", "rounds", 3),
    ],
)
def test_a_key_beats_the_name(name, key, value):
    circuit().to_file(f"{name}.stim")
    assert run({"path": f"{name}.stim", key: value})[key][0] == value


def test_each_requested_decoder_has_one_family():
    for d, p in itertools.product((3, 51, 71), (0.05, 0.1)):
        circuit(d, p).to_file(f"d={d},p={p}.stim")
    requested = ["auto", "windowed(matching)", "windowed(matching, commit=2)"]
    table = run("*.stim", decoders=requested)
    assert table.decoder.nunique() > len(requested)
    assert list(table.groupby("group").d.nunique()) == [3] * 3
    assert len(homqec.thresholds(table)) == 3
