"""Audoux, "An application of Khovanov homology to quantum codes"."""

import math

from homqec.algebra import gf2
from homqec.algebra.chain import ChainComplex
from homqec.codes.css import MAX_QUBITS, CSSCode, Structure, Theorem, from_complex, require_size
from homqec.codes.registry import family
from homqec.core.errors import InputError, TooLargeError, flag, integer
from homqec.knots.cube import MAX_CUBE_CROSSINGS, PLUS_MINUS, Resolutions, differential
from homqec.knots.diagram import Link
from homqec.knots.notation import as_link, braid

_LARGEST_COUNTED = 500  # Past this ell, even the size takes too long to compute.
_ALPHA = 0.7729078047806517  # The root of (2x)^x (1-x)^(1-x) = 1 in (0, 1).


def _khovanov_code(
    link: Link, degree: int, reduced: bool = True, theorem: Theorem | None = None
) -> CSSCode:
    crossings = len(link.crossings)
    what = f"Degree {degree} of a diagram with {crossings} crossings"
    degrees = (degree - 1, degree, degree + 1)
    states = [math.comb(crossings, r) if r >= 0 else 0 for r in degrees]
    require_size(what, states[1], max(states[0], states[2]), at_least=True)
    if crossings > MAX_CUBE_CROSSINGS:
        raise TooLargeError(
            f"The diagram has {crossings} crossings; the limit is {MAX_CUBE_CROSSINGS}."
        )
    below, middle, above = (Resolutions(link, r, reduced) for r in degrees)
    require_size(what, middle.dim, max(below.dim, above.dim))
    chain = ChainComplex(
        {
            degree - 1: gf2.mod2(differential(below, middle, PLUS_MINUS)),
            degree: gf2.mod2(differential(middle, above, PLUS_MINUS)),
        }
    )
    return from_complex(chain, degree, Structure(theorem=theorem))


def _countable(name: str, ell: int, low: int) -> int:
    ell = integer("ell", ell, low)
    if ell > _LARGEST_COUNTED:
        raise TooLargeError(
            f"{name}(ell={ell}) would have of the order of 2^{ell} qubits or more; the limit is "
            f"{MAX_QUBITS:,}. Choose a smaller one."
        )
    return ell


@family
def khovanov(link: Link | str, degree: int, reduced: bool = True) -> CSSCode:
    """The Khovanov complex of any link diagram, cut where `degree` crossings are 1-resolved.

    >>> [khovanov("braid([1, 1, 1])", degree).k for degree in range(4)]
    [1, 0, 1, 1]
    """
    link = as_link(link)
    degree = integer("degree", degree, 0, len(link.crossings))
    return _khovanov_code(link, degree, flag("reduced", reduced))


@family
def khovanov_unknot(ell: int) -> CSSCode:
    """The unknot with ell curls of each sign: [[n, 1, 2^ell]], n = 5, 33, 245, 1921, 15525."""
    ell = _countable("khovanov_unknot", ell, 1)
    size = sum(math.comb(ell, j) ** 2 * 4**j for j in range(ell + 1))
    require_size(f"khovanov_unknot(ell={ell})", size)
    word = [i if i <= ell else -i for i in range(1, 2 * ell + 1)]
    theorem = Theorem(2**ell, 2**ell, "Audoux, Proposition 3.2")
    return _khovanov_code(braid(word), ell, theorem=theorem)


@family
def khovanov_unlink(ell: int) -> CSSCode:
    """A chain of ell + 1 overlapping circles: [[n, 2^ell, 2^ell]], n = 4, 18, 88, 454, 2424."""
    ell = _countable("khovanov_unlink", ell, 1)
    size = sum(
        math.comb(ell, 2 * j) * math.comb(2 * j, j) * 4 ** (ell - 2 * j)
        for j in range(ell // 2 + 1)
    )
    require_size(f"khovanov_unlink(ell={ell})", size)
    word = [sign * i for i in range(1, ell + 1) for sign in (1, -1)]
    theorem = Theorem(2**ell, 2**ell, "Audoux, Proposition 4.3")
    return _khovanov_code(braid(word), ell, theorem=theorem)


@family
def khovanov_torus(ell: int, r: int | None = None) -> CSSCode:
    """The (2, ell) torus link in degree r: n = 2^(r-1) C(ell, r), dz = C(ell, r), dx = 2^(r-1).

    The default r is that of Audoux's Section 5.5, which balances the two distances for large ell.
    """
    ell = _countable("khovanov_torus", ell, 2)
    if r is None:
        beta = 1 / (2 * math.log(2 * _ALPHA / (1 - _ALPHA)))
        gamma = beta * math.log(2 / (math.pi * _ALPHA * (1 - _ALPHA)))
        r = round(_ALPHA * ell - beta * math.log(ell) + gamma)
    if not 2 <= integer("r", r) <= ell:
        raise InputError(f"r must be from 2 to ell = {ell}, not {r}.")
    require_size(f"khovanov_torus(ell={ell}, r={r})", 2 ** (r - 1) * math.comb(ell, r))
    theorem = Theorem(2 ** (r - 1), math.comb(ell, r), "Audoux, Propositions 5.2 and 5.3")
    return _khovanov_code(braid([1] * ell), r, theorem=theorem)
