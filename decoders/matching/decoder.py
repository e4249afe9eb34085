"""Minimum-weight matching, by PyMatching."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
import sinter
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, read_parts
from homqec.algebra.heralds import MOST_SEARCHED, heralds_of, whole_errors
from homqec.core.errors import InputError, flag
from homqec.core.jit import Array
from homqec.decoders.erasure.announced import Erasures, on_detectors, tagged_heralds
from homqec.decoders.erasure.heralded import Heralded, Reweighted
from homqec.decoders.interface.compiled import Compiled, Finder, with_gaps_of
from homqec.decoders.interface.corrections import Explainer
from homqec.decoders.interface.decoder import DECODERS, Decoder
from homqec.decoders.interface.gaps import Judge
from homqec.decoders.interface.model import ErrorModel, warn_of_undetectable
from homqec.decoders.interface.priors import Table, WithPriors
from homqec.decoders.matching.edges import NoEdgesError, Splitter
from homqec.decoders.matching.matchers import (
    EdgeMatcher,
    Joint,
    Matcher,
    ReweightedMatcher,
    correlated_matcher,
)

NOT_GRAPHLIKE_CURE = "Use ensemble or bposd, or color_matching for a colour code."
_TIED = 2.0  # A gap that no tie has.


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


class _InParts:
    """Edges are no errors of the model, so those are found in the slow way."""

    def __init__(self, edges: WithPriors, whole: WithPriors) -> None:
        self.predictions, self.judged, self.errors = edges.predictions, edges.judged, whole.errors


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

    @property
    def has_gaps(self) -> bool:
        return True

    def judge(self, dem: stim.DetectorErrorModel, compiled: sinter.CompiledDecoder) -> Judge:
        if isinstance(compiled, Heralded):
            return compiled.judged
        parts, owner = read_parts(dem)
        model, joint = ErrorModel.of(parts), Joint(parts, owner) if self.correlated else None
        if not joint and not len(model.hidden.twin_of):
            model = model.relevant()
        # Paths of equal weight may differ in their observables.
        by_edges = Compiled(model, partial(EdgeMatcher, joint=joint)).judged
        return with_gaps_of(by_edges, compiled, dem.num_observables, np.inf if joint else _TIED)

    def with_priors(self, dem: stim.DetectorErrorModel) -> WithPriors:
        parts, owner = read_parts(dem)
        if (
            Erasures.of(whole_errors(parts, owner))
            or gf2.row_weights(parts.detectors).max(initial=0) > 2
        ):
            return super().with_priors(dem)
        build = partial(ReweightedMatcher, Joint(parts, owner) if self.correlated else None)
        table = Table(parts, owner, build)
        return (
            table
            if np.bincount(owner).max(initial=1) == 1
            else _InParts(table, super().with_priors(dem))
        )

    def _on_edges(self, erasures: Erasures, parts: Errors, owner: Array) -> Reweighted:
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
        build = partial(ReweightedMatcher, Joint(*plain) if self.correlated else None)
        return Reweighted(replace(erasures, plain=plain[0], cases=cases), build)

    def compile_parts(self, parts: Errors, owner: Array) -> Compiled:
        model = ErrorModel.of(parts)
        relevant = model.relevant()
        if self.correlated and relevant.checks.nnz:
            return Compiled(model, lambda whole: correlated_matcher(parts, owner, whole))
        return Compiled(relevant, lambda m: Matcher.of(m.checks, m.weights, m.observables))
