"""How a model is written changes neither what `auto` picks nor how often that fails."""

from functools import cache

import numpy as np
import pytest
from rewriting import Shots, assert_same_rate

from homqec import decoders, noise
from homqec.algebra.dem import error_model, read_errors
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.model import ErrorModel

AUTO = decoders.auto()


def model_of(dem):
    return ErrorModel.of(read_errors(dem)).relevant()


def takes_correlations(shots):
    return AUTO.choose(shots.dem) == decoders.matching(correlated=True)


def takes_sides(shots):
    side = Sides.of(model_of(shots.dem).checks).side_of_row
    return AUTO.choose(shots.dem) == decoders.ensemble() and 0.3 < side.mean() < 0.7


def takes_clusters(shots):
    is_large = model_of(shots.dem).checks.shape[0] > 2000
    return AUTO.choose(shots.dem) == decoders.ensemble() and is_large


def takes_windows(shots):
    chosen = AUTO.choose(shots.dem)
    return isinstance(chosen, decoders.windowed) and chosen.window < 40


# Code, noise, p, rounds, detectors and shots.
MODELS = {
    takes_correlations: ("toric(4)", "sd6", 0.006, 8, "all", 2000),
    takes_sides: ("khovanov_unlink(2)", "sd6", 0.003, 4, "all", 600),
    takes_clusters: ("hyperbolic_color(4, 5, 120)", "phenomenological", 0.012, 39, "basis", 200),
    takes_windows: ("khovanov_unlink(2)", "sd6", 0.0012, 48, "all", 250),
}
SCATTERED = np.random.default_rng(2).uniform(0, 100, (5000, 3))
REWRITINGS = {
    "loops written out": Shots.flattened,
    "tags": Shots.tagged,
    "renumbered": Shots.renumbered,
    "no coordinates": lambda shots: shots.placed(lambda *_: []),
    "renumbered without coordinates": lambda shots: shots.placed(lambda *_: []).renumbered(1),
    "permuted coordinates": lambda shots: shots.placed(lambda _, place: place[::-1]),
    "running numbers": lambda shots: shots.placed(lambda number, _: [number]),
    "random coordinates": lambda shots: shots.placed(lambda number, _: SCATTERED[number]),
}


@cache
def as_built(shortcut):
    code, model, p, rounds, detectors, count = MODELS[shortcut]
    circuit = noise.noisy_circuit(
        code, model, p, rounds=rounds, detectors=detectors, schedule="lockstep"
    )
    shots = Shots.of(error_model(circuit, decompose=shortcut is takes_correlations), count)
    assert shortcut(shots)
    return shots, shots.failed(AUTO)


def cases():
    """The slower models take the two hardest rewritings in every run, and the rest in slow ones."""
    for shortcut in MODELS:
        for name in REWRITINGS:
            is_hardest = name in ("renumbered without coordinates", "running numbers")
            is_quick = is_hardest or shortcut is takes_correlations
            yield pytest.param(shortcut, name, marks=[] if is_quick else [pytest.mark.slow])


@pytest.mark.parametrize(("shortcut", "rewriting"), list(cases()))
@pytest.mark.slow
def test_the_rate_is_the_same(shortcut, rewriting):
    shots, failed = as_built(shortcut)
    rewritten = REWRITINGS[rewriting](shots)
    assert shortcut(rewritten)
    assert_same_rate(failed, rewritten.failed(AUTO))
