"""Link diagrams, Khovanov homology, its spectra, and the quantum algorithm that estimates it."""

from typing import TYPE_CHECKING

from homqec.core.lazy import lazy_attributes
from homqec.knots.algorithm import estimate_betti
from homqec.knots.costs import cost
from homqec.knots.degree_zero import degree_zero_graph
from homqec.knots.diagram import Link
from homqec.knots.encoding import boundary_operator, registers
from homqec.knots.invariants import (
    homology,
    is_unknot,
    jones_polynomial,
    kauffman_bracket,
    khovanov_complex,
    spectrum,
)
from homqec.knots.moves import (
    connected_sum,
    disjoint_union,
    mark,
    mirror,
    reidemeister1,
    reidemeister2,
    reidemeister3,
)
from homqec.knots.notation import braid, dt, gauss, knot, parse, pd, twisted_unknot

if TYPE_CHECKING:
    from homqec.knots.surveys import survey

__all__ = [
    "Link",
    "boundary_operator",
    "braid",
    "connected_sum",
    "cost",
    "degree_zero_graph",
    "disjoint_union",
    "dt",
    "estimate_betti",
    "gauss",
    "homology",
    "is_unknot",
    "jones_polynomial",
    "kauffman_bracket",
    "khovanov_complex",
    "knot",
    "mark",
    "mirror",
    "parse",
    "pd",
    "registers",
    "reidemeister1",
    "reidemeister2",
    "reidemeister3",
    "spectrum",
    "survey",
    "twisted_unknot",
]

# pandas is slow to import.
__getattr__, _ = lazy_attributes(__name__, {"survey": "homqec.knots.surveys"})
