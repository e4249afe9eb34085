"""The `windowed` decoder, and the windows that suit a model."""

import math
from dataclasses import dataclass

import numpy as np
import sinter
import stim

from homqec.algebra.dem import MAX_ERRORS, Folded, read_folded
from homqec.algebra.heralds import has_heralds
from homqec.core.errors import InputError, integer, shorten
from homqec.decoders.base import DECODERS, Decoder, ErrorDecoder
from homqec.decoders.colors import color_matching
from homqec.decoders.ensembles import ensemble
from homqec.decoders.graphs import first_hyperedge, matching
from homqec.decoders.model import warn_of_undetectable
from homqec.decoders.shapes import graph_count
from homqec.decoders.sliding import Sliding
from homqec.decoders.timeline import Timeline

_LEAST_OVERLAP = 6
_COMMITS_PER_OVERLAP = 5
_USUAL_ERRORS = 3_000_000  # In a window whose size is left to us, if the overlap allows.


def by_shape(folded: Folded) -> Decoder:
    """`matching` for one graph, with correlations for two, and otherwise `ensemble`."""
    if first_hyperedge(folded.written) is not None:
        return ensemble()
    first = slice(int(np.searchsorted(folded.owners, MAX_ERRORS)))
    graphs = graph_count(folded[first], folded.owners[first].astype(np.int64))
    return matching(correlated=graphs == 2) if graphs else ensemble()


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

    def settled(self, folded: Folded, timeline: Timeline) -> "windowed":
        """With everything that was left to the model filled in."""
        inner = self.inner
        if not isinstance(inner, ErrorDecoder | matching | color_matching):
            inner = by_shape(folded)
        rounds, detectors = max(timeline.rounds, 1), len(timeline.order)
        # The distance is not known here. It grows as the root of a round in a surface code.
        width = max(detectors / rounds, 1)
        distance = math.sqrt(width) if isinstance(inner, matching) else 0
        overlap = max(_LEAST_OVERLAP, round(distance), int(math.log2(width)))
        affordable = _USUAL_ERRORS * rounds // max(len(folded.rows), 1) - overlap
        commit = self.commit or max(
            1, min(_COMMITS_PER_OVERLAP * overlap, max(affordable, overlap))
        )
        if self.window and not self.commit:
            commit = max(self.window - overlap, self.window // 2, 1)
        return windowed(inner, self.window or commit + overlap, commit)

    def choose(self, dem: stim.DetectorErrorModel) -> "windowed":
        """As `settled`, for this model."""
        folded = read_folded(dem, split=self.wants_decomposition)
        return self.settled(folded, Timeline.of(dem, folded))

    def share_held(self, dem: stim.DetectorErrorModel) -> float:
        """Roughly how much of the model its first, middle and last windows hold together."""
        rounds = Timeline.of(dem, read_folded(dem, split=False)).rounds
        return min(1.5, 2.5 * (self.window or rounds) / max(rounds, 1))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        if has_heralds(dem):
            raise InputError("Windows cannot use heralds. Name the decoder without windowed.")
        folded = read_folded(dem, split=self.wants_decomposition)
        timeline = Timeline.of(dem, folded)
        settled = self.settled(folded, timeline)
        if settled.wants_decomposition != self.wants_decomposition:
            return settled.compile_decoder_for_dem(dem=dem)
        assert settled.window
        assert settled.commit
        if timeline.rounds <= settled.window:
            return settled.inner.compile_decoder_for_dem(dem=dem)
        whole = np.bincount(folded.owners)[folded.owners] == 1
        warn_of_undetectable(folded.written[np.flatnonzero(np.bincount(folded.rows[whole]))])
        return Sliding(settled.inner, settled.window, settled.commit, dem, folded, timeline)
