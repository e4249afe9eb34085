"""Link diagrams, and the moves between them."""

from homqec.knots.diagram import Link
from homqec.knots.moves import (
    connected_sum,
    disjoint_union,
    mark,
    mirror,
    reidemeister1,
    reidemeister2,
    reidemeister3,
)
from homqec.knots.notation import braid, knot, parse, pd

__all__ = [
    "Link",
    "braid",
    "connected_sum",
    "disjoint_union",
    "knot",
    "mark",
    "mirror",
    "parse",
    "pd",
    "reidemeister1",
    "reidemeister2",
    "reidemeister3",
]
