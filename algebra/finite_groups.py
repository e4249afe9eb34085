"""Finite groups on any number of generators, from their relators."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from homqec.algebra.groups import orbits
from homqec.algebra.presentations import coset_table
from homqec.core.jit import Array

Word: TypeAlias = tuple[tuple[int, int], ...]  # Generators, each with its power.


class FiniteGroup(Protocol):
    """Its elements are numbered from 0, the identity."""

    @property
    def order(self) -> int: ...

    def generator(self, index: int) -> int: ...

    def product(self, one: int, other: int) -> int: ...

    def left(self, element: int) -> Array:
        """The permutation g -> element · g."""

    def right(self, element: int) -> Array:
        """The permutation g -> g · element."""

    def centre(self) -> list[int]:
        """Generators of it."""


def relation_basis(relators: Sequence[Word], count: int) -> list[list[int]]:
    """The relators' sums of powers, as a triangular basis. A generator of infinite order in the
    abelian quotient has 0 on the diagonal.
    """
    rows = [[sum(p for g, p in word if g == own) for own in range(count)] for word in relators]
    basis = []
    for column in range(count):
        pivot = [0] * count
        for index, row in enumerate(rows):
            while row[column]:  # Euclid's algorithm.
                times = pivot[column] // row[column]
                pivot, row = row, [a - times * b for a, b in zip(pivot, row, strict=True)]
            rows[index] = row
        basis.append([-entry for entry in pivot] if pivot[column] < 0 else pivot)
    return basis


@dataclass(frozen=True)
class AbelianGroup:
    """Elements are powers of the generators below the diagonal of `basis`, in rising order."""

    basis: list[list[int]]

    @property
    def sides(self) -> list[int]:
        return [row[index] for index, row in enumerate(self.basis)]

    @property
    def order(self) -> int:
        return math.prod(self.sides)

    def powers(self, elements: Array | int) -> Array:
        return np.stack(np.unravel_index(elements, self.sides), axis=-1)

    @cached_property
    def _rows(self) -> Array:
        """Every element's order divides the group's, which keeps the entries small."""
        rows = np.array([[entry % self.order for entry in row] for row in self.basis])
        np.fill_diagonal(rows, self.sides)
        return rows

    def number(self, powers: Array) -> Array:
        for index, row in enumerate(self._rows):
            powers = powers % self.order
            powers = powers - (powers[..., index] // row[index])[..., None] * row
        return np.asarray(np.ravel_multi_index(tuple(powers.T), self.sides))

    def generator(self, index: int) -> int:
        return int(self.number(np.eye(len(self.basis), dtype=np.int64)[index]))

    def product(self, one: int, other: int) -> int:
        return int(self.number(self.powers(one) + self.powers(other)))

    def left(self, element: int) -> Array:
        return self.number(self.powers(np.arange(self.order)) + self.powers(element))

    def right(self, element: int) -> Array:
        return self.left(element)

    def centre(self) -> list[int]:
        return [self.generator(index) for index in range(len(self.basis))]


class TableGroup:
    def __init__(self, table: Array) -> None:
        """`table[g, 2 * i]` is g times generator i, and the next column has its inverse."""
        self._table, self.order = table, len(table)
        sources = np.repeat(np.arange(self.order), table.shape[1])
        steps = sparse.csr_matrix((np.ones(table.size, dtype=bool), (sources, table.ravel())))
        reached, parents = csgraph.breadth_first_order(steps, 0)
        letters = (table[parents.clip(0)] == np.arange(self.order)[:, None]).argmax(axis=1)
        self._reached, self._parents = reached[1:].tolist(), parents.tolist()
        self._letters, self._rows = letters.tolist(), table.tolist()

    @staticmethod
    def of(relators: Sequence[Word], count: int, max_cosets: int) -> "TableGroup | None":
        """None if so many cosets do not settle it."""
        words = [[2 * g + (p < 0) for g, p in word for _ in range(abs(p))] for word in relators]
        table = coset_table(words, count, max_cosets)
        return None if table is None else TableGroup(table)

    def _word(self, element: int) -> list[int]:
        letters = []
        while element:
            letters.append(self._letters[element])
            element = self._parents[element]
        return letters[::-1]

    def generator(self, index: int) -> int:
        return int(self._table[0, 2 * index])

    def product(self, one: int, other: int) -> int:
        for letter in self._word(other):
            one = self._rows[one][letter]
        return one

    def left(self, element: int) -> Array:
        images = [element] * self.order
        for own in self._reached:
            images[own] = self._rows[images[self._parents[own]]][self._letters[own]]
        return np.array(images)

    def right(self, element: int) -> Array:
        images = np.arange(self.order)
        for letter in self._word(element):
            images = self._table[images, letter]
        return images

    def centre(self) -> list[int]:
        generators = map(self.generator, range(self._table.shape[1] // 2))
        is_left = np.all([self.left(own) == self.right(own) for own in generators], axis=0)
        found: list[int] = []
        is_left[0] = False
        while is_left.any():
            found.append(int(is_left.argmax()))
            is_left &= orbits(*map(self.left, found)) > 0
        return found


def raised(group: FiniteGroup, element: int, power: int) -> int:
    result = 0
    for bit in bin(power % group.order)[2:]:
        result = group.product(result, result)
        result = group.product(result, element) if bit == "1" else result
    return result
