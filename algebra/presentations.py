"""Groups from relators, by Todd-Coxeter coset enumeration."""

import re
from collections.abc import Sequence

import numpy as np

from homqec.algebra.groups import Group
from homqec.core.errors import InputError, TooLargeError, shorten
from homqec.core.jit import Array, helper, kernel

MAX_WORD_LENGTH = 2_000

# Letters are numbered so that `letter ^ 1` is the inverse.
_LETTERS = {"a": 0, "A": 1, "b": 2, "B": 3}
_TOKEN = re.compile(r"\^(-?\d{1,9})|\^\((-?\d{1,9})\)|\^\{(-?\d{1,9})\}|(.)", re.DOTALL)
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹\N{MINUS SIGN}\N{MIDDLE DOT}", "-0123456789-*")
_MAX_STEPS = 500_000_000


def parse_word(text: str) -> list[int]:
    """The letters of a word such as `a^2*(a*b^-1)^3`. Capitals are inverses; `*` is optional."""
    problem = InputError(
        f"Cannot read the relator {shorten(text)}. Write a word in a and b, such as 'a*(a*b^-1)^2'."
    )
    if not isinstance(text, str) or re.search(r"[0-9]\s+\d|\*\s*\^", text):
        raise problem
    raised = re.sub("(?<![⁻⁰¹²³⁴-⁹])(?=[⁻⁰¹²³⁴-⁹])", "^", text.replace("**", "^"))
    open_groups: list[list[list[int]]] = [[]]  # The factors so far within each open bracket.
    for token in _TOKEN.finditer("".join(raised.translate(_SUPERSCRIPTS).split())):
        factors, symbol = open_groups[-1], token[4]
        if symbol is None and factors:
            power = int(token[1] or token[2] or token[3])
            base = factors[-1] if power >= 0 else [x ^ 1 for x in reversed(factors[-1])]
            factors[-1] = base * min(abs(power), MAX_WORD_LENGTH + 1)
        elif symbol in _LETTERS:
            factors.append([_LETTERS[symbol]])
        elif symbol == "(":
            open_groups.append([])
        elif symbol == ")" and len(open_groups) > 1:
            open_groups.pop()
            open_groups[-1].append([letter for factor in factors for letter in factor])
        elif symbol != "*":
            raise problem
        if sum(map(len, open_groups[-1])) > MAX_WORD_LENGTH:
            raise TooLargeError(f"The relator {shorten(text)} has over {MAX_WORD_LENGTH} letters.")
    if len(open_groups) > 1 or not open_groups[0]:
        raise problem
    return [letter for factor in open_groups[0] for letter in factor]


def coset_table(words: Sequence[list[int]], generators: int, max_cosets: int) -> Array | None:
    """Each element times each letter, or None if `max_cosets` rows do not settle the group."""
    # The trivial relators make every row of the table fill, whichever letters the others use.
    words = [*words, *([letter, letter ^ 1] for letter in range(2 * generators))]
    letters = np.array([letter for word in words for letter in word], dtype=np.int64)
    bounds = np.cumsum([0, *map(len, words)])
    table = np.full((max_cosets, 2 * generators), -1, dtype=np.int32)
    parent = np.arange(max_cosets, dtype=np.int32)
    used = _fill_table(letters, bounds, table, parent)
    if used < 0:
        return None
    alive = parent[:used] == np.arange(used)
    return np.asarray((np.cumsum(alive) - 1)[table[:used][alive]])


def enumerate_group(relators: Sequence[str], max_cosets: int) -> Group | None:
    """Likewise, from words in a and b."""
    table = coset_table(list(map(parse_word, relators)), 2, max_cosets)
    return None if table is None else Group(table[:, 0], table[:, 2])


@helper
def _representative(parent: Array, coset: int) -> int:
    while parent[coset] != coset:
        parent[coset] = parent[parent[coset]]
        coset = parent[coset]
    return coset


@helper
def _merge(parent: Array, dead: Array, count: int, one: int, other: int) -> int:
    one, other = _representative(parent, one), _representative(parent, other)
    if one == other:
        return count
    dead[count] = max(one, other)
    parent[dead[count]] = min(one, other)
    return count + 1


@helper
def _identify(table: Array, parent: Array, dead: Array, one: int, other: int) -> None:
    """Record that two cosets are equal, with everything that follows from it."""
    count, done = _merge(parent, dead, 0, one, other), 0
    while done < count:
        coset = dead[done]
        done += 1
        for letter in range(table.shape[1]):
            image = table[coset, letter]
            if image < 0:
                continue
            table[image, letter ^ 1] = -1
            source = _representative(parent, coset)
            target = _representative(parent, image)
            if table[source, letter] >= 0:
                count = _merge(parent, dead, count, target, table[source, letter])
            elif table[target, letter ^ 1] >= 0:
                count = _merge(parent, dead, count, source, table[target, letter ^ 1])
            else:
                table[source, letter], table[target, letter ^ 1] = target, source


@kernel
def _fill_table(letters: Array, bounds: Array, table: Array, parent: Array) -> int:
    # table[coset, letter] is the coset times the letter, or -1. Each relator is traced from each
    # coset, from both of its ends, and new cosets bridge the gap between the two traces.
    dead = np.empty(len(table), dtype=np.int64)
    used, coset = 1, 0
    while coset < used:
        if coset * len(letters) > _MAX_STEPS:
            return -1
        for relator in range(len(bounds) - 1):
            front, back, first, last = coset, coset, bounds[relator], bounds[relator + 1] - 1
            while parent[coset] == coset:
                while first <= last and table[front, letters[first]] >= 0:
                    front, first = table[front, letters[first]], first + 1
                while first <= last and table[back, letters[last] ^ 1] >= 0:
                    back, last = table[back, letters[last] ^ 1], last - 1
                if first > last:
                    _identify(table, parent, dead, front, back)
                    break
                step = back
                if first < last:
                    if used == len(table):
                        return -1
                    step, used = used, used + 1
                table[front, letters[first]], table[step, letters[first] ^ 1] = step, front
        coset += 1
    return used
