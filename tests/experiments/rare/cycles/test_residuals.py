import numpy as np
import pytest

from homqec.algebra import gf2
from homqec.experiments.plan.single import plan_single
from homqec.experiments.rare.cycles.space import CycleSpace
from homqec.experiments.rare.shared.fault_sets import draw
from homqec.experiments.rare.shared.model import DecodedModel


@pytest.mark.parametrize(
    ("decoder", "has_errors"),
    [("ensemble", True), ("bposd", True), ("matching(correlated=True)", False)],
)
def test_residual_cycles_flip_just_what_the_decoder_got_wrong(decoder, has_errors):
    """Also where the other side misled it, and the likeliest error of one side is right."""
    settings = {"noise": "sd6", "p": 0.008, "schedule": "lockstep", "detectors": "all"}
    job = plan_single("rotated_surface(3)", decoder, settings).points[0].job
    model, cycle_space = DecodedModel(job), CycleSpace(job)
    sets = draw(model.rates, 1_000, np.random.default_rng(0))
    decodings, classes = model.decode(sets), cycle_space.classes
    assert (decodings.corrections is not None) == has_errors
    assert np.array_equal(gf2.row_weights(decodings.wrong_observables), model.flips(sets))
    failed = np.flatnonzero(model.flips(sets))
    found = cycle_space.residuals.cycles(sets[failed], decodings[failed])
    assert len(found) > 50
    assert all(found)
    cycles = gf2.from_supports([cycle for residual in found for cycle in residual], len(classes))
    assert not gf2.multiply(cycles, classes.detectors).nnz
    assert gf2.row_weights(gf2.multiply(cycles, classes.observables)).all()
