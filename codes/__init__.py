"""Codes: the families, their parameters, and files."""

from typing import TYPE_CHECKING

from homqec.codes.css import CSSCode
from homqec.codes.distance.search import Distance
from homqec.codes.families.beyond_css import stabilizer, subsystem, subsystem_color, xzzx
from homqec.codes.families.bicycles import bivariate_bicycle, lifted_product
from homqec.codes.families.blocks import direct_sum, surgery
from homqec.codes.families.hyperbolic import hyperbolic_color, hyperbolic_surface
from homqec.codes.families.khovanov import (
    khovanov,
    khovanov_torus,
    khovanov_unknot,
    khovanov_unlink,
)
from homqec.codes.families.lattices import (
    optimal_toric,
    planar_disc,
    projective_plane,
    rotated_surface,
    toric,
)
from homqec.codes.families.products import (
    homological_product,
    hypergraph_product,
    random_complex,
    random_product,
    single_sector,
    steane,
    tensor_product,
)
from homqec.codes.families.subdivided import subdivide
from homqec.codes.families.surfaces import complete_graph, connected_sum, dual, surface
from homqec.codes.families.two_block import two_block
from homqec.codes.formats import export, load
from homqec.codes.measure import Parameters, parameters
from homqec.codes.registry import parse
from homqec.codes.stabilizers import StabilizerCode, SubsystemCode
from homqec.core.lazy import lazy_attributes

if TYPE_CHECKING:
    from homqec.codes.drawing import draw
    from homqec.codes.tradeoffs import plot_parameters

__all__ = [
    "CSSCode",
    "Distance",
    "Parameters",
    "StabilizerCode",
    "SubsystemCode",
    "bivariate_bicycle",
    "complete_graph",
    "connected_sum",
    "direct_sum",
    "draw",
    "dual",
    "export",
    "homological_product",
    "hyperbolic_color",
    "hyperbolic_surface",
    "hypergraph_product",
    "khovanov",
    "khovanov_torus",
    "khovanov_unknot",
    "khovanov_unlink",
    "lifted_product",
    "load",
    "optimal_toric",
    "parameters",
    "parse",
    "planar_disc",
    "plot_parameters",
    "projective_plane",
    "random_complex",
    "random_product",
    "rotated_surface",
    "single_sector",
    "stabilizer",
    "steane",
    "subdivide",
    "subsystem",
    "subsystem_color",
    "surface",
    "surgery",
    "tensor_product",
    "toric",
    "two_block",
    "xzzx",
]

# Matplotlib is slow to import.
__getattr__, _ = lazy_attributes(
    __name__, {"draw": "homqec.codes.drawing", "plot_parameters": "homqec.codes.tradeoffs"}
)
