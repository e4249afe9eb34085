"""Bigraded complexes over the reals: their homology, Laplacians and spectra."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import linalg

from homqec.algebra.gf2 import Sparse
from homqec.algebra.ranks import pivot_rows
from homqec.core.errors import InputError, TooLargeError, integer, number
from homqec.core.jit import Array
from homqec.knots import lanczos

Bidegree: TypeAlias = tuple[int, int]

MAX_DENSE = 6_000
_DENSE_GAP = 150  # Lanczos is quicker above this dimension.
_DENSE_DENSITY = 2_500


@dataclass(frozen=True)
class Density:
    """`counts[b]` eigenvalues lie from `edges[b]` up to `edges[b + 1]`; sampled unless `exact`."""

    edges: Array
    counts: Array
    exact: bool


class Complex:
    """A complex with orthonormal bases, whose differential takes bidegree (i, j) to (i + 1, j).

    Build one with `khovanov_complex`. `dims` has the dimension of each non-zero bidegree.
    """

    def __init__(self, maps: Sequence[Sparse], gradings: Sequence[Array], shift: Bidegree) -> None:
        members = {
            (r + shift[0], j + shift[1]): np.flatnonzero(grading == j)
            for r, grading in enumerate(gradings)
            for j in np.unique(grading).tolist()
        }
        self.dims: dict[Bidegree, int] = {key: len(block) for key, block in members.items()}
        self._maps = {
            (i, j): maps[i - shift[0]][members[i + 1, j]][:, block].astype(np.float64)
            for (i, j), block in members.items()
            if (i + 1, j) in members
        }

    def _dim(self, i: int, j: int) -> int:
        return self.dims.get((integer("i", i), integer("j", j)), 0)

    def differential(self, i: int, j: int) -> Sparse:
        """The sparse matrix from (i, j) to (i + 1, j)."""
        shape = (self._dim(i, j), self._dim(i + 1, j))[::-1]
        return self._maps[i, j] if (i, j) in self._maps else sparse.csr_matrix(shape)

    def laplacian(self, i: int, j: int) -> Sparse:
        """The sparse Hodge Laplacian of a bidegree."""
        into, out = self.differential(i - 1, j), self.differential(i, j)
        return (out.T @ out + into @ into.T).tocsr()

    def _operator(self, i: int, j: int) -> Callable[[Array], Array]:
        # The two factors have far fewer entries than their product.
        factor = sparse.vstack([self.differential(i, j), self.differential(i - 1, j).T], "csr")
        adjoint = factor.T.tocsr()
        return lambda vector: adjoint @ (factor @ vector)

    def betti(self, field: int = 0) -> dict[Bidegree, int]:
        """The non-zero Betti numbers, by exact arithmetic over Q (`field=0`) or GF(2)."""
        if integer("field", field) not in (0, 2):
            raise InputError(f"field must be 0 for the rationals or 2 for GF(2), not {field}.")
        boundaries: dict[Bidegree, Array] = {}
        ranks = {}
        for (i, j), dim in sorted(self.dims.items()):
            hit = boundaries.get((i, j), np.zeros(dim, dtype=bool))
            boundaries[i + 1, j] = pivot_rows(self.differential(i, j), hit, field == 2)
            ranks[i, j] = dim - int(hit.sum() + boundaries[i + 1, j].sum())
        return {key: rank for key, rank in ranks.items() if rank}

    def eigenvalues(self, i: int, j: int) -> Array:
        """All those of a Laplacian of up to 6,000 dimensions, in rising order."""
        if self._dim(i, j) > MAX_DENSE:
            raise TooLargeError(
                f"Bidegree ({i}, {j}) has {self.dims[i, j]:,} dimensions; the limit for a whole "
                f"spectrum is {MAX_DENSE:,}. Its gap and density of states have no such limit."
            )
        values = np.linalg.eigvalsh(self.laplacian(i, j).toarray())
        return np.where(values < lanczos.ZERO_BELOW, 0.0, values)

    def gap(self, i: int, j: int) -> float | None:
        """The least non-zero eigenvalue of a Laplacian, or None if it has none."""
        if not (self.differential(i, j).nnz or self.differential(i - 1, j).nnz):
            return None
        if self.dims[i, j] > _DENSE_GAP:
            return lanczos.least_positive(self._operator(i, j), self.dims[i, j])
        values = self.eigenvalues(i, j)
        return float(values[values > 0][0])

    def hodge_decomposition(self, i: int, j: int, chain: ArrayLike) -> tuple[Array, Array, Array]:
        """A chain's orthogonal components: harmonic, in the image of d, and in its adjoint's."""
        chain = np.asarray(chain, dtype=np.float64)
        if chain.shape != (self._dim(i, j),):
            raise InputError(
                f"A chain in bidegree ({i}, {j}) has {self._dim(i, j)} entries, not the shape "
                f"{chain.shape}."
            )
        exact = _projection(self.differential(i - 1, j), chain)
        coexact = _projection(self.differential(i, j).T, chain)
        return chain - exact - coexact, exact, coexact

    def harmonic_basis(self, i: int, j: int) -> Array:
        """Orthonormal harmonic representatives of the homology, as columns."""
        count, dim = self.betti().get((i, j), 0), self._dim(i, j)
        if not count:
            return np.zeros((dim, 0))
        chains = np.random.default_rng(0).standard_normal((count + 2, dim))
        harmonic = np.array([self.hodge_decomposition(i, j, chain)[0] for chain in chains])
        return np.asarray(np.linalg.svd(harmonic.T, full_matrices=False)[0][:, :count])

    def density_of_states(self, width: float = 0.5) -> Density:
        """A histogram of all Laplacians' eigenvalues. Blocks above 2,500 dimensions are sampled."""
        width = number("width", width, 1e-4)
        components = [
            lanczos.sampled_spectrum(self._operator(*key), dim)
            if dim > _DENSE_DENSITY
            else (self.eigenvalues(*key), np.ones(dim))
            for key, dim in self.dims.items()
        ]
        energies, weights = map(np.concatenate, zip(*components, strict=True))
        # Many eigenvalues are whole numbers, which rounding must not move across an edge.
        counts = np.bincount(((energies + 1e-8) / width).astype(np.int64), weights)
        exact = max(self.dims.values()) <= _DENSE_DENSITY
        return Density(width * np.arange(len(counts) + 1), counts, exact)


def _projection(columns: Sparse, chain: Array) -> Array:
    if not columns.nnz:
        return np.zeros_like(chain)
    solution = linalg.lsqr(columns, chain, atol=1e-13, btol=1e-13, iter_lim=100_000)[0]
    return np.asarray(columns @ solution)
