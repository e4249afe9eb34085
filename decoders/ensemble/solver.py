"""The ensemble on one model: from packed shots to predictions, errors and competitors."""

from functools import cached_property

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.ensemble.gaps import ConnectedGaps, GapsByComponent, is_connected
from homqec.decoders.ensemble.parted_model import PartedModel
from homqec.decoders.ensemble.regional import RegionalSolver
from homqec.decoders.ensemble.routes import is_heavy, takes_regions
from homqec.decoders.ensemble.sides import Sides, has_logical_triple
from homqec.decoders.ensemble.single_faults import SingleFaults
from homqec.decoders.ensemble.whole import WholeSolver
from homqec.decoders.interface.compiled import Decoded, Explained, pack_shots, packed_product
from homqec.decoders.interface.gaps import Competitors
from homqec.decoders.interface.model import ErrorModel, Outlook

_NARROW_ROUND = 150  # In detectors. Chosen by trial; see benchmarks/scaling.py.
_FAULTS_AT_ONCE = 1 << 12


def _before_horizon(model: ErrorModel, window: Outlook) -> ErrorModel:
    """Without the errors that a window's end cuts short, which mimic short logical errors."""
    is_late = model.detectors >= window.horizon
    reaches_late = gf2.column_weights(model.checks[np.flatnonzero(is_late)]) > 0
    return model.restricted(~np.append(is_late, reaches_late))


class Search:
    """Steps 2 to 6 of this folder's page, on given sides. Not for use by two threads at once."""

    def __init__(
        self,
        model: ErrorModel,
        sides: Sides,
        effort: float,
        clusters: bool | None,
        window: Outlook | None = None,
        *,
        heavy: bool,
    ) -> None:
        self._parted, self._effort = PartedModel(model, sides), effort
        self._flips, parts = model.observables.T.tocsr(), self._parted.parts
        self._solver: RegionalSolver | WholeSolver
        if takes_regions(clusters, model.checks.shape[0], heavy):
            horizon, round_size = window or (np.inf, np.inf)
            eligible = gf2.row_weights(sides.parts[:, model.detectors < horizon]) > 0
            is_narrow = round_size <= _NARROW_ROUND
            self._solver = RegionalSolver(parts, effort, eligible, is_narrow, heavy)
        else:
            self._solver = WholeSolver(parts, effort, model.observables.nnz > 0, heavy)
        # Compile now, so that no batch's time includes it.
        self._solver.solve(np.zeros((1, model.checks.shape[0]), dtype=np.uint8), both_sides=False)

    def decoded(self, shots: Array) -> Decoded:
        answers = self._solver.solve(self._parted.syndromes(shots), both_sides=False)
        return Decoded(packed_product(self._parted.errors(answers), self._flips), answers.gave_up)

    def explained(self, shots: Array) -> Explained:
        answers = self._solver.solve(self._parted.syndromes(shots), both_sides=True)
        return Explained(self._parted.errors(answers).sorted_indices(), answers.gave_up)

    def __call__(self, shots: Array) -> Array:
        return self.decoded(shots).flips

    def errors(self, shots: Array) -> gf2.Matrix:
        return self.explained(shots).errors

    @cached_property
    def _gaps(self) -> ConnectedGaps:
        return ConnectedGaps(self._parted, self._effort)

    def with_competitors(self, shots: Array) -> tuple[gf2.Matrix, Competitors]:
        """For a connected model."""
        return self._gaps.solve(self._solver, shots)


class Ensemble:
    """The search on sides that the observables confirm, and the table of single faults."""

    def __init__(
        self, model: ErrorModel, effort: float, clusters: bool | None, window: Outlook | None = None
    ) -> None:
        is_checked = window is None or has_logical_triple(_before_horizon(model, window))
        sides = Sides.of(model.checks, model.observables if is_checked else None)
        self.may_give_up = effort > 0 and is_heavy(sides)
        self._search = Search(model, sides, effort, clusters, window, heavy=self.may_give_up)
        self._model, self._effort, self._single_faults = model, effort, SingleFaults(model)
        self._flips, self._weights = model.observables.T.tocsr(), model.weights

    def decoded(self, shots: Array) -> Decoded:
        found = self._search.decoded(shots)
        rows, faults = self._overlooked(shots, found.flips)
        found.flips[rows] = pack_shots(self._flips[faults].toarray())
        return found

    def explained(self, shots: Array) -> Explained:
        errors, gave_up = self._search.explained(shots)
        return Explained(self._with_single_faults(shots, errors)[0], gave_up)

    def __call__(self, shots: Array) -> Array:
        return self.decoded(shots).flips

    def errors(self, shots: Array) -> gf2.Matrix:
        return self.explained(shots).errors

    @cached_property
    def _gaps_by_component(self) -> GapsByComponent:
        return GapsByComponent(self._model, self._effort)

    def with_competitors(self, shots: Array) -> tuple[gf2.Matrix, Competitors]:
        if not is_connected(self._model):
            found, gave_up = self.explained(shots)
            return found, self._gaps_by_component.of_answers(found).doubting(gave_up)
        searched, competitors = self._search.with_competitors(shots)
        found, rows = self._with_single_faults(shots, searched)
        if len(rows):  # The search's answer is then the one competitor.
            fault, other = found[rows], searched[rows]
            competitors.log_odds[rows] = -np.inf
            competitors.log_odds[rows, 0, 0] = fault @ self._weights - other @ self._weights
            competitors.labels[rows, 0, 0] = gf2.row_hashes(
                gf2.multiply(fault + other, self._flips)
            )
        return found, competitors

    def _with_single_faults(self, shots: Array, found: gf2.Matrix) -> tuple[gf2.Matrix, Array]:
        """With one error in place of the search's where that is likelier; and in which rows."""
        rows, faults = self._overlooked(shots, packed_product(found, self._flips))
        if not len(rows):
            return found, rows
        others = gf2.on_columns(found.T.tocsr(), ~np.isin(np.arange(len(shots)), rows)).T
        return gf2.mod2(others + gf2.from_entries(rows, faults, found.shape)), rows

    def search_overlooks(self, syndromes: gf2.Matrix) -> bool:
        """Whether any of these shots needs the table of single faults."""
        starts = range(0, syndromes.shape[0], _FAULTS_AT_ONCE)
        slabs = (pack_shots(syndromes[at : at + _FAULTS_AT_ONCE].toarray()) for at in starts)
        return any(len(self._overlooked(shots, self._search(shots))[0]) for shots in slabs)

    def _overlooked(self, shots: Array, flips: Array) -> tuple[Array, Array]:
        """The shots for which one error is likelier than the search's answer, and flips other
        observables; and those errors.
        """
        rows, faults = self._single_faults.among(shots)
        differs = (pack_shots(self._flips[faults].toarray()) != flips[rows]).any(axis=1)
        rows, faults = rows[differs], faults[differs]
        if not len(rows):
            return rows, faults
        lighter = self._weights[faults] < self._search.errors(shots[rows]) @ self._weights - 1e-9
        return rows[lighter], faults[lighter]
