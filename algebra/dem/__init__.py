"""Detector error models: their limits, reading them, and their errors as matrices."""

from homqec.algebra.dem.limits import MAX_ERRORS, Source, parse_source
from homqec.algebra.dem.reading import Folded, read_errors, read_folded, read_parts
from homqec.algebra.dem.sources import error_model, has_disjoint_noise, sample_shots
from homqec.algebra.dem.table import Errors, likeliest, odd_chances

__all__ = [
    "MAX_ERRORS",
    "Errors",
    "Folded",
    "Source",
    "error_model",
    "has_disjoint_noise",
    "likeliest",
    "odd_chances",
    "parse_source",
    "read_errors",
    "read_folded",
    "read_parts",
    "sample_shots",
]
