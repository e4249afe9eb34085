"""The ensemble on a model whose probabilities change from shot to shot."""

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.ensemble.gaps import ConnectedGaps, GapsByComponent, is_connected
from homqec.decoders.ensemble.parted_model import Answers, ReweightedModel
from homqec.decoders.ensemble.regional import RegionalSolver
from homqec.decoders.ensemble.routes import is_heavy, takes_regions
from homqec.decoders.ensemble.whole import WholeSolver
from homqec.decoders.interface.gaps import Competitors
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.interface.priors import ShotSolver


class ReweightedEnsemble(ShotSolver):
    """A model with the memory to decode it. Not for use by two threads at once."""

    def __init__(
        self, model: ErrorModel, effort: float, clusters: bool | None, has_heralds: bool = False
    ) -> None:
        self._model, self._parted, self._effort = model, ReweightedModel(model), effort
        # Erased parts cost nothing, and the long search was not made for those.
        heavy = effort > 0 and not has_heralds and is_heavy(self._parted.sides)
        parts = self._parted.parts
        self._solver: RegionalSolver | WholeSolver
        if takes_regions(clusters, model.checks.shape[0], heavy):
            eligible = np.ones(len(parts.weights), dtype=bool)
            self._solver = RegionalSolver(parts, effort, eligible, False, heavy)
        else:
            self._solver = WholeSolver(parts, effort, model.observables.nnz > 0, heavy)
        self._reference = model
        self._gaps: ConnectedGaps | GapsByComponent | None = None
        # Compile now, so that no batch's time includes it.
        self(np.zeros((1, (model.checks.shape[0] + 7) // 8), dtype=np.uint8), model.probabilities)

    def _answers(self, shots: Array, probabilities: Array) -> Answers:
        self._parted.reweight(probabilities)
        return self._solver.solve(self._parted.syndromes(shots), both_sides=True)

    def __call__(self, shots: Array, probabilities: Array) -> gf2.Matrix:
        return self._parted.errors(self._answers(shots, probabilities))

    def _gaps_for(self, reference: ErrorModel) -> ConnectedGaps | GapsByComponent:
        last, self._reference = self._reference, reference
        if self._gaps is None or reference.observables is not last.observables:
            # The solver's own classes are of use only if they are the reference's.
            if reference.observables is self._model.observables and is_connected(reference):
                self._parted.reweight(reference.probabilities)
                self._gaps = ConnectedGaps(self._parted, self._effort)
            else:
                self._gaps = GapsByComponent(reference, self._effort)
        elif reference.probabilities is not last.probabilities:
            weighted = self._gaps if isinstance(self._gaps, GapsByComponent) else self._parted
            weighted.reweight(reference.probabilities)
            self._gaps.calibrate()
        return self._gaps

    def with_competitors(
        self, shots: Array, probabilities: Array, reference: ErrorModel
    ) -> tuple[gf2.Matrix, Competitors]:
        gaps = self._gaps_for(reference)
        if isinstance(gaps, ConnectedGaps):
            self._parted.reweight(probabilities)
            return gaps.solve(self._solver, shots)
        gaps.reweight(probabilities)
        answers = self._answers(shots, probabilities)
        errors = self._parted.errors(answers)
        return errors, gaps.of_answers(errors).doubting(answers.gave_up)
