"""Importance sampling of the shots that contain at least one of some listed sets of faults.

This is Karp and Luby's estimator for a union. Choose a listed set S in proportion to the product of
its rates, w(S), and add it to an ordinary shot. A shot that contains listed sets in n ways is then
n / Σ w times as likely as under the noise, and so weighs Σ w / n.
"""

from collections.abc import Sequence

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.experiments.rare.shared.fault_sets import as_matrix, draw, from_lists, is_filled


class UnionSampler:
    def __init__(self, listed: Sequence[tuple[int, ...]], rates: Array) -> None:
        """Each of the `listed` sets has distinct faults."""
        self._rates, self._listed = rates, from_lists(listed, 1)
        self._sets_of_fault = gf2.from_supports(listed, len(rates)).T.tocsr()
        self._products = np.array([rates[list(faults)].prod() for faults in listed])

    def ways(self, sets: Array) -> Array:
        """In how many ways each set contains a listed one, where repeats of a fault count apart."""
        counts = as_matrix(sets, len(self._rates))
        # In one product, the real parts count the shared faults and the others multiply repeats.
        counts.data = 1 + 1j * np.log(counts.data)
        shared = (counts @ self._sets_of_fault).tocoo()
        ways = np.exp(shared.data.imag) * (shared.data.real == self._listed[shared.col, 0])
        return np.bincount(shared.row, ways, len(sets))

    def draw(self, shots: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Sets and their weights. There are none if nothing is listed."""
        total = self._products.sum()
        if not total:
            return draw(self._rates, 0, random), np.zeros(0)
        added = self._listed[random.choice(len(self._listed), shots, p=self._products / total)]
        sets = np.pad(draw(self._rates, shots, random), ((0, 0), (0, added.shape[1])))
        rows, columns = np.nonzero(is_filled(added))
        sets[rows, 1 + sets[rows, 0] + columns] = added[rows, 1 + columns]
        sets[:, 0] += added[:, 0]
        return sets, total / self.ways(sets)
