"""Decoders: a detector error model in, predictions out. Each is a `sinter.Decoder`."""

from homqec.decoders.belief import bposd, relay
from homqec.decoders.colors import color_matching
from homqec.decoders.ensembles import ensemble
from homqec.decoders.graphs import matching
from homqec.decoders.reference import ldpc_bplsd, ldpc_bposd
from homqec.decoders.selection import auto, parse, sinter_decoders
from homqec.decoders.windows import windowed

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
