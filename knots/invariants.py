"""Khovanov homology and the Jones polynomial.

The conventions are those of Schmidhuber, Reilly, Zanardi, Lloyd and Lauda, "A quantum algorithm
for Khovanov homology": a circle is q + 1/q, and a crossing is its 0-resolution minus q times its
1-resolution.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from homqec.core.errors import flag
from homqec.knots import cube, twists
from homqec.knots.diagram import Link
from homqec.knots.hodge import Bidegree, Complex
from homqec.knots.notation import as_link


def grading_shift(link: Link) -> Bidegree:
    """What makes the cube's gradings invariant."""
    negative = link.signs.count(-1)
    return -negative, len(link.crossings) - 3 * negative


def khovanov_complex(
    link: Link | str, *, reduced: bool = False, shifted: bool = True, shortened: bool = False
) -> Complex:
    """The Khovanov complex in the basis 1, X, with signs.

    Args:
        reduced: fix the marked circle's label, so that the unknot has rank 1.
        shifted: use the invariant gradings; otherwise i counts the 1-resolved crossings.
        shortened: replace each twist of n crossings by a complex of n + 1 terms (Section 6.5).
            The homology stays the same, and the spectra change.
    """
    link, reduced = as_link(link), flag("reduced", reduced)
    shift = grading_shift(link) if flag("shifted", shifted) else (0, 0)
    if flag("shortened", shortened):
        return Complex(*twists.shortened_complex(link, reduced), shift)
    degrees = cube.whole_cube(link, reduced)
    return Complex(cube.differentials(degrees), [d.quantum_degrees() for d in degrees], shift)


def homology(
    link: Link | str, *, field: int = 0, reduced: bool = False, shifted: bool = True
) -> dict[Bidegree, int]:
    """The non-zero Betti numbers by (i, j), exactly, over Q (`field=0`) or GF(2) (`field=2`).

    >>> homology("braid([1, 1, 1])")
    {(0, 1): 1, (0, 3): 1, (2, 5): 1, (3, 9): 1}
    """
    return khovanov_complex(link, reduced=reduced, shifted=shifted).betti(field)


def is_unknot(link: Link | str) -> bool:
    """Whether a knot is trivial: Kronheimer and Mrowka proved that its homology tells."""
    link = as_link(link)
    return link.components == 1 and homology(link, reduced=True) == {(0, 0): 1}


def kauffman_bracket(link: Link | str, *, reduced: bool = False) -> dict[int, int]:
    """The coefficient of each power of q. With `reduced`, the marked circle counts as 1."""
    terms: Counter[int] = Counter()
    for r, degree in enumerate(cube.whole_cube(as_link(link), flag("reduced", reduced))):
        unmarked = degree.circles - 1 if reduced else degree.circles
        for circles, states in enumerate(np.bincount(unmarked).tolist()):
            for x in range(circles + 1):
                terms[r + circles - 2 * x] += (-1) ** r * states * math.comb(circles, x)
    return {power: value for power, value in sorted(terms.items()) if value}


def jones_polynomial(link: Link | str, *, reduced: bool = False) -> dict[int, int]:
    """The coefficient of each power of q: the Euler characteristic of `homology`.

    The unknot has q + 1/q, or 1 with `reduced`. The usual V(t) is the latter at q = -sqrt(t).

    >>> jones_polynomial("braid([1, 1, 1])", reduced=True)
    {2: 1, 6: 1, 8: -1}
    """
    link = as_link(link)
    i, j = grading_shift(link)
    bracket = kauffman_bracket(link, reduced=reduced)
    return {power + j: -value if i % 2 else value for power, value in bracket.items()}


@dataclass(frozen=True)
class Block:
    """One bidegree. `gap` is None where the Laplacian is zero."""

    i: int
    j: int
    dim: int
    betti: int
    gap: float | None


@dataclass(frozen=True)
class Spectrum:
    """The gaps of a diagram. Their least and mean are over the blocks that have one."""

    min_gap: float | None
    mean_gap: float | None
    blocks: tuple[Block, ...]


def spectrum(
    link: Link | str, *, reduced: bool = False, shifted: bool = True, shortened: bool = False
) -> Spectrum:
    """The gap of every Hodge Laplacian. It depends on the diagram, not only on the link.

    >>> round(spectrum("twisted_unknot(3)").min_gap, 6)
    0.381966
    """
    return spectrum_of(
        khovanov_complex(link, reduced=reduced, shifted=shifted, shortened=shortened)
    )


def spectrum_of(chain: Complex) -> Spectrum:
    betti = chain.betti()
    blocks = tuple(
        Block(i, j, dim, betti.get((i, j), 0), chain.gap(i, j))
        for (i, j), dim in sorted(chain.dims.items())
    )
    gaps = [block.gap for block in blocks if block.gap is not None]
    return Spectrum(min(gaps, default=None), sum(gaps) / len(gaps) if gaps else None, blocks)
