"""The detectors that announce erasures."""

import re

import numpy as np
import stim

from homqec.algebra.dem import Source, read_errors
from homqec.core.jit import Array

HERALD = "herald"  # The tag of a detector that announces an erasure.


def has_heralds(source: Source) -> bool:
    # Writing a large model out takes far longer than seeing that it has no tags.
    return source != source.without_tags() and f"detector[{HERALD}]" in str(source).lower()


def heralds_of(dem: stim.DetectorErrorModel) -> Array:
    """The detectors that are tagged as heralds."""
    if not has_heralds(dem):
        return np.zeros(0, dtype=np.int64)
    # As errors they are unrolled like any other.
    kept = (line for line in str(dem).split("\n") if not line.lstrip().startswith("error"))
    text = re.sub(rf"detector\[{HERALD}\](\([^)]*\))?", "error(1)", "\n".join(kept))
    return np.unique(read_errors(stim.DetectorErrorModel(text)).detectors.indices)
