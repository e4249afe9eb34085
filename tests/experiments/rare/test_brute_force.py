"""Models on which a rate is easy to miss, against the sum over every set of their faults."""

import math
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from support import all_vectors, matrices

import homqec
from homqec.experiments.rare.shared import amplification

pytestmark = pytest.mark.filterwarnings("ignore:.*no detector")


def chain(*chances, first=0):
    ends = ["L0", *(f"D{first + i}" for i in range(len(chances) - 1)), ""]
    return "".join(f"error({p}) {ends[i]} {ends[i + 1]}\n" for i, p in enumerate(chances))


def exact_rate(text, decoder):
    dem = stim.DetectorErrorModel(text)
    checks, flips, chances = matrices(dem)
    sets = all_vectors(len(chances))
    shots = np.packbits((sets @ checks.T % 2).astype(bool), axis=1, bitorder="little")
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
    wrong = predicted[:, 0] != sets @ flips[0] % 2
    return np.where(sets, chances, 1 - chances).prod(axis=1) @ wrong


def rate_of(text, name="a.dem", **options):
    Path(name).write_text(text)
    options = {"decoder": "matching", "shots": 150_000, "workers": 1, **options}
    return homqec.rare(name, **options).iloc[0]


MODELS = {
    "a coin beside rare faults": chain(*[1e-3] * 5) + "error(1e-10) L0\nerror(0.5) D4",
    "strong bias": chain(*[1e-7] * 3) + "error(1e-16) L0\nerror(0.1) D2 D3\nerror(0.1) D3",
    "bias without a lone fault": chain(*[1e-6] * 3) + "error(0.3) D2 D3\nerror(0.4) D3",
    "a certain flip": chain(*[1e-3] * 5) + "error(1) L0",
    "a certain error": chain(*[1e-3] * 5) + "error(1) D4 L0",
    "errors likelier than not": chain(0.999, 1e-3, 0.999, 1e-3, 0.999),
    "a lone fault alone": "error(1e-9) L0\nerror(0.01) D0 L0",
}


@pytest.mark.parametrize("method", ["strata", "splitting"])
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_the_rate_is_the_sum_over_all_sets(name, method):
    exact = exact_rate(MODELS[name], homqec.decoders.matching())
    found = rate_of(MODELS[name], method=method, shots=200_000)
    assert found.status == "ok"
    assert found.rate == pytest.approx(exact, rel=0.1, abs=0)
    assert found.low * 0.99 <= exact <= found.high * 1.01


@pytest.mark.parametrize("method", ["strata", "splitting"])
@pytest.mark.parametrize("text", ["error(1) L0\ndetector D0", "error(1) L0\nerror(0.01) D0"])
def test_a_decoder_that_fails_without_any_fault(text, method):
    found = rate_of(text, method=method, decoder=sinter.BUILT_IN_DECODERS["vacuous"], shots=20_000)
    assert found.rate == pytest.approx(1)


def test_many_certain_errors_are_no_faults():
    certain = "".join(f"error(1) D{i}\n" for i in range(2, 402))
    found = rate_of(chain(*[1e-4] * 3) + certain, method="strata")
    assert found.rate == pytest.approx(3e-8, rel=1e-3, abs=0)


def test_an_amplification_that_stops_short_gives_no_rate(monkeypatch):
    monkeypatch.setattr(amplification, "_MOST_FAULTS", 3)
    with pytest.warns(UserWarning, match="could not be turned up"):
        found = rate_of(MODELS["a coin beside rare faults"], method="splitting")
    assert (found.status, math.isnan(found.rate)) == ("not_reached", True)


@pytest.mark.parametrize(
    ("extra", "status"), [("", "no_failures"), ("error(1e-30) L0", "not_reached")]
)
@pytest.mark.slow
def test_strata_that_never_met_the_failures_give_only_an_interval(extra, status):
    likely = "".join(f"error(0.001) D{i}\n" for i in range(10, 510))
    with pytest.warns(UserWarning, match="The interval stands"):
        found = rate_of(chain(*[1e-8] * 3) + likely + extra, method="strata", shots=20_000)
    assert (found.status, math.isnan(found.rate)) == (status, True)
    assert found.low <= 3e-16 <= found.high


def test_a_files_name_does_not_move_its_extrapolated_rate():
    text = str(homqec.noise.noisy_circuit("toric(7)", "bit_flip", 1e-4))
    one, other = (rate_of(text, f"d={d}.stim", method="strata", shots=30_000) for d in (1, 7))
    assert one.extrapolated
    assert one.rate == other.rate
