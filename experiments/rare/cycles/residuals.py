"""The logical cycles in a failure's residual, which is its faults plus the decoder's correction."""

from functools import cached_property

import numpy as np
from scipy import sparse

from homqec import decoders
from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.algebra.groups import components
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots
from homqec.decoders.interface.model import ErrorModel
from homqec.experiments.rare.cycles.classes import FaultClasses
from homqec.experiments.rare.cycles.search import SumSolver
from homqec.experiments.rare.shared.model import Decodings

_STAND_IN_EFFORT = 0.25


class ResidualFinder:
    def __init__(self, classes: FaultClasses, rates: Array) -> None:
        self._classes, self._rates = classes, rates
        self._observable_hashes = classes.observable_hashes
        self._detector_hashes = gf2.row_hashes(classes.detectors).view(np.int64)

    def cycles(self, failures: Array, decodings: Decodings) -> list[list[Array]]:
        """For each failing set, its cycles as arrays of classes.

        If the decoder only predicts observables, the ensemble's correction stands in for its own.
        Where that gets other observables wrong, a slower search must get just the same ones wrong.
        """
        classes, occurred = self._classes, self._classes.of_sets(failures)
        if decodings.corrections is not None:
            return self._logical_components(occurred + decodings.corrections @ classes.faults.T)
        fired, wrong = gf2.multiply(occurred, classes.detectors), decodings.wrong_observables
        residuals = occurred + self._stand_in.errors(pack_shots(fired.toarray()), len(classes))
        cycles = self._logical_components(residuals)
        differences = gf2.mod2(residuals @ classes.observables + wrong)
        if len(rows := np.flatnonzero(gf2.row_weights(differences))):
            predicted = gf2.mod2(occurred @ classes.observables + wrong)
            wanted = sparse.hstack([fired, predicted], format="csr")[rows]
            residuals = occurred[rows] + self._solver.solve(wanted)[0]
            for row, more in zip(rows, self._logical_components(residuals), strict=True):
                cycles[row] += more
        return cycles

    @cached_property
    def _stand_in(self) -> Compiled:
        errors = Errors(self._classes.detectors, self._classes.observables, self._rates)
        decoder = decoders.ensemble(effort=_STAND_IN_EFFORT)
        return Compiled(ErrorModel.of(errors), decoder.solver_for)

    @cached_property
    def _solver(self) -> SumSolver:
        effects = sparse.hstack([self._classes.detectors, self._classes.observables], format="csr")
        return SumSolver(effects, self._rates)

    def _logical_components(self, residuals: gf2.Matrix) -> list[list[Array]]:
        """Of each row, the connected components that are logical cycles."""
        entries = gf2.mod2(residuals).tocoo()
        fired, count = self._classes.detectors[entries.col].tocoo(), len(entries.col)
        # The graph has a node for each entry, and then one for each detector of each row.
        row_detectors = entries.row[fired.row].astype(np.int64) * fired.shape[1] + fired.col
        detector_nodes = count + np.unique(row_detectors, return_inverse=True)[1]
        component = components(fired.row, detector_nodes, count + len(row_detectors))[:count]
        observables, detectors = np.zeros((2, component.max(initial=0) + 1), dtype=np.int64)
        np.bitwise_xor.at(observables, component, self._observable_hashes[entries.col])
        np.bitwise_xor.at(detectors, component, self._detector_hashes[entries.col])
        cycles: list[list[Array]] = [[] for _ in range(residuals.shape[0])]
        for logical in np.flatnonzero((observables != 0) & (detectors == 0)):
            members = np.flatnonzero(component == logical)
            cycles[entries.row[members[0]]].append(entries.col[members])
        return cycles
