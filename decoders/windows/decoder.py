"""The `windowed` decoder, and the windows that suit a model."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import sinter
import stim

from homqec.algebra.dem import MAX_ERRORS, Folded, read_folded
from homqec.algebra.heralds import has_heralds
from homqec.core.errors import InputError, TooLargeError, integer, shorten
from homqec.decoders.by_shape import by_shape
from homqec.decoders.ensemble.decoder import ensemble
from homqec.decoders.interface.compiled import with_gaps_of
from homqec.decoders.interface.decoder import DECODERS, Decoder, ErrorDecoder
from homqec.decoders.interface.gaps import Judge
from homqec.decoders.interface.model import warn_of_undetectable
from homqec.decoders.interface.priors import WithPriors
from homqec.decoders.matching.colors import color_matching
from homqec.decoders.matching.decoder import matching
from homqec.decoders.windows.cuts import Axis, axis_among
from homqec.decoders.windows.sliding import Sliding
from homqec.decoders.windows.timeline import Timeline, is_unsplit, timelines

_LEAST_OVERLAP = 6
_COMMITS_PER_OVERLAP = 5
_USUAL_ERRORS = 3_000_000  # In a window whose size is left to us, if the overlap allows.


def as_seen_by(decoder: Decoder, dem: stim.DetectorErrorModel, folded: Folded) -> Folded:
    """`folded`, with each error whole unless this decoder takes parts."""
    if decoder.wants_decomposition or is_unsplit(folded):
        return folded
    return read_folded(dem, split=False)


def _overlap_by_width(inner: Decoder, timeline: Timeline) -> int:
    """The distance is not known here. It grows as the root of a round in a surface code."""
    width = max(len(timeline.order) / max(timeline.rounds, 1), 1)
    distance = math.sqrt(width) if isinstance(inner, matching) else 0
    return max(_LEAST_OVERLAP, round(distance), int(math.log2(width)))


def _overlap(inner: Decoder, axis: Axis) -> int:
    return axis.timeline.span * max(_overlap_by_width(inner, axis.timeline), axis.breadth or 0)


@DECODERS.register
@dataclass(frozen=True)
class windowed(Decoder):
    """Another of homqec's decoders, run over sliding windows of rounds.

    Args:
        decoder: a decoder, or its spec.
        window: the rounds that are decoded together.
        commit: how many of them are settled before the window moves on. The rest overlap the next,
            and should be about as many as the code's distance. Either may be left to the model.
    """

    decoder: Decoder | str = "auto"
    window: int | None = None
    commit: int | None = None

    def __post_init__(self) -> None:
        inner = DECODERS.parse(self.decoder) if isinstance(self.decoder, str) else self.decoder
        if not isinstance(inner, Decoder) or isinstance(inner, windowed):
            raise InputError(
                f"windowed takes one of homqec's decoders, such as bposd, not {shorten(inner)}."
            )
        window = None if self.window is None else integer("window", self.window, 1)
        commit = None if self.commit is None else integer("commit", self.commit, 1)
        if window and commit and commit > window:
            raise InputError(f"commit={commit} is more rounds than the window={window} holds.")
        self._normalise(decoder=inner, window=window, commit=commit)

    @property
    def inner(self) -> Decoder:
        assert isinstance(self.decoder, Decoder)
        return self.decoder

    @property
    def wants_decomposition(self) -> bool:  # type: ignore[override]
        return self.inner.wants_decomposition

    def settled(self, folded: Folded, axis: Axis) -> "windowed":
        """With the sizes that were left to the model filled in: one window, if it cannot be cut."""
        rounds, overlap = max(axis.timeline.rounds, 1), _overlap(self.inner, axis)
        if axis.breadth is None and not self.window:
            return windowed(self.inner, max(rounds, self.commit or 1), self.commit or rounds)
        affordable = _USUAL_ERRORS * rounds // max(len(folded.rows), 1) - overlap
        commit = self.commit or max(
            1, min(_COMMITS_PER_OVERLAP * overlap, max(affordable, overlap))
        )
        if self.window and not self.commit:
            commit = max(self.window - overlap, self.window // 2, 1)
        return windowed(self.inner, self.window or commit + overlap, commit)

    def _fitted(self, dem: stim.DetectorErrorModel) -> "tuple[windowed, Folded, Axis]":
        inner, folded = self.inner, read_folded(dem, split=self.wants_decomposition)
        if not isinstance(inner, ErrorDecoder | matching | color_matching):
            inner = by_shape(folded)
            folded = as_seen_by(inner, dem, folded)
        axis = axis_among(timelines(dem, folded), folded)
        return windowed(inner, self.window, self.commit).settled(folded, axis), folded, axis

    def choose(self, dem: stim.DetectorErrorModel) -> "windowed":
        """With everything that was left to the model filled in."""
        return self._fitted(dem)[0]

    def revision(self, dem: stim.DetectorErrorModel) -> int:
        """1 wherever checking against the errors may have changed the rounds, the overlap or the
        inner decoder, and for the ensemble's clusters.
        """
        settled, folded, axis = self._fitted(dem)
        inner, timeline = settled.inner, axis.timeline
        same_sizes = bool(self.window and self.commit) or (
            axis.breadth is not None and _overlap(inner, axis) == _overlap_by_width(inner, timeline)
        )
        same_inner = inner in (self.inner, matching(correlated=not is_unsplit(folded)))
        has_clusters = isinstance(inner, ensemble) and inner.clusters is not False
        unchanged = timeline.is_stated and same_sizes and same_inner and not has_clusters
        return max(inner.revision(dem), 0 if unchanged else 1)

    @property
    def has_gaps(self) -> bool:
        return self.inner.has_gaps

    def judge(self, dem: stim.DetectorErrorModel, compiled: sinter.CompiledDecoder) -> Judge:
        """A competitor may lie across any cut, so it is sought in the whole model."""
        inner = self.choose(dem).inner
        if not isinstance(compiled, Sliding):
            return inner.judge(dem, compiled)
        if dem.num_errors > MAX_ERRORS:
            raise TooLargeError(
                f"Gaps need the whole error model, which has {dem.num_errors:,} errors; the limit "
                f"is {MAX_ERRORS:,}. Use fewer rounds."
            )
        whole = inner.judge(dem, inner.compile_decoder_for_dem(dem=dem))
        return with_gaps_of(whole, compiled, dem.num_observables)

    def with_priors(self, dem: stim.DetectorErrorModel) -> WithPriors:
        """Windows that have priors of their own share nothing, so the model is decoded whole."""
        return self.choose(dem).inner.with_priors(dem)

    def share_held(self, dem: stim.DetectorErrorModel) -> float:
        """Roughly how much of the model its first, middle and last windows hold together."""
        rounds = next(timelines(dem, read_folded(dem, split=False))).rounds
        return min(1.5, 2.5 * (self.window or rounds) / max(rounds, 1))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        settled, folded, axis = self._fitted(dem)
        assert settled.window
        assert settled.commit
        if axis.timeline.rounds <= settled.window:
            return settled.inner.compile_decoder_for_dem(dem=dem)
        if isinstance(settled.inner, matching) and has_heralds(folded):
            warnings.warn(
                "Matching in windows would ignore this model's heralds, so it is decoded whole.",
                stacklevel=2,
            )
            return settled.inner.compile_decoder_for_dem(dem=dem)
        _warn_if_short(settled.window, settled.commit, axis)
        whole = np.bincount(folded.owners)[folded.owners] == 1
        warn_of_undetectable(folded.written[np.flatnonzero(np.bincount(folded.rows[whole]))])
        return Sliding(settled.inner, settled.window, settled.commit, dem, folded, axis.timeline)


def _warn_if_short(window: int, commit: int, axis: Axis) -> None:
    span = axis.timeline.span
    if axis.breadth is None:
        cause = (
            f"is too short for this model: no few of its {axis.timeline.rounds} rounds were found "
            "to hold its logical errors, so they may not be time"
        )
    elif window - commit < (least := span * max(2, axis.breadth // 2)):
        cause = (
            f"with commit={commit} overlaps the next by {window - commit}, which is too short: "
            f"this model's errors call for at least {least} rounds"
        )
    else:
        return
    warnings.warn(
        f"window={window} {cause}. Expect more failures than on the whole model, or leave window "
        "and commit out.",
        stacklevel=3,
    )
