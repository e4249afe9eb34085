"""PyMatching on a model: for predictions, for edges, and with new probabilities for each shot."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import stim
from scipy import sparse
from scipy.sparse import csgraph

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import (
    SLAB_BYTES,
    pack_shots,
    packed_product,
    sparse_shots,
    unpack_shots,
)
from homqec.decoders.interface.gaps import Competitors
from homqec.decoders.interface.model import ErrorModel, weights_of
from homqec.decoders.interface.priors import ShotSolver
from homqec.decoders.matching.gaps import CycleSearch


class Matcher:
    """PyMatching on a check matrix, with an answer even for syndromes that no error explains."""

    def __init__(self, checks: gf2.Matrix, graph: Any, **options: bool) -> None:
        self._checks, self._graph, self._options = checks, graph, options

    @staticmethod
    def of(checks: gf2.Matrix, weights: Array, faults: gf2.Matrix, **options: bool) -> "Matcher":
        import pymatching

        graph = pymatching.Matching.from_check_matrix(
            checks.tocsc(),
            weights=weights,
            faults_matrix=faults.tocsc(),
            use_virtual_boundary_node=True,
        )
        return Matcher(checks, graph, **options)

    def __call__(self, shots: Array) -> Any:
        try:
            return self._match(shots)
        except ValueError:
            return self._match(self._made_even(shots))

    def _match(self, shots: Array) -> Any:
        return self._graph.decode_batch(
            shots, bit_packed_shots=True, bit_packed_predictions=True, **self._options
        )

    def _made_even(self, shots: Array) -> Array:
        """Toggle one detector in each component that has no boundary and an odd syndrome."""
        checks = self._checks.astype(np.int64)
        component = csgraph.connected_components(checks @ checks.T, directed=False)[1]
        on_boundary = checks @ (gf2.column_weights(checks) == 1) > 0
        syndromes = unpack_shots(shots, checks.shape[0])
        for closed in np.setdiff1d(component, component[on_boundary]):
            members = np.flatnonzero(component == closed)
            syndromes[:, members[0]] ^= np.bitwise_xor.reduce(syndromes[:, members], axis=1)
        return pack_shots(syndromes)


def _edge_of(parts: Errors, model: ErrorModel) -> Array:
    """Past the model's edges for a part that is none."""
    rows = sparse.vstack([model.checks.T, parts.detectors], format="csr")
    return gf2.distinct_rows(rows)[1][len(model.probabilities) :]


def correlated_matcher(parts: Errors, owner: Array, model: ErrorModel) -> Matcher:
    """PyMatching's own loader keeps the first of two parallel edges, so give it the likeliest."""
    import pymatching

    if (largest := parts.probabilities.max()) > 0.5:
        raise InputError(
            "Correlated matching needs every error's probability to be at most 0.5, and one "
            f"is {largest}. Use matching without correlations."
        )
    real = np.flatnonzero((parts.probabilities > 0) & (gf2.row_weights(parts.detectors) > 0))
    edges = Errors(model.checks.T.tocsr(), model.observables.T.tocsr(), model.probabilities)
    edge_of, texts = _edge_of(parts[real], model), [edges.text(row) for row in range(len(edges))]
    starts_error = np.diff(owner[real], prepend=-1) > 0
    pieces = [f"detector D{model.detector_count - 1}"]
    pieces += [f"\nlogical_observable L{index}" for index in range(model.observables.shape[0])]
    for edge, first, p in zip(
        edge_of.tolist(), starts_error.tolist(), parts.probabilities[real].tolist(), strict=True
    ):
        pieces += [f"\nerror({p!r}) " if first else " ^ ", texts[edge]]
    cleaned = stim.DetectorErrorModel("".join(pieces))
    graph = pymatching.Matching.from_detector_error_model(cleaned, enable_correlations=True)
    return Matcher(model.checks, graph, enable_correlations=True)


class Joint(NamedTuple):
    """The parts behind a model's edges. Those with one owner happen together."""

    parts: Errors
    owner: Array


class _Pairs:
    def __init__(self, joint: Joint, model: ErrorModel) -> None:
        edge_of, count = _edge_of(joint.parts, model), len(model.probabilities)
        self._real = edge_of < count
        self._places = joint.owner[self._real], edge_of[self._real]
        self._shape = joint.owner.max(initial=0) + 1, count

    def __call__(self, probabilities: Array) -> sparse.csr_matrix:
        """The chance that one error has both of two edges, from those of the parts."""
        held = sparse.csr_matrix((np.sqrt(probabilities[self._real]), self._places), self._shape)
        together = (held.T @ held).tocsr()
        together.setdiag(0)
        return together


class EdgeMatcher:
    """Matching that also says which edges it used."""

    def __init__(self, model: ErrorModel, joint: Joint | None = None) -> None:
        self._model, self._joint, edges = model, joint, gf2.identity(len(model.weights))
        if joint is None:
            self._matcher = Matcher.of(model.checks, model.weights, edges)
        else:
            self._matcher = correlated_matcher(*joint, replace(model, observables=edges))

    def errors(self, shots: Array) -> gf2.Matrix:
        count = len(self._model.probabilities)
        step = max(SLAB_BYTES // count, 1)
        slabs = (self._matcher(shots[at : at + step]) for at in range(0, len(shots), step))
        return sparse.vstack([sparse_shots(slab, count) for slab in slabs], format="csr")

    def __call__(self, shots: Array) -> Array:
        return packed_product(self.errors(shots), self._model.observables.T)

    @cached_property
    def _search(self) -> CycleSearch:
        search, joint = CycleSearch(self._model, self._joint is not None), self._joint
        together = _Pairs(joint, self._model)(joint.parts.probabilities) if joint else None
        search.reweight(self._model.probabilities, together)
        return search

    def with_competitors(self, shots: Array) -> tuple[gf2.Matrix, Competitors]:
        found = self.errors(shots)
        return found, self._search.competitors(found)


class ReweightedMatcher(ShotSolver):
    """PyMatching cannot change a weight, so each shot gets a graph of its own.

    With `joint`, a second pass follows in which the parts of one error are correlated.
    """

    def __init__(self, joint: Joint | None, model: ErrorModel) -> None:
        self._reference, self._checks = model, model.checks.tocsc()
        self._search: CycleSearch | None = None
        self._edges = gf2.identity(len(model.probabilities)).tocsc()
        self._pairs, self._together = joint and _Pairs(joint, model), None
        if joint:
            self.correlate(joint.parts.probabilities)

    def correlate(self, probabilities: Array) -> None:
        if self._pairs:
            self._together = self._pairs(probabilities)

    def _match(self, shots: Array, chances: Array) -> gf2.Matrix:
        matcher = Matcher.of(self._checks, weights_of(chances), self._edges)
        return sparse_shots(matcher(shots), len(chances))

    def __call__(self, shots: Array, probabilities: Array) -> gf2.Matrix:
        found = self._match(shots, probabilities)
        if self._together is None:
            return found
        answers = []
        for shot, used in enumerate(gf2.supports(found)):
            partners, raised = self._together[used].tocoo(), probabilities.copy()
            given = partners.data / probabilities[used][partners.row]
            np.maximum.at(raised, partners.col, given.clip(0, 0.5))
            answers.append(self._match(shots[[shot]], raised))
        return sparse.vstack(answers, format="csr")

    def with_competitors(
        self, shots: Array, probabilities: Array, reference: ErrorModel
    ) -> tuple[gf2.Matrix, Competitors]:
        if self._search is None or reference.observables is not self._reference.observables:
            self._search = CycleSearch(reference, self._pairs is not None)
        elif reference.probabilities is not self._reference.probabilities:
            self._search.calibrate(reference.probabilities)
        self._reference, found = reference, self(shots, probabilities)
        self._search.reweight(probabilities, self._together)
        return found, self._search.competitors(found)
