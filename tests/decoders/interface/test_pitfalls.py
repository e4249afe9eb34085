"""Error models on which decoders are known to go wrong."""

import pickle

import numpy as np
import pytest
import sinter
import stim
from support import matrices

import homqec
from homqec import InputError, decoders

EVERY = [
    "matching",
    "matching(correlated=True)",
    "bposd",
    "bposd(osd_order=0)",
    "bposd(osd_order=1000, schedule=layered)",
    "relay",
    "ldpc_bposd(osd_order=1000)",
    "ldpc_bplsd",
    "ensemble",
    "ensemble(effort=0)",
    "auto",
]


@pytest.fixture(params=EVERY)
def predict(request):
    def run(text, *lit):
        dem = stim.DetectorErrorModel(text)
        decoder = pickle.loads(pickle.dumps(decoders.parse(request.param)))
        assert isinstance(decoder, sinter.Decoder)
        events = np.array([np.isin(np.arange(dem.num_detectors), shot) for shot in lit])
        packed = decoder.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed(
            bit_packed_detection_event_data=np.packbits(events, axis=1, bitorder="little")
        )
        assert packed.shape == (len(lit), (dem.num_observables + 7) // 8)
        flips = np.unpackbits(packed, axis=1, count=dem.num_observables, bitorder="little")
        standalone = decoder.from_dem(dem)
        assert np.array_equal(standalone.predict(events), flips)
        assert np.array_equal(standalone.decode(events) @ matrices(dem)[1].T % 2, flips)
        return [np.flatnonzero(row).tolist() for row in flips]

    run.spec = request.param
    return run


@pytest.mark.parametrize("step", [1, -1])
def test_the_likelier_of_two_parallel_errors_wins(predict, step):
    assert predict("\n".join(["error(0.001) D0 L0", "error(0.01) D0"][::step]), [0]) == [[]]
    assert predict("\n".join(["error(0.01) D0 L0", "error(0.001) D0"][::step]), [0]) == [[0]]


def test_a_hyperedge_is_used_or_refused(predict):
    model = "error(0.1) D0 D1 D2 L0"
    if predict.spec.startswith("matching"):
        with pytest.raises(InputError, match="bposd"):
            predict(model, [0, 1, 2])
    else:
        assert predict(model, [0, 1, 2]) == [[0]]


def test_separators_repeats_and_shifts(predict):
    assert predict("error(0.1) D0 D1 L0 ^ D2 D3 L0 L1", [0, 1, 2, 3]) == [[1]]
    chain = "error(0.1) D0 L0\nrepeat 4 {\nerror(0.1) D0 D1\nshift_detectors 1\n}\nerror(0.1) D0"
    assert predict(chain, [1], [3], [0, 4]) == [[0], [], [0]]


def test_an_undetectable_error_warns(predict):
    with pytest.warns(UserWarning, match="distance is 1"):
        assert predict("error(0.1) L0\nerror(0.1) D0 L1", [], [0]) == [[], [1]]


@pytest.mark.parametrize(
    "model", ["logical_observable L0", "detector D2\nlogical_observable L0", "error(0) D0 L0"]
)
def test_models_without_noise(predict, model):
    assert predict(model, [], []) == [[], []]


def test_probabilities_of_a_half_and_more(predict):
    assert predict("error(0.5) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1", [0], []) == [[0], []]
    likely = "error(0.99) D0 L0\nerror(0.99) D0 D1\nerror(0.4) D1\nerror(1) D2 L1"
    if "correlated" in predict.spec:
        with pytest.raises(InputError, match=r"at most 0\.5"):
            predict(likely, [2])
    else:
        assert predict(likely, [2]) == [[0, 1]]


def test_many_observables(predict):
    model = "\n".join(f"error(0.1) D{i} L{i}" for i in range(150))
    assert predict(model, [0, 33, 64, 149], [70]) == [[0, 33, 64, 149], [70]]


def test_more_detectors_than_errors_and_impossible_syndromes(predict):
    model = "error(0.1) D0 D1 L0\nerror(0.1) D1 D2\ndetector D5"
    possible, *impossible = predict(model, [0, 2], [0], [5])
    assert possible == [0]
    assert all(answer in ([], [0]) for answer in impossible)


def test_undetectable_errors_count_as_failures_and_no_noise_as_none():
    stim.Circuit("X_ERROR(0.25) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]").to_file("bare.stim")
    sweeps = [{"circuits": ["bare.stim"]}, {"codes": ["steane"], "noise": "sd6", "p": [0]}]
    with pytest.warns(UserWarning, match="distance is 1"):
        table = homqec.run({"sweep": sweeps, "max_shots": 2000}, workers=1, progress=False)
    assert table.low[0] < 0.25 < table.high[0]
    assert table.errors[1] == 0
