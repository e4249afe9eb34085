"""The ensemble on a model whose probabilities change from shot to shot."""

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.ensemble.gaps import ConnectedGaps, GapsByComponent, is_connected
from homqec.decoders.ensemble.parted_model import ReweightedModel
from homqec.decoders.ensemble.regional import RegionalSolver
from homqec.decoders.ensemble.whole import WholeSolver
from homqec.decoders.interface.gaps import Competitors
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.interface.priors import ShotSolver


class ReweightedEnsemble(ShotSolver):
    """A model with the memory to decode it. Not for use by two threads at once."""

    def __init__(self, model: ErrorModel, effort: float, clusters: bool) -> None:
        self._model, self._parted, self._effort = model, ReweightedModel(model), effort
        parts = self._parted.parts
        self._solver: RegionalSolver | WholeSolver
        if clusters:
            self._solver = RegionalSolver(parts, effort, np.ones(len(parts.weights), bool), False)
        else:
            self._solver = WholeSolver(parts, effort, model.observables.nnz > 0)
        self._reference = model
        self._gaps: ConnectedGaps | GapsByComponent | None = None
        # Compile now, so that no batch's time includes it.
        self(np.zeros((1, (model.checks.shape[0] + 7) // 8), dtype=np.uint8), model.probabilities)

    def __call__(self, shots: Array, probabilities: Array) -> gf2.Matrix:
        self._parted.reweight(probabilities)
        answers = self._solver.solve(self._parted.syndromes(shots), both_sides=True)
        return self._parted.errors(answers)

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
        errors = self(shots, probabilities)
        return errors, gaps.of_answers(errors)
