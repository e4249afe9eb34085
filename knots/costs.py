"""What the quantum algorithm would take for one Betti number: Section 4.6 of Schmidhuber et al."""

import math
from dataclasses import dataclass

from homqec.algebra import gf2
from homqec.core.errors import InputError
from homqec.knots.algorithm import DEFAULT_BITS, estimate_betti, phase_scale
from homqec.knots.diagram import Link
from homqec.knots.hodge import MAX_DENSE
from homqec.knots.invariants import khovanov_complex
from homqec.knots.notation import as_link


@dataclass(frozen=True)
class RegisterSizes:
    """In qubits, but for the labels. The resolved diagram and the loops are work space."""

    diagram: int
    resolution: int
    resolved_diagram: int
    loops: int
    label_qutrits: int


@dataclass(frozen=True)
class Spent:
    """By `estimate_betti` with its defaults. Its phase estimation evolves under the Laplacian."""

    estimate: int
    preparations: int
    swap_tests: int
    phase_estimation_time: float


@dataclass(frozen=True)
class Cost:
    """The last three numbers are scalings without constants; those before them are exact.

    `sparsity` is the most entries of B in a row of this bidegree. With m crossings, a Betti number
    b and a gap g, `phase_estimation_time` is 1/sqrt(g), `swap_tests` is b^4, and `total` is
    m^4 b^4 / sqrt(g), in units of the thermalisation time. A Betti number of 0 counts as 1, since
    that too must be found out. Without a gap the Laplacian is zero, and the times are None.
    """

    crossings: int
    registers: RegisterSizes
    dim: int
    sparsity: int
    betti: int
    gap: float | None
    phase_estimation_time: float | None
    swap_tests: int
    total: float | None
    simulated: Spent | None  # None where the block is too large to simulate.


def cost(link: Link | str, i: int, j: int, *, shifted: bool = True) -> Cost:
    """The quantities of the paper's performance analysis, for one diagram and bidegree.

    >>> cost("braid([1, 1, 1])", 2, 5).registers.label_qutrits
    6
    """
    link = as_link(link)
    chain = khovanov_complex(link, shifted=shifted)
    out, into = chain.differential(i, j), chain.differential(i - 1, j)
    if not (dim := int(out.shape[1])):
        degrees = sorted(own for degree, own in chain.dims if degree == i)
        raise InputError(
            f"Bidegree ({i}, {j}) has no enhanced states. For i = {i} the values of j are "
            f"{', '.join(map(str, degrees)) or 'none'}; `homqec knot spectrum` lists all."
        )
    m, arcs = len(link.crossings), len(link.arcs)
    diagram = 4 * m * math.ceil(math.log2(arcs))
    betti, gap = chain.betti().get((i, j), 0), chain.gap(i, j)
    time, tests, spent = gap and 1 / math.sqrt(gap), max(betti, 1) ** 4, None
    if dim <= MAX_DENSE:
        found = estimate_betti(link, i, j, shifted=shifted)
        evolution = 2 * math.pi * (2**DEFAULT_BITS - 1) / phase_scale(chain.laplacian(i, j))
        spent = Spent(found.estimate, found.preparations, found.swap_tests, evolution)
    return Cost(
        crossings=m,
        registers=RegisterSizes(diagram, m, diagram, arcs, arcs),
        dim=dim,
        sparsity=int((gf2.column_weights(out) + gf2.row_weights(into)).max()),
        betti=betti,
        gap=gap,
        phase_estimation_time=time,
        swap_tests=tests,
        total=time and m**4 * tests * time,
        simulated=spent,
    )
