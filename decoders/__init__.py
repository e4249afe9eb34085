"""Decoders: a detector error model in, predictions out. Each is a `sinter.Decoder`."""

from homqec.decoders.belief.decoder import bposd, relay
from homqec.decoders.belief.reference import ldpc_bplsd, ldpc_bposd
from homqec.decoders.ensemble.decoder import ensemble
from homqec.decoders.matching.colors import color_matching
from homqec.decoders.matching.decoder import matching
from homqec.decoders.selection import auto, parse, sinter_decoders
from homqec.decoders.windows.decoder import windowed

__all__ = [
    "auto",
    "bposd",
    "color_matching",
    "ensemble",
    "ldpc_bplsd",
    "ldpc_bposd",
    "matching",
    "parse",
    "relay",
    "sinter_decoders",
    "windowed",
]
