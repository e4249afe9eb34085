"""Chain complexes over GF(2)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2


@dataclass(frozen=True)
class ChainComplex:
    """Vector spaces with bases, and maps between them that raise the degree and compose to zero.

    `differentials[r]` has shape (dim(r + 1), dim(r)). Maps that are not given are zero.
    """

    differentials: Mapping[int, gf2.Matrix]

    @property
    def degrees(self) -> range:
        return range(min(self.differentials), max(self.differentials) + 2)

    def dim(self, degree: int) -> int:
        if degree in self.differentials:
            return int(self.differentials[degree].shape[1])
        if degree - 1 in self.differentials:
            return int(self.differentials[degree - 1].shape[0])
        return 0

    def differential(self, degree: int) -> gf2.Matrix:
        """The map out of `degree`."""
        if degree in self.differentials:
            return self.differentials[degree]
        return sparse.csr_matrix((self.dim(degree + 1), self.dim(degree)), dtype=np.uint8)

    def tensor_dim(self, other: "ChainComplex", degree: int) -> int:
        """The dimension of the tensor product in `degree`, without building it."""
        return sum(self.dim(i) * other.dim(degree - i) for i in self.degrees)

    def tensor(self, other: "ChainComplex", around: int) -> "ChainComplex":
        """The tensor product, from one degree below `around` to one above."""

        def block(target: int, source: int, degree: int) -> gf2.Matrix:
            # Summand i of a degree is self in degree i times other in the rest.
            rest = degree - source
            if target == source + 1:
                return gf2.kron(self.differential(source), gf2.identity(other.dim(rest)))
            if target == source:
                return gf2.kron(gf2.identity(self.dim(source)), other.differential(rest))
            height = self.dim(target) * other.dim(degree + 1 - target)
            return sparse.csr_matrix((height, self.dim(source) * other.dim(rest)), dtype=np.uint8)

        def differential(degree: int) -> gf2.Matrix:
            blocks = [[block(t, s, degree) for s in self.degrees] for t in self.degrees]
            return gf2.mod2(sparse.bmat(blocks))

        return ChainComplex({degree: differential(degree) for degree in (around - 1, around)})
