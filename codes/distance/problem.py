"""The question that every distance method answers."""

from functools import cached_property

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.elimination import Columns
from homqec.core.jit import Array


class Problem:
    """Find the fewest columns whose checks cancel and whose logical labels do not."""

    def __init__(self, checks: gf2.Matrix, logicals: gf2.Matrix) -> None:
        self.checks = checks.tocsr()
        self.logicals = logicals.tocsr()
        self.check_count, self.width = map(int, checks.shape)
        self.columns = Columns.of(checks, logicals)
        self.column_weights = gf2.column_weights(self.checks)

    @property
    def is_graph(self) -> bool:
        return bool(self.column_weights.max(initial=0) <= 2)

    @cached_property
    def rank(self) -> int:
        return gf2.rank(self.checks)

    @cached_property
    def only_even_weights(self) -> bool:
        """Whether some checks add up to all ones, which no odd number of columns can pass."""
        ones = gf2.from_supports([range(self.width)], self.width)
        return gf2.rank(sparse.vstack([self.checks, ones])) == self.rank

    def is_solution(self, support: Array) -> bool:
        vector = np.bincount(support, minlength=self.width)
        return not (self.checks @ vector % 2).any() and bool((self.logicals @ vector % 2).any())
