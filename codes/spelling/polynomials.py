"""Polynomials in x and y over GF(2), where each variable has a finite order.

sum = product {(+ | -) product}      product = power {[*] power}
power = (x | y | I | number | "(" sum ")") [^ exponent]
"""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

from homqec.codes.spelling.markup import plain
from homqec.core.errors import InputError, TooLargeError, shorten

Monomial: TypeAlias = tuple[int, int]  # The powers of x and y.
Polynomial: TypeAlias = frozenset[Monomial]

MAX_DEPTH = 50
MAX_PRODUCTS = 2_000_000  # Of one term by another.

_ONE: Polynomial = frozenset([(0, 0)])
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_EXPONENT = re.compile(
    r"\s*(?:\{\s*\(N\)\s*\}|\{N\}|\(N\)|N)(?!\d)".replace("N", r"\s*([-+]?\s*\d{1,18})\s*")
)
_ATTACHED = re.compile(r"(\d{1,18})(?!\d)|\((-?\d{1,18})\)|\{(-?\d{1,18})\}")  # As in x3y2.
_NUMBER = re.compile(r"\d{1,18}(?!\d)")


def total(terms: Iterable[Monomial], orders: tuple[int, int]) -> Polynomial:
    counts = Counter((x % orders[0], y % orders[1]) for x, y in terms)
    return frozenset(term for term, count in counts.items() if count % 2)


class _Parser:
    def __init__(self, text: str, name: str, orders: tuple[int, int], variables: str) -> None:
        self.shown, self.orders, self.variables = f"{name} = {shorten(text)}", orders, variables
        label = rf"^\s*{name}\s*(?:\([xy, ]+\))?\s*="
        self.text = re.sub(label, "", plain(text).lower().replace("**", "^")).strip()
        self.place = self.products = 0

    def _next(self) -> str:
        while self.text[self.place : self.place + 1].isspace():
            self.place += 1
        return self.text[self.place : self.place + 1]

    def _take(self, symbols: str) -> str:
        symbol = self._next()
        if not symbol or symbol not in symbols:
            return ""
        self.place += 1
        return symbol

    def _take_number(self, pattern: re.Pattern[str]) -> int | None:
        if not (found := pattern.match(self.text, self.place)):
            return None
        self.place = found.end()
        return int("".join(found[found.lastindex or 0].split()))

    def _refusal(self, why: str = "") -> InputError:
        start = self.text.rfind("+", 0, self.place) + 1
        term = self.text[start:].partition("+")[0].strip()
        usual = f"Write a sum of powers of {' and '.join(self.variables)}, such as "
        return InputError(
            f"{self.shown} has the term {shorten(term)}. "
            + (why or f"{usual}'1 + x^3 + {self.variables[-1]}'.")
        )

    def _times(self, one: Polynomial, other: Polynomial) -> Polynomial:
        self.products += len(one) * len(other)
        if self.products > MAX_PRODUCTS:
            raise TooLargeError(f"{self.shown} takes over {MAX_PRODUCTS:,} products to expand.")
        return total(((a + c, b + d) for a, b in one for c, d in other), self.orders)

    def _raised(self, base: Polynomial, power: int) -> Polynomial:
        if len(base) == 1:
            return total(((x * power, y * power) for x, y in base), self.orders)
        if power < 0:
            raise self._refusal("Only a single term may have a negative power.")
        result = _ONE
        for bit in bin(power)[2:]:  # Over GF(2), squaring doubles each term's powers.
            result = total(((2 * x, 2 * y) for x, y in result), self.orders)
            result = self._times(result, base if bit == "1" else _ONE)
        return result

    def _number(self, starts_term: bool) -> Polynomial:
        if (value := self._take_number(_NUMBER)) is None:
            raise self._refusal()
        if value > 1 and starts_term and self._next() in "+-)]}":
            raise self._refusal(f"It may mean x^{value}, or {value % 2} modulo 2. Write either.")
        if value > 1:
            warnings.warn(
                f"In {self.shown}, {value} is read as a coefficient, which is {value % 2} modulo "
                f"2. A power is written ^{value}.",
                stacklevel=2,
            )
        return _ONE if value % 2 else frozenset()

    def _power(self, depth: int, starts_term: bool) -> Polynomial:
        if variable := self._take(self.variables):
            base = total([(1, 0) if variable == "x" else (0, 1)], self.orders)
            if (attached := self._take_number(_ATTACHED)) is not None:
                return self._raised(base, attached)
        elif bracket := self._take("([{"):
            base = self._sum(depth + 1)
            if not self._take(_CLOSING[bracket]):
                raise self._refusal("" if self._next() else f"Its {bracket!r} is not closed.")
        else:
            base = _ONE if self._take("i") else self._number(starts_term)
        if not self._take("^"):
            return base
        if (power := self._take_number(_EXPONENT)) is None:
            raise self._refusal("An exponent must be a whole number.")
        return self._raised(base, power)

    def _product(self, depth: int) -> Polynomial:
        product = self._power(depth, starts_term=True)
        while self._next() not in "+-)]}":
            if not self._take("*") and self._next().isdigit():
                raise self._refusal(
                    "Its number may be a power or a factor; write ^ or * before it."
                )
            product = self._times(product, self._power(depth, starts_term=False))
        return product

    def _sum(self, depth: int) -> Polynomial:
        if depth > MAX_DEPTH:
            raise TooLargeError(f"{self.shown} has brackets more than {MAX_DEPTH} deep.")
        self._take("+-")
        terms = set(self._product(depth))
        while self._take("+-"):  # Modulo 2 they are the same.
            self._take("-")
            terms ^= self._product(depth)
        return frozenset(terms)

    def whole(self) -> Polynomial:
        polynomial = self._sum(0)
        if self._next():
            raise self._refusal()
        return polynomial


def read(text: object, name: str, orders: tuple[int, int], variables: str) -> Polynomial:
    """`name` is what messages call it, and may be its label, as in "a(x) = 1 + x"."""
    if not isinstance(text, str):
        raise InputError(f"{name} must be a polynomial such as '1 + x^2', not {shorten(text)}.")
    return _Parser(text, name, orders, variables).whole()
