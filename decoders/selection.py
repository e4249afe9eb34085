"""Choosing decoders: automatically, by spec, from plug-ins, and for sinter."""

import itertools
import re
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import sinter
import stim

from homqec.algebra.dem import MAX_ERRORS, read_folded
from homqec.algebra.heralds import has_heralds
from homqec.core.errors import InputError, shorten
from homqec.decoders.belief.decoder import bposd, relay
from homqec.decoders.belief.reference import ldpc_bplsd, ldpc_bposd
from homqec.decoders.by_shape import by_shape
from homqec.decoders.ensemble.decoder import ensemble
from homqec.decoders.foreign import Named, describe, is_decoder, register_plugins
from homqec.decoders.interface.decoder import DECODERS, Decoder
from homqec.decoders.interface.gaps import Judge
from homqec.decoders.matching.colors import color_matching
from homqec.decoders.matching.decoder import matching
from homqec.decoders.windows.cuts import axis_among
from homqec.decoders.windows.decoder import as_seen_by, windowed
from homqec.decoders.windows.timeline import timelines

NamedDecoder: TypeAlias = Decoder | Named

_FEWEST_WINDOWED_ERRORS, _MOST_ROUNDS_KEPT_WHOLE = 20_000, 40


@DECODERS.register
@dataclass(frozen=True)
class auto(Decoder):
    """The accurate choice: `matching` where the model is one graph, correlated `matching` where it
    is two, and `ensemble` otherwise or where those miss single faults. Long memories are
    `windowed`.
    """

    wants_decomposition: ClassVar[bool] = True

    def choose(self, dem: stim.DetectorErrorModel) -> Decoder:
        """The decoder for this model."""
        if has_heralds(folded := read_folded(dem, split=True)):
            return ensemble()
        inner = by_shape(folded)
        # Matching takes linear time as it is, and is most accurate on the whole.
        too_large = dem.num_errors > MAX_ERRORS
        if not too_large and (
            isinstance(inner, matching) or dem.num_errors < _FEWEST_WINDOWED_ERRORS
        ):
            return inner
        folded = as_seen_by(inner, dem, folded)
        likeliest = next(others := timelines(dem, folded))
        if not too_large and likeliest.length <= _MOST_ROUNDS_KEPT_WHOLE:
            return inner
        axis = axis_among(itertools.chain([likeliest], others), folded)
        chosen = windowed(inner).settled(folded, axis)
        return inner if axis.timeline.rounds <= (chosen.window or 0) else chosen

    def resolved(self, dem: stim.DetectorErrorModel) -> Decoder:
        return self.choose(dem)

    @property
    def has_gaps(self) -> bool:
        return True

    def judge(self, dem: stim.DetectorErrorModel, compiled: sinter.CompiledDecoder) -> Judge:
        return self.choose(dem).judge(dem, compiled)

    def revision(self, dem: stim.DetectorErrorModel) -> int:
        """That of its choice."""
        return self.choose(dem).revision(dem)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return self.choose(dem).compile_decoder_for_dem(dem=dem)


def parse(text: str) -> sinter.Decoder:
    """The decoder that a spec describes, built in or from the entry point group `homqec.decoders`.

    >>> parse("bposd(osd_order=0)").spec
    "bposd(max_iter=30, scaling=0.5, osd_order=0, schedule='flooding')"
    """
    if str(text).partition("(")[0].strip() not in DECODERS.factories:
        register_plugins()
    return DECODERS.parse(text)


def as_named(decoder: object) -> NamedDecoder:
    """A decoder with a spec, from a spec or from anybody's `sinter.Decoder`."""
    if isinstance(decoder, str):
        decoder = parse(decoder)
    if isinstance(decoder, Decoder | Named):
        return decoder
    if not is_decoder(decoder):
        raise InputError(f"A decoder is a spec or a sinter.Decoder, not {shorten(decoder)}.")
    return Named(getattr(decoder, "spec", None) or describe(decoder), decoder)


def innermost(decoder: NamedDecoder) -> NamedDecoder:
    """The decoder that does the work, whether or not in windows."""
    return decoder.inner if isinstance(decoder, windowed) else decoder


def short_decoder(spec: str) -> str:
    """A built-in decoder's spec without the settings that are at their defaults."""

    def trim(call: re.Match[str]) -> str:
        kind = DECODERS.factories.get(call[1])
        if not (isinstance(kind, type) and issubclass(kind, Decoder)):
            return call[0]
        defaults = kind().spec.partition("(")[2].rstrip(")").split(", ")
        changed = [setting for setting in call[2].split(", ") if setting not in defaults]
        return f"{call[1]}({', '.join(changed)})" if changed else call[1]

    return re.sub(r"(\w+)\(([^()]*)\)", trim, spec).replace("windowed(decoder=", "windowed(")


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """For `sinter collect --custom_decoders_module_function homqec:sinter_decoders`."""
    kinds = (auto, bposd, relay, matching, color_matching, ldpc_bposd, ldpc_bplsd, ensemble)
    decoders: dict[str, sinter.Decoder] = {f"homqec-{kind.__name__}": kind() for kind in kinds}
    return decoders | {
        "homqec-bposd0": bposd(osd_order=0),
        "homqec-matching-correlated": matching(correlated=True),
    }
