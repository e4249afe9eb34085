from pathlib import Path

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import homqec
from homqec import TooLargeError, decoders
from homqec.algebra.dem import limits
from homqec.experiments.plan.jobs import largest_batch

ERROR = "error(0.1) D0 L0\n"
MEASURED = "X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]\n"


def loops(body, *counts):
    return "".join(f"repeat {count} {{\n" for count in counts) + body + "\n}" * len(counts) + "\n"


MODELS = {
    "observables": ("error(0.1) D0 L3000000000", "3,000,000,001 observables"),
    "fewer observables": ("error(0.1) d0 l20000000", "20,000,001 observables"),
    "wrapped count": (loops(ERROR, 2**32, 2**32), "repeated 4,294,967,296"),
    "wrapped by small loops": (loops(ERROR, *[2] * 64), "repeated 2,097,152"),
    "idle loop": (loops("logical_observable L0", 10**12), "repeated"),
    "shift": (loops("shift_detectors 5000000000", 2), "shifted by 10,000,000,000"),
    "tagged shift": (loops("SHIFT_DETECTORS[#}](1, 2) 3000", 1000), "shifted by 3,000,000"),
    "wrapped shift": (f"shift_detectors {2**59}\n" * 32, "shifted"),
    "detector": ("detector D4294967296", "4,294,967,297 detectors"),
    "shifted detector": ("shift_detectors 1999999\ndetector D1", "2,000,001 detectors"),
    "errors": (loops(ERROR * 30, 2_000_000), "60,000,001 errors"),
    "nesting": (loops(ERROR, *[1] * 101), "nested"),
}
FILES = {f"{name}.dem": (ERROR + text, cause) for name, (text, cause) in MODELS.items()} | {
    "deep.dem": (loops(ERROR, *[1] * 100_000), "nested"),
    "one line.dem": ("repeat 1 {" * 100_000, "nested"),
    "long numeral.dem": (loops(ERROR, "9" * 5000), "repeated over"),
    "deep.stim": ("REPEAT[}] 1 { # }\n" * 100_000, "nested"),
    "idle.stim": (MEASURED + loops("TICK", 10**12), "repeated"),
    "wide loop.stim": (MEASURED + loops("H" + " 0" * 1000, 2_000_000), "words"),
    "observable.stim": (MEASURED + "OBSERVABLE_INCLUDE[a](2e7) rec[-1]", "20,000,001 observables"),
    "endless.stim": (MEASURED + "OBSERVABLE_INCLUDE(1e300) rec[-1]", "observables"),
    "qubit.stim": (MEASURED + "MPP X1*Z16000000", "16,000,001 qubits"),
    "measurements.stim": (MEASURED + loops("M" + " 0" * 20, 2_000_000), "40,000,001 measurements"),
    "detectors.stim": (MEASURED + loops("DETECTOR rec[-1]", 2_000_000), "2,000,001 detectors"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit_gets_one_message(name, cli):
    text, cause = FILES[name]
    Path(name).write_text(text)
    Path("a.toml").write_text(f'[[sweep]]\ncircuits = ["{name}"]')
    for command in (
        ("run", "a.toml", "--workers", 1),
        ("rare", name, "--workers", 1),
        ("diagnose", name),
    ):
        code, _, errors = cli(*command)
        assert (code, errors.count("Error:"), cause in errors, "limit" in errors) == (
            2,
            1,
            True,
            True,
        )


@pytest.mark.parametrize("name", MODELS)
def test_decoders_refuse_such_an_object(name):
    text, cause = MODELS[name]
    dem = stim.DetectorErrorModel(ERROR + text)
    for decoder in [*homqec.sinter_decoders().values(), decoders.windowed("matching")]:
        with pytest.raises(TooLargeError, match=cause):
            decoder.compile_decoder_for_dem(dem=dem)
        with pytest.raises(TooLargeError, match=cause):
            decoder.from_dem(dem)


def test_comments_tags_and_coordinates_count_for_nothing():
    asides = "# repeat 99999999999 { L99999999\n" * 200 + "TICK[{ 99999999]\n" * 200
    circuit = f"{asides}QUBIT_COORDS(123456789, 0.123456789) 0\n{MEASURED}" + loops(
        "TICK", 2_000_000
    )
    assert limits.parse_source(circuit, is_model=False) == stim.Circuit(circuit)
    model = loops("error[L9999999](0.00123456789) D0 L99999\nshift_detectors(1e9) 0", *[1] * 100)
    assert limits.parse_source(model, is_model=True).num_observables == 100_000


blocks = st.recursive(
    st.integers(0, 3000).map("shift_detectors {}\n".format),
    lambda inner: st.builds(loops, st.lists(inner, max_size=3).map("".join), st.integers(1, 60)),
    max_leaves=6,
)


@given(st.lists(blocks, max_size=3).map("".join))
def test_shifts_add_up_as_in_stim(text):
    shift = stim.DetectorErrorModel(f"{text}detector D0").num_detectors - 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "MAX_REPEATS", 10**18)
        patch.setattr(limits, "MAX_LOOPED_WORDS", 10**18)
        patch.setattr(limits, "MAX_DETECTORS", shift)
        limits.require_text_limits(text, is_model=True)
        patch.setattr(limits, "MAX_DETECTORS", shift - 1)
        with pytest.raises(TooLargeError, match="shifted"):
            limits.require_text_limits(text, is_model=True)


def test_a_batch_of_wide_shots_stays_small():
    shots = largest_batch(decoders.matching(), stim.DetectorErrorModel("error(0.1) D0 L99999"))
    assert shots * 100_000 / 8 < 300e6
