"""The unit in which shots are sampled and stored."""

from typing import NamedTuple


class Batch(NamedTuple):
    """The outcome of the shots from `start` up to `stop` of one seed's stream."""

    seed: int
    start: int
    stop: int
    errors: int
    seconds: float  # Sampling and decoding.
    decode_seconds: float
