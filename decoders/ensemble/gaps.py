"""The competitors of the ensemble's answers, with their odds."""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.ensemble.best_by_class import BestByClass
from homqec.decoders.ensemble.competitors import CompetitorSearch
from homqec.decoders.ensemble.parted_model import PartedModel, ReweightedModel
from homqec.decoders.ensemble.regional import RegionalSolver
from homqec.decoders.ensemble.whole import WholeSolver, chunks_of, require_whole
from homqec.decoders.interface.gaps import Competitors, slope_of
from homqec.decoders.interface.model import ErrorModel

_STRAIGHT = 2  # For `slope_of`. Fitted with its own constants; see benchmarks/gaps.py.
_QUIET_EFFORT = 16  # For the lightest logical error. Chosen, not fitted.
_CELLS_PER_SHOT = 128  # Beyond its checks, for the size of a chunk.


def is_connected(model: ErrorModel) -> bool:
    """Whether all its errors are in one component, and that flips an observable."""
    return model.components.count == 1 and not model.components.of_error.any()


def _stacked(batches: list[Competitors], axis: int) -> Competitors:
    return Competitors(*(np.concatenate(arrays, axis) for arrays in zip(*batches, strict=True)))


class ConnectedGaps:
    """For a connected model, at whatever weights its parts have."""

    def __init__(self, model: PartedModel, effort: float) -> None:
        require_whole(model.parts, "with gaps")
        self._model, self._effort, self._search = model, effort, CompetitorSearch(model.parts)
        self._checks = int(model.parts.check_bounds[2])
        self.calibrate()

    def calibrate(self) -> None:
        """Find the slope, and the odds of the empty syndrome's cycles, at the present weights."""
        parts, quiet = self._model.parts, np.zeros((1, self._checks), dtype=np.uint8)
        best = self._search.starting_from(sparse.csr_matrix((1, len(parts.weights))))
        (margins,) = self._search(quiet, best, np.ones(1, dtype=int), 1, _QUIET_EFFORT).margins
        sides = np.count_nonzero(np.diff(parts.part_bounds))
        branching = (len(parts.weights) - sides) / np.count_nonzero(np.diff(parts.check_starts))
        self._slope = slope_of(best.sizes[0, margins.argmin()], margins.min(), branching, _STRAIGHT)
        odds = np.exp(-self._search.quiet_cycles())
        self._background_odds = odds.sum() - odds.max(initial=0)

    def _competitors(self, syndromes: Array, best: BestByClass, conflicts: Array) -> Competitors:
        found = self._search(syndromes, best, conflicts, self._slope, self._effort)
        return Competitors.from_margins(
            found.labels[:, None],
            found.margins[:, None],
            np.array([self._slope]),
            found.further_odds[:, None] + self._background_odds,
            np.array([self._model.observables]),
        )

    def of_answers(self, errors: gf2.Matrix) -> Competitors:
        """For answers from anywhere: a row of the model's errors for each shot."""
        batches = []
        for rows in chunks_of(errors.shape[0], self._checks + _CELLS_PER_SHOT):
            solutions = self._model.solutions(errors[rows])
            syndromes, best = (
                self._model.syndromes_of(solutions),
                self._search.starting_from(solutions),
            )
            batches.append(self._competitors(syndromes, best, np.ones(len(syndromes), dtype=int)))
        return _stacked(batches, axis=0)

    def solve(
        self, solver: RegionalSolver | WholeSolver, shots: Array
    ) -> tuple[gf2.Matrix, Competitors]:
        """The solver's errors for packed shots, and their competitors."""
        syndromes = self._model.syndromes(shots)
        if isinstance(solver, RegionalSolver):
            answers = solver.solve(syndromes, both_sides=True)
            found = self._model.errors(answers)
            return found, self.of_answers(found).doubting(answers.gave_up)
        errors, batches = [], []
        for rows in chunks_of(len(shots), self._checks + _CELLS_PER_SHOT):
            # The classes that its members met are a head start.
            answers, best, conflicts = solver.search(syndromes[rows], both_sides=True)
            errors.append(self._model.errors(answers))
            competitors = self._competitors(syndromes[rows], best, conflicts)
            batches.append(competitors.doubting(answers.gave_up))
        return sparse.vstack(errors, format="csr"), _stacked(batches, axis=0)


class GapsByComponent:
    """For any model. Each component has a search of its own, so none crowds out another."""

    def __init__(self, model: ErrorModel, effort: float) -> None:
        connected = model.components
        self._components: list[tuple[Array, ReweightedModel, ConnectedGaps]] = []
        for index in range(connected.count):
            errors = np.flatnonzero(connected.of_error == index)
            alone = model.restricted(np.append(connected.of_row, connected.of_error) == index)
            parted = ReweightedModel(alone)
            parted.reweight(alone.probabilities)
            self._components.append((errors, parted, ConnectedGaps(parted, effort)))

    def reweight(self, probabilities: Array) -> None:
        for errors, parted, _ in self._components:
            parted.reweight(probabilities[errors])

    def calibrate(self) -> None:
        for _, _, gaps in self._components:
            gaps.calibrate()

    def of_answers(self, answers: gf2.Matrix) -> Competitors:
        batches, by_error = [Competitors.none(answers.shape[0])], answers.tocsc()
        for errors, _, gaps in self._components:
            within = by_error[:, errors].tocsr()
            first, copy_of = gf2.distinct_rows(within)
            labels, log_odds = gaps.of_answers(within[first])
            batches.append(Competitors(labels[copy_of], log_odds[copy_of]))
        return _stacked(batches, axis=1)
