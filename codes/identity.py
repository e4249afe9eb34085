"""What tells one code from another in a cache."""

import dataclasses
import hashlib

import numpy as np
import scipy

from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code, PauliCode


def _plain(value: object) -> object:
    """In a form whose repr leaves nothing out, as that of a long array would."""
    if isinstance(value, CSSCode | PauliCode):
        return value.fingerprint, _plain(value.structure)
    if dataclasses.is_dataclass(value):
        return [_plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def cache_key(code: Code) -> str:
    """A hash of the checks, the logical operators and every field of the structure.

    The searches draw on NumPy's random streams and SciPy's orderings, which a release may change.
    """
    described = _plain(code), np.__version__, scipy.__version__
    return hashlib.sha256(repr(described).encode()).hexdigest()
