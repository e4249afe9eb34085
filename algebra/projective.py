"""Quotients of the triangle groups <a, b | a^2 = b^l = (ab)^m = 1> inside PGL(2, q)."""

import itertools
from functools import cache

import numpy as np

from homqec.algebra.groups import Group
from homqec.core.jit import Array


def prime_power(q: int) -> tuple[int, int] | None:
    """(p, e) with q = p^e and p prime, or None."""
    prime = next(p for p in range(2, q + 1) if q % p == 0)
    exponent = next(e for e in itertools.count(1) if prime**e >= q)
    return (prime, exponent) if prime**exponent == q else None


class ProjectiveGroup:
    """PGL(2, q). A matrix is its four entries along the last axis, row by row.

    An element of GF(q) is the number whose base-p digits are its coefficients as a polynomial.
    """

    def __init__(self, q: int) -> None:
        factors = prime_power(q)
        if factors is None:
            raise ValueError(f"{q} is not a prime power.")
        prime, exponent = factors
        places = prime ** np.arange(exponent)
        digits = np.arange(q)[:, None] // places % prime
        self.q = q
        self.add = (digits[:, None] + digits) % prime @ places
        for reduction in digits:  # Try x^e = reduction(x) until there are no zero divisors.
            shift = np.vstack([np.eye(exponent, dtype=int)[1:], reduction])
            shifted = [digits @ np.linalg.matrix_power(shift, i) for i in range(exponent)]
            self.times = np.einsum("xi,iyd->xyd", digits, shifted) % prime @ places
            if self.times[1:, 1:].all():
                break
        self.reciprocal = np.argmax(self.times == 1, axis=1)
        self.negative = np.argmax(self.add == 0, axis=1)

    def multiply(self, left: Array, right: Array) -> Array:
        """The product, scaled so that its first non-zero entry is 1."""
        product = self.add[
            self.times[left[..., [0, 0, 2, 2]], right[..., [0, 1, 0, 1]]],
            self.times[left[..., [1, 1, 3, 3]], right[..., [2, 3, 2, 3]]],
        ]
        leading = np.where(product[..., :1] != 0, product[..., :1], product[..., 1:2])
        return np.asarray(self.times[product, self.reciprocal[leading]])

    def determinant(self, matrices: Array) -> Array:
        products = self.times[matrices[..., [0, 1]], matrices[..., [3, 2]]]
        return np.asarray(self.add[products[..., 0], self.negative[products[..., 1]]])

    def trace_class(self, matrices: Array) -> Array:
        """trace^2 / determinant, which scaling and conjugation leave alone."""
        trace = self.add[matrices[..., 0], matrices[..., 3]]
        reciprocal = self.reciprocal[self.determinant(matrices)]
        return np.asarray(self.times[self.times[trace, trace], reciprocal])

    def orders(self, matrices: Array) -> Array:
        orders = np.zeros(len(matrices), dtype=int)
        power = np.array([1, 0, 0, 1])
        for exponent in range(1, self.q + 2):
            power = self.multiply(power, matrices)
            orders[(orders == 0) & (power == [1, 0, 0, 1]).all(axis=-1)] = exponent
        return orders

    def generate(self, a: Array, b: Array, max_order: int) -> Group | None:
        """The subgroup that `a` and `b` generate, or None if it is larger than `max_order`."""
        places = self.q ** np.arange(3, -1, -1)
        number = np.full(2 * self.q**3, -1)
        frontier = np.array([[1, 0, 0, 1]])
        number[frontier @ places] = 0
        count, products = 1, []
        while len(frontier):
            reached = self.multiply(frontier[:, None], np.array([a, b]))
            products.append(reached @ places)
            keys, first = np.unique(products[-1], return_index=True)
            new = number[keys] < 0
            frontier = reached.reshape(-1, 4)[first[new]]
            number[keys[new]] = count + np.arange(len(frontier))
            count += len(frontier)
            if count > max_order:
                return None
        table = number[np.concatenate(products)]
        return Group(table[:, 0], table[:, 1])

    def triangle_generators(self, ell: int, m: int) -> list[tuple[Array, Array]]:
        """A pair (a, b) with orders 2, `ell` and `m` for a, b and ab, for each choice of traces."""
        q = self.q
        traceless = [(1, y, z, self.negative[1]) for y in range(q) for z in range(q)]
        involutions = np.array(traceless + [(0, 1, z, 0) for z in range(q)])
        involutions = involutions[self.determinant(involutions) != 0]
        involutions = involutions[self.orders(involutions) == 2]
        companions = np.array([(0, 1, z, 1) for z in range(1, q)])  # One of each order above 2.
        pairs = []
        for b in companions[self.orders(companions) == ell]:
            products = self.multiply(involutions, b)
            fits = self.orders(products) == m
            _, first = np.unique(self.trace_class(products[fits]), return_index=True)
            pairs += [(a, b) for a in involutions[fits][first]]
        return pairs


@cache
def triangle_quotients(ell: int, m: int, max_order: int) -> tuple[Group, ...]:
    """The quotients up to `max_order` from every q whose PSL(2, q) is no larger, by rising q."""
    quotients = []
    for q in itertools.takewhile(lambda q: q * (q * q - 1) <= 2 * max_order, itertools.count(3)):
        if prime_power(q):
            ambient = ProjectiveGroup(q)
            for a, b in ambient.triangle_generators(ell, m):
                quotients.append(ambient.generate(a, b, max_order))
    return tuple(group for group in quotients if group is not None)
