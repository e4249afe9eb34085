"""Presentations as people write them, and polynomials over the group that they give."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

from homqec.algebra.finite_groups import FiniteGroup, Word, raised
from homqec.codes.spelling import polynomials
from homqec.codes.spelling.markup import plain
from homqec.core.errors import InputError, TooLargeError, shorten

MAX_GENERATORS, MAX_RELATORS, MAX_FACTORS = 16, 200, 2_000

_NAME = re.compile(r"[^\W\d_](?:_?\d{1,3})?")
_COMMUTATOR = re.compile(r"\[([^\[\],]+),([^\[\],]+)\]")


def _plain(text: str) -> str:
    return re.sub(r"_\{?(\d+)\}?", r"\1", plain(text))


@dataclass(frozen=True)
class _Words:
    """The free group, in which only neighbouring powers of one generator merge."""

    names: dict[str, Word]
    identity: Word = ()
    commute = False

    def times(self, one: Word, other: Word) -> Word:
        merged = list(one)
        for generator, power in other:
            if merged and merged[-1][0] == generator:
                power += merged.pop()[1]
            merged += [(generator, power)] if power else []
        if len(merged) > MAX_FACTORS:
            raise TooLargeError(f"A relator has over {MAX_FACTORS:,} factors.")
        return tuple(merged)

    def raised(self, term: Word, power: int) -> Word:
        base = term if power >= 0 else tuple((g, -p) for g, p in reversed(term))
        result: Word = ()
        for bit in bin(abs(power))[2:]:
            result = self.times(self.times(result, result), base if bit == "1" else ())
        return result


@dataclass(frozen=True)
class _Elements:
    group: FiniteGroup
    names: dict[str, int]
    identity: int = 0
    commute = False

    def times(self, one: int, other: int) -> int:
        return self.group.product(one, other)

    def raised(self, term: int, power: int) -> int:
        return raised(self.group, term, power)


@dataclass(frozen=True)
class Presentation:
    generators: list[str]  # In alphabetical order.
    relators: list[Word]
    names: dict[str, Word]
    has_commutator: bool

    def polynomial(self, text: object, name: str, group: FiniteGroup) -> frozenset[int]:
        """Its terms, as elements."""
        if isinstance(text, str):
            text = re.sub(rf"^\s*{name}\s*(?:\([\w, ]+\))?\s*=", "", _plain(text), flags=re.I)
            known = {own[0] for own in self.names} | {"I", "e"}
            if strays := sorted(set(re.findall(r"[^\W\d_]", text)) - known):
                raise InputError(
                    f"{name} has {strays[0]}, which is in no relator, so the group is infinite. "
                    f"The relators name {', '.join(self.generators)}; give {strays[0]} an order."
                )
        elements = {
            own: reduce(group.product, (raised(group, group.generator(g), p) for g, p in word), 0)
            for own, word in self.names.items()
        }
        return polynomials.read_terms(text, name, _Elements(group, {"I": 0, "e": 0} | elements))


def _without_list_brackets(text: str) -> str:
    """A list such as "[x^3, y^3]" that was written as one text.

    It could also be a commutator, but one commutator alone presents no finite group.
    """
    text = re.sub("[\"']", "", text).strip()
    depths = list(itertools.accumulate((c in "[({") - (c in "])}") for c in text))
    is_enclosed = len(text) > 1 and min(depths[:-1]) > 0 and not depths[-1]
    return text[1:-1] if is_enclosed else text


def _pieces(relators: object) -> tuple[list[str], bool]:
    """The text of each relator, and whether any was read as a commutator."""
    listed = [relators] if isinstance(relators, str) else relators
    if not isinstance(listed, Sequence) or not all(isinstance(own, str) for own in listed):
        raise InputError(
            f"relators must be a list such as ['x^6', 'y^6'], not {shorten(relators)}."
        )
    # A whole presentation may have been pasted, with its generators before a bar.
    texts = [_plain(own).strip("<> \n").rpartition("|")[2] for own in listed]
    if len(texts) == 1:
        texts = [_without_list_brackets(texts[0])]
    has_commutator = any(map(_COMMUTATOR.search, texts))
    texts = [_COMMUTATOR.sub(r"((\1)^-1*(\2)^-1*(\1)*(\2))", own) for own in texts]
    pieces = [piece for own in texts for piece in re.split("[,;\n]", own) if piece.strip()]
    if len(pieces) > MAX_RELATORS:
        raise TooLargeError(f"There are {len(pieces):,} relators; the limit is {MAX_RELATORS}.")
    return pieces, has_commutator


def _equated(text: str, words: _Words) -> Iterable[Word]:
    """A word is 1, the sides of an equation are equal, and so are the two terms of a sum."""
    sides = [
        sorted(polynomials.read_terms(side, "A relator", words))
        for side in re.split("==?", text)
        if side.strip() != "0"
    ]
    terms = [term for side in sides for term in side]
    if not terms or max(map(len, sides)) > (2 if len(sides) == 1 else 1):
        raise InputError(
            f"The relator {shorten(text.strip())} is no word or equation of words, such as "
            "'x^6*y^4' or 's*r = r^-1*s'."
        )
    last = terms.pop() if len(terms) > 1 else ()
    return (words.times(term, words.raised(last, -1)) for term in terms)


def read(relators: object) -> Presentation:
    """A generator is a letter, perhaps with a number. Beside its small letter, a capital is the
    inverse.
    """
    pieces, has_commutator = _pieces(relators)
    found = {name for piece in pieces for name in _NAME.findall(piece)}
    if any(re.search(r"=\s*[eI]\s*$", piece) for piece in pieces):
        found -= {name for name in "eI" if not any(f"{name}^" in piece for piece in pieces)}
    generators = sorted(name for name in found if name == name.lower() or name.lower() not in found)
    if not 0 < len(generators) <= MAX_GENERATORS:
        raise InputError(
            f"The relators name {len(generators)} generators; from 1 to {MAX_GENERATORS} are taken."
        )
    names: dict[str, Word] = {name: ((index, 1),) for index, name in enumerate(generators)}
    names |= {name: ((generators.index(name.lower()), -1),) for name in found - set(names)}
    words = _Words(dict.fromkeys("eI", ()) | names)
    equated = [word for piece in pieces for word in _equated(piece, words)]
    return Presentation(generators, equated, names, has_commutator)
