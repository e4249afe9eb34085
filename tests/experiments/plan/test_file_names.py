import json
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from hypothesis import given
from hypothesis import strategies as st

import homqec
from homqec.experiments.plan.file_names import beside_own_keys, split_name


def labels(name):
    return beside_own_keys(split_name(f"{name}.stim")[0])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("d=3_basis=Z_sub_rounds=12_p=0.02", {"d": 3, "basis": "Z", "sub_rounds": 12, "p": 0.02}),
        ("b=Z_warmup_rounds=1_r=6", {"b": "Z", "warmup_rounds": 1, "r": 6, "rounds": 6}),
        ("rounds=6_b=X_extra_rounds=1", {"b": "X", "extra_rounds": 1, "rounds": 6}),
        ("d=3-buffer-rounds=2", {"d": 3, "buffer_rounds": 2}),
        ("p=0.001_b=Z_idle_p=0.01", {"p": 0.001, "b": "Z", "idle_p": 0.01}),
        ("d=5_c=a_inner_d=3", {"d": 5, "c": "a", "inner_d": 3}),
        ("basis=Z_rounds=12", {"basis": "Z", "rounds": 12}),
        ("c=rotated_surface_rounds=12", {"c": "rotated_surface", "rounds": 12}),
        ("c=memory_x_r=7", {"c": "memory_x", "r": 7, "rounds": 7}),
        ("c=heavy_hex_d=5_b=Z_flat_p=0.01", {"c": "heavy_hex", "d": 5, "b": "Z_flat", "p": 0.01}),
    ],
)
def test_a_key_of_two_words_is_not_taken_for_its_last(name, expected):
    assert labels(name) == expected


@given(
    st.permutations(
        ["d=3", "p=0.02", "r=6", "basis=Z", "style=a", "sub_rounds=12", "idle_p=0.1", "code_d=9"]
    ),
    st.sampled_from(",_-"),
)
def test_other_labels_never_move_the_size_strength_or_rounds(pairs, separator):
    found = labels(separator.join(pairs))
    assert (found["d"], found["p"], found["rounds"]) == (3, 0.02, 6)


def run(name, shots, **given):
    Path(name).write_text(str(stim.Circuit("X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")))
    sweep = {"circuits": [{"path": name, **given}], "decoders": ["matching"]}
    config = {"sweep": sweep, "max_shots": shots, "max_errors": shots}
    return homqec.run(config, "out", workers=1, progress=False).iloc[0]


@pytest.mark.parametrize(
    ("name", "misread", "rounds"),
    [
        ("d=3_basis=Z_sub_rounds=12_p=0.02.stim", {"basis": "Z_sub", "rounds": 12}, np.nan),
        ("d=3_basis=Z_warmup_rounds=1_r=6_p=0.02.stim", {"basis": "Z_warmup", "rounds": 1}, 6),
    ],
)
@pytest.mark.usefixtures("no_report")
@pytest.mark.filterwarnings("ignore:.*(no rate per round|no detector)")
def test_rounds_that_were_stored_misread_are_put_right_and_the_run_extends(name, misread, rounds):
    first, file = run(name, 256), Path("out/stats.csv")
    (stats,) = sinter.read_stats_from_csv_files(file)
    metadata = {k: v for k, v in stats.json_metadata.items() if not k.endswith("_rounds")}
    del metadata["circuit_digest"]
    stored = stats.with_edits(json_metadata=metadata | misread)
    header = file.read_text().splitlines()[0]
    file.write_text(before := f"{header}\n{stored.to_csv_line()}\n")

    opened, extended = homqec.read_stats("out").iloc[0], run(name, 512)
    assert (opened.shots, opened.errors, extended.shots) == (256, first.errors, 512)
    assert extended.strong_id == first.strong_id
    assert file.read_text().startswith(before)
    for row in (opened, extended):
        per_round = (1 - (1 - 2 * row.rate) ** (1 / rounds)) / 2
        assert row.rate_per_round == pytest.approx(per_round, nan_ok=True)
        assert row.basis == "Z"


@pytest.mark.usefixtures("no_report")
@pytest.mark.filterwarnings("ignore:.*no detector")
def test_doubtful_rounds_are_named_and_can_be_given_without_sampling_again():
    name = "c=heavy_hex_rounds=12.stim"
    with pytest.warns(UserWarning, match="hex_rounds=12 is not taken for its rounds"):
        first = run(name, 256)
    again = run(name, 256, rounds=12)
    assert np.isnan(first.rate_per_round)
    assert (again.rounds, again.errors, again.strong_id) == (12, first.errors, first.strong_id)
    assert json.loads(homqec.read_stats("out").json_metadata[0])["rounds"] == 12
    assert [stats.shots for stats in sinter.read_stats_from_csv_files("out/stats.csv")] == [256]
