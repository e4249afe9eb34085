"""Bravyi and Hastings, "Homological Product Codes", and the graded products beside them."""

import os

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.chain import ChainComplex
from homqec.codes.css import CSSCode, from_complex, require_entries, require_size
from homqec.codes.formats import read_matrix
from homqec.codes.registry import as_css, family
from homqec.core.errors import InputError, integer


def _matrix(value: gf2.MatrixLike, name: str) -> gf2.Matrix:
    return read_matrix(value) if isinstance(value, str | os.PathLike) else gf2.binary(value, name)


def _single_sector_code(boundary: gf2.Matrix) -> CSSCode:
    return from_complex(ChainComplex({-1: boundary, 0: boundary}), 0)


def _product_code(one: gf2.Matrix, other: gf2.Matrix) -> CSSCode:
    n1, n2 = one.shape[0], other.shape[0]
    require_entries("The product", 2 * (one.nnz * n2 + n1 * other.nnz))
    boundary = gf2.kron(one, gf2.identity(n2)) + gf2.kron(gf2.identity(n1), other)
    return _single_sector_code(gf2.mod2(boundary))


def _boundary_of(code: CSSCode, mixing: gf2.MatrixLike, name: str) -> gf2.Matrix:
    """Hz^T U Hx on independent checks; a single-sector code keeps its own boundary by default."""
    if mixing is None and code.hx.shape == code.hz.T.shape and not (code.hx != code.hz.T).nnz:
        return code.hx
    hx, hz = gf2.independent_rows(code.hx), gf2.independent_rows(code.hz)
    size = hx.shape[0]
    if hz.shape[0] != size:
        raise InputError(
            f"{code.spec} has {size} independent X checks and {hz.shape[0]} independent Z checks; "
            "a homological product needs equally many. tensor_product takes any two codes."
        )
    mixing = gf2.identity(size) if mixing is None else _matrix(mixing, name)
    if mixing.shape != (size, size) or gf2.rank(mixing) < size:
        raise InputError(f"{name} must be a {size} by {size} matrix that is invertible modulo 2.")
    return gf2.multiply(hz.T, gf2.multiply(mixing, hx))


@family
def steane() -> CSSCode:
    """Steane's [[7,1,3]] code, with the Hamming code's checks for both X and Z."""
    hamming = np.arange(1, 8) >> np.arange(3)[:, None] & 1
    return CSSCode(hamming, hamming)


@family
def single_sector(boundary: gf2.MatrixLike) -> CSSCode:
    """The code of a matrix (or a file of one) whose square is zero, as hx and as hz transposed."""
    matrix = _matrix(boundary, "boundary")
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"boundary must be square, not {matrix.shape[0]} by {matrix.shape[1]}.")
    return _single_sector_code(matrix)


@family
def homological_product(
    a: CSSCode | str, b: CSSCode | str, u: gf2.MatrixLike = None, v: gf2.MatrixLike = None
) -> CSSCode:
    """The single-sector product of two codes: n and k multiply.

    The boundary of `a` is Hz^T u Hx, on its first independent checks, and that of `b` uses `v`.
    The invertible matrices `u` and `v` leave each factor as it is but change the product.
    """
    a, b = (as_css(code, "homological_product") for code in (a, b))
    require_size("The product", a.n * b.n)
    return _product_code(_boundary_of(a, u, "u"), _boundary_of(b, v, "v"))


def _random_boundaries(m: int, h: int, seed: int, count: int) -> list[gf2.Matrix]:
    m = integer("m", m, 1)
    h = integer("h", h, 0, m)
    if (m - h) % 2:
        raise InputError(f"m - h must be even, since it is twice the rank; got m={m}, h={h}.")
    require_size("The random code", m**count)
    require_entries("The random code", count * m ** (count + 1))
    rank = (m - h) // 2
    canonical = gf2.from_entries(h + np.arange(rank), h + rank + np.arange(rank), (m, m))
    # NumPy promises a stable stream from a bit generator, but not from `Generator` methods.
    bits = np.random.PCG64(integer("seed", seed, 0))
    boundaries: list[gf2.Matrix] = []
    while len(boundaries) < count:
        change = gf2.unpack(np.asarray(bits.random_raw((m, gf2.word_count(m)))), m)
        undo = gf2.inverse(change)
        if undo is not None:
            boundaries.append(gf2.multiply(gf2.multiply(change, canonical), undo))
    return boundaries


@family
def random_complex(m: int, h: int, seed: int) -> CSSCode:
    """A uniformly random single-sector code: [[m, h]], with dense checks."""
    return _single_sector_code(*_random_boundaries(m, h, seed, count=1))


@family
def random_product(m: int, h: int, seed: int) -> CSSCode:
    """The product of two independent random complexes: [[m^2, h^2]], with weight at most 2m."""
    return _product_code(*_random_boundaries(m, h, seed, count=2))


def _tensor_code(one: ChainComplex, other: ChainComplex) -> CSSCode:
    below, qubits, above = (one.tensor_dim(other, degree) for degree in (-1, 0, 1))
    require_size("The product", qubits, max(below, above))
    return from_complex(one.tensor(other, around=0), 0)


@family
def tensor_product(a: CSSCode | str, b: CSSCode | str) -> CSSCode:
    """The middle degree of the tensor product of two codes' three-term complexes.

    Dependent checks count as homology, so they add logical qubits to the k1 k2 of the factors.
    """
    factors = (as_css(code, "tensor_product") for code in (a, b))
    one, other = (ChainComplex({-1: code.hz.T, 0: code.hx}) for code in factors)
    return _tensor_code(one, other)


@family
def hypergraph_product(h1: gf2.MatrixLike, h2: gf2.MatrixLike) -> CSSCode:
    """Tillich and Zemor's product of two classical check matrices, or files of them.

    hx = [h1 x I | I x h2^T] and hz = [I x h2 | h1^T x I].
    """
    first, second = _matrix(h1, "h1"), _matrix(h2, "h2")
    return _tensor_code(ChainComplex({0: first}), ChainComplex({-1: second.T}))
