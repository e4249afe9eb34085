"""Minimum-weight matching, by PyMatching."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import sinter
import stim
from scipy import sparse
from scipy.sparse import csgraph

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, read_parts
from homqec.algebra.heralds import MOST_SEARCHED, heralds_of, whole_errors
from homqec.core.errors import InputError, flag
from homqec.core.jit import Array
from homqec.decoders.erasure.announced import Erasures, on_detectors, tagged_heralds
from homqec.decoders.erasure.heralded import Heralded, Reweighed, ShotSolver
from homqec.decoders.interface.compiled import (
    Compiled,
    Finder,
    pack_shots,
    packed_product,
    unpack_shots,
)
from homqec.decoders.interface.corrections import Explainer
from homqec.decoders.interface.decoder import DECODERS, Decoder
from homqec.decoders.interface.model import ErrorModel, warn_of_undetectable
from homqec.decoders.matching.edges import NoEdgesError, Splitter

NOT_GRAPHLIKE_CURE = "Use ensemble or bposd, or color_matching for a colour code."


def first_hyperedge(parts: Errors) -> str | None:
    """An error, or a part of one, with more than two detectors."""
    heavy = np.flatnonzero((gf2.row_weights(parts.detectors) > 2) & (parts.probabilities > 0))
    return parts.text(heavy[0]) if len(heavy) else None


def require_graphlike(parts: Errors) -> None:
    if (hyperedge := first_hyperedge(parts)) is not None:
        raise InputError(
            f"matching needs a graphlike model, but an error flips {hyperedge}: "
            f"more than two detectors. {NOT_GRAPHLIKE_CURE}"
        )


def _warn_of_lone_detectors(parts: Errors, owner: Array) -> None:
    """Stim splits a herald from its error, and if no edge has it, matching never hears of it."""
    sizes, is_split = gf2.row_weights(parts.detectors), np.bincount(owner)[owner] > 1
    is_alone = (sizes == 1) & (gf2.row_weights(parts.observables) == 0)
    split_off = parts.detectors[np.flatnonzero(is_alone & is_split)].indices
    if not len(split_off):
        return
    is_used = gf2.column_weights(parts.detectors[np.flatnonzero(~is_alone)]) > 0
    if len(lone := np.unique(split_off[~is_used[split_off]])):
        warnings.warn(
            f"matching ignores {len(lone)} detector(s), such as D{lone[0]}, that fire with other "
            "errors and share no edge with them, as flags and heralds do. ensemble uses them.",
            stacklevel=2,
        )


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


class EdgeMatcher:
    """Matching that also says which edges it used."""

    def __init__(self, model: ErrorModel) -> None:
        self._model = model
        self._matcher = Matcher.of(model.checks, model.weights, gf2.identity(len(model.weights)))

    def errors(self, shots: Array) -> gf2.Matrix:
        return sparse.csr_matrix(unpack_shots(self._matcher(shots), len(self._model.weights)))

    def __call__(self, shots: Array) -> Array:
        return packed_product(self.errors(shots), self._model.observables.T)


def _reweighing(joint: tuple[Errors, Array] | None, model: ErrorModel) -> ShotSolver:
    """PyMatching cannot change a weight, so each shot gets a graph of its own.

    With `joint`, parts and their owners, a second pass follows in which they are correlated.
    """
    checks, count = model.checks.tocsc(), len(model.probabilities)
    edges = gf2.identity(count).tocsc()

    def match(shots: Array, chances: Array) -> gf2.Matrix:
        matcher = Matcher.of(checks, np.log1p(-chances) - np.log(chances), edges)
        return sparse.csr_matrix(unpack_shots(matcher(shots), count))

    if joint is None:
        return match
    parts, owner = joint
    edge_of = gf2.distinct_rows(sparse.vstack([checks.T, parts.detectors], format="csr"))[1][count:]
    real, rows = edge_of < count, owner.max(initial=0) + 1
    roots = np.sqrt(parts.probabilities[real])
    held = sparse.csr_matrix((roots, (owner[real], edge_of[real])), (rows, count))
    together = (held.T @ held).tocsr()  # The chance that one error has both edges.
    together.setdiag(0)

    def match_twice(shots: Array, chances: Array) -> gf2.Matrix:
        answers = []
        for shot, used in enumerate(gf2.supports(match(shots, chances))):
            partners, raised = together[used].tocoo(), chances.copy()
            given = partners.data / chances[used][partners.row]
            np.maximum.at(raised, partners.col, given.clip(0, 0.5))
            answers.append(match(shots[[shot]], raised))
        return sparse.vstack(answers, format="csr")

    return match_twice


def _correlated_matcher(parts: Errors, owner: Array, model: ErrorModel) -> Matcher:
    """PyMatching's own loader keeps the first of two parallel edges, so give it the likeliest."""
    import pymatching

    if (largest := parts.probabilities.max()) > 0.5:
        raise InputError(
            "Correlated matching needs every error's probability to be at most 0.5, and one "
            f"is {largest}. Use matching without correlations."
        )
    real = np.flatnonzero((parts.probabilities > 0) & (gf2.row_weights(parts.detectors) > 0))
    edges = len(model.sources)
    edge_of = gf2.distinct_rows(parts.detectors[np.concatenate([model.sources, real])])[1][edges:]
    texts = [parts.text(source) for source in model.sources]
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


@DECODERS.register
@dataclass(frozen=True)
class matching(Decoder):
    """Minimum-weight perfect matching. Every error must split into parts of at most two detectors.

    `correlated` adds a second pass in which the parts of one error raise each other's odds; it
    needs the detectors of both bases.
    """

    correlated: bool = False
    wants_decomposition: ClassVar[bool] = True

    def __post_init__(self) -> None:
        flag("correlated", self.correlated)

    def revision(self, dem: stim.DetectorErrorModel) -> int:
        if len(tagged_heralds(dem)):
            return 1
        return int(dem.num_errors <= MOST_SEARCHED and len(heralds_of(dem)) > 0)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        parts, owner = read_parts(dem)
        warn_of_undetectable(parts[np.flatnonzero(np.bincount(owner)[owner] == 1)])
        if erasures := Erasures.of(whole_errors(parts, owner)):
            return Heralded(erasures, partial(self._on_edges, erasures, parts, owner))
        require_graphlike(parts)
        if not self.correlated:
            _warn_of_lone_detectors(parts, owner)
        return self.compile_parts(parts, owner)

    def explainer(self, compiled: sinter.CompiledDecoder, table: Errors) -> Explainer | None:
        if gf2.row_weights(table.detectors).max(initial=0) > 2:
            return None
        # Paths of equal weight may differ in their observables.
        return Explainer(Finder(table, EdgeMatcher, None), agrees=False)

    def _on_edges(self, erasures: Erasures, parts: Errors, owner: Array) -> Reweighed:
        heralded = owner[gf2.row_weights(parts.detectors[:, erasures.heralds]) > 0]
        is_real = parts.probabilities > 0
        rows = np.flatnonzero(~np.isin(owner, heralded) & is_real)
        parts = on_detectors(parts, erasures.ordinary)
        known = Errors.joined([parts[rows], erasures.cases.changes])
        splitter = Splitter(known, parts[np.flatnonzero(is_real)])
        try:
            plain, cases = splitter.parts(parts[rows], owner[rows]), splitter.cases(erasures.cases)
        except NoEdgesError:
            raise InputError(
                "matching needs a graphlike model, but even without its heralds some errors are no "
                f"products of edges. {NOT_GRAPHLIKE_CURE}"
            ) from None
        build = partial(_reweighing, plain if self.correlated else None)
        return Reweighed(replace(erasures, plain=plain[0], cases=cases), build)

    def compile_parts(self, parts: Errors, owner: Array) -> Compiled:
        model = ErrorModel.of(parts)
        relevant = model.relevant()
        if self.correlated and relevant.checks.nnz:
            return Compiled(model, lambda whole: _correlated_matcher(parts, owner, whole))
        return Compiled(relevant, lambda m: Matcher.of(m.checks, m.weights, m.observables))
