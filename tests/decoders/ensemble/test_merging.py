import numpy as np
import stim
from support import repetition

from homqec.algebra.dem import read_errors
from homqec.decoders.ensemble.best_by_class import EMPTY, BestByClass
from homqec.decoders.ensemble.competitors import _propose_each
from homqec.decoders.ensemble.members import Workspace
from homqec.decoders.ensemble.parted_model import PartedModel
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.model import ErrorModel


def test_two_solutions_that_are_wrong_in_different_places_give_the_right_one():
    text = repetition(5, 0.1) + repetition(5, 0.1, first=4, observable=1)
    model = ErrorModel.of(read_errors(stim.DetectorErrorModel(text)))
    parts = PartedModel(model, Sides.of(model.checks)).parts
    work, best = Workspace.of(parts, 1), BestByClass.empty(1, 9)
    # Each block has a fault on its third bit, whose complement is the other four.
    for solution in ([2, 5, 6, 8, 9], [0, 1, 3, 4, 7]):
        _propose_each(parts, work, best, np.array([0, 5]), np.array(solution, dtype=np.int32))
    lightest = best.weights[0].argmin()
    assert sorted(best.solutions[0, lightest, : best.sizes[0, lightest]]) == [2, 7]
    is_kept = best.weights[0] != EMPTY
    assert np.array_equal(best.weights[0, is_kept], best.sizes[0, is_kept] * parts.weights[0])
