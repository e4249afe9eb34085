"""Polynomials over GF(2): in x and y of finite orders, or with the elements of any group as terms.

sum = product {(+ | -) product}      product = power {[*] power}
power = (name | number | "(" sum ")") [^ exponent]
"""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, Protocol, TypeAlias, TypeVar

from homqec.codes.spelling.markup import plain
from homqec.core.errors import InputError, TooLargeError, shorten

Monomial: TypeAlias = tuple[int, int]  # The powers of x and y.
Polynomial: TypeAlias = frozenset[Monomial]

MAX_DEPTH = 50
MAX_PRODUCTS = 2_000_000  # Of one term by another.
_MAX_IN_GROUPS = 50_000

T = TypeVar("T", bound=Hashable)

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_EXPONENT = re.compile(
    r"\s*(?:\{\s*\(N\)\s*\}|\{N\}|\(N\)|N)(?!\d)".replace("N", r"\s*([-+]?\s*\d{1,18})\s*")
)
_ATTACHED = re.compile(r"(\d{1,18})(?!\d)|\((-?\d{1,18})\)|\{(-?\d{1,18})\}")  # As in x3y2.
_NUMBER = re.compile(r"\d{1,18}(?!\d)")


class Terms(Protocol[T]):
    """The group that a polynomial's terms are in."""

    @property
    def names(self) -> Mapping[str, T]: ...

    @property
    def identity(self) -> T: ...

    @property
    def commute(self) -> bool: ...

    def times(self, one: T, other: T) -> T: ...

    def raised(self, term: T, power: int) -> T: ...


@dataclass(frozen=True)
class _Shifts:
    orders: tuple[int, int]
    variables: str
    identity: Monomial = (0, 0)
    commute = True

    @property
    def names(self) -> dict[str, Monomial]:
        units = zip(self.variables, ((1, 0), (0, 1)), strict=False)
        return {"i": (0, 0)} | {name: self.raised(unit, 1) for name, unit in units}

    def times(self, one: Monomial, other: Monomial) -> Monomial:
        return (one[0] + other[0]) % self.orders[0], (one[1] + other[1]) % self.orders[1]

    def raised(self, term: Monomial, power: int) -> Monomial:
        return term[0] * power % self.orders[0], term[1] * power % self.orders[1]


def _odd(terms: Iterable[T]) -> frozenset[T]:
    return frozenset(term for term, count in Counter(terms).items() if count % 2)


def total(terms: Iterable[Monomial], orders: tuple[int, int]) -> Polynomial:
    return _odd((x % orders[0], y % orders[1]) for x, y in terms)


class _Parser(Generic[T]):
    def __init__(self, text: str, shown: str, terms: Terms[T]) -> None:
        self.text, self.shown, self.terms = text.replace("**", "^").strip(), shown, terms
        self.names, self.one = terms.names, frozenset([terms.identity])
        self.variables = [name for name in self.names if name not in "iIe"] or ["x"]
        self.any_name = re.compile("|".join(sorted(self.names, key=len, reverse=True)))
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
            + (why or f"{usual}'1 + {self.variables[0]}^3 + {self.variables[-1]}'.")
        )

    def _times(self, one: frozenset[T], other: frozenset[T]) -> frozenset[T]:
        self.products += len(one) * len(other)
        if self.products > (most := MAX_PRODUCTS if self.terms.commute else _MAX_IN_GROUPS):
            raise TooLargeError(f"{self.shown} takes over {most:,} products to expand.")
        return _odd(self.terms.times(left, right) for left in one for right in other)

    def _raised(self, base: frozenset[T], power: int) -> frozenset[T]:
        if len(base) == 1:
            return _odd(self.terms.raised(term, power) for term in base)
        if power < 0:
            raise self._refusal("Only a single term may have a negative power.")
        result = self.one
        for bit in bin(power)[2:]:
            if self.terms.commute:  # Over GF(2), the mixed products of a square cancel.
                result = _odd(self.terms.raised(term, 2) for term in result)
            else:
                result = self._times(result, result)
            result = self._times(result, base if bit == "1" else self.one)
        return result

    def _number(self, starts_term: bool) -> frozenset[T]:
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
        return self.one if value % 2 else frozenset()

    def _power(self, depth: int, starts_term: bool) -> frozenset[T]:
        if self._next() and (name := self.any_name.match(self.text, self.place)):
            base, self.place = frozenset([self.names[name[0]]]), name.end()
            is_bare = name[0].isalpha() and name[0] in self.variables
            if is_bare and (attached := self._take_number(_ATTACHED)) is not None:
                return self._raised(base, attached)
        elif bracket := self._take("([{"):
            base = self._sum(depth + 1)
            if not self._take(_CLOSING[bracket]):
                raise self._refusal("" if self._next() else f"Its {bracket!r} is not closed.")
        else:
            base = self._number(starts_term)
        if not self._take("^"):
            return base
        if (power := self._take_number(_EXPONENT)) is None:
            raise self._refusal("An exponent must be a whole number.")
        return self._raised(base, power)

    def _product(self, depth: int) -> frozenset[T]:
        product = self._power(depth, starts_term=True)
        while self._next() not in "+-)]}":
            if not self._take("*") and self._next().isdigit():
                raise self._refusal(
                    "Its number may be a power or a factor; write ^ or * before it."
                )
            product = self._times(product, self._power(depth, starts_term=False))
        return product

    def _sum(self, depth: int) -> frozenset[T]:
        if depth > MAX_DEPTH:
            raise TooLargeError(f"{self.shown} has brackets more than {MAX_DEPTH} deep.")
        self._take("+-")
        terms = set(self._product(depth))
        while self._take("+-"):  # Modulo 2 they are the same.
            self._take("-")
            terms ^= self._product(depth)
        return frozenset(terms)

    def whole(self) -> frozenset[T]:
        polynomial = self._sum(0)
        if self._next():
            raise self._refusal()
        return polynomial


def _shown(text: object, name: str) -> tuple[str, str]:
    if not isinstance(text, str):
        raise InputError(f"{name} must be a polynomial such as '1 + x^2', not {shorten(text)}.")
    return text, f"{name} = {shorten(text)}"


def read_terms(text: object, name: str, terms: Terms[T]) -> frozenset[T]:
    """From plain text, in which capitals count."""
    return _Parser(*_shown(text, name), terms).whole()


def read(text: object, name: str, orders: tuple[int, int], variables: str) -> Polynomial:
    """`name` is what messages call it, and may be its label, as in "a(x) = 1 + x"."""
    text, shown = _shown(text, name)
    bare = re.sub(rf"^\s*{name}\s*(?:\([xy, ]+\))?\s*=", "", plain(text).lower())
    return _Parser(bare, shown, _Shifts(orders, variables)).whole()
