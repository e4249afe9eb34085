"""Where one generator ends and the next begins, on lines that hold several words.

`XXXX ZZZZ` is two generators, and `XXX XXX III` is one in three blocks. So each way to cut the
lines is tried, and those that give no code are set aside.
"""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from homqec.algebra import gf2, paulis
from homqec.core.errors import InputError, shorten

GAP = re.compile(r"[\s,;&|]+")
_PUNCTUATION = re.compile("[,;]")
_CUTS = [
    re.compile(pattern)
    for pattern in (r"\n", ";", "[,;]", r"[,;]|\t|\s\s+", r"(?<![,;\s])\s+(?![,;\s])", GAP.pattern)
]
_CHOOSE = "notation='lines' takes each line for one generator, and notation='words' each word."


class Reading(NamedTuple):
    pieces: list[str]  # The text of each generator.
    rows: gf2.Matrix

    def __str__(self) -> str:
        return f"{self.rows.shape[0]} generators on {self.rows.shape[1] // 2} qubits"

    @property
    def commutes(self) -> bool:
        return not paulis.clashes(self.rows, self.rows).nnz

    @property
    def repeats(self) -> list[tuple[int, ...]]:
        counts = Counter(map(tuple, gf2.supports(self.rows)))
        return [row for row, count in counts.items() if count > 1]


class Grammar(NamedTuple):
    """What the cutting needs to know of dense strings, or of those with numbered qubits."""

    rows: Callable[[list[str]], gf2.Matrix]
    is_factor: Callable[[str], object]  # Whether a word stands for one qubit.
    is_numbered: bool


def _cut(lines: Sequence[str], at: re.Pattern[str]) -> list[str]:
    pieces = (piece.strip(" \t,;") for line in lines for piece in at.split(line))
    return [piece for piece in pieces if GAP.sub("", piece)]


def _is_spelled_out(piece: str, grammar: Grammar) -> bool:
    """Whether it is one word, or single letters with one kind of gap between them."""
    words, gaps = GAP.split(piece), {gap.strip() or gap for gap in GAP.findall(piece)}
    if grammar.is_numbered:
        return not _PUNCTUATION.search(piece) or all(map(grammar.is_factor, words))
    return len(words) == 1 or (all(map(grammar.is_factor, words)) and len(gaps) == 1)


def _readings(lines: Sequence[str], grammar: Grammar) -> list[Reading]:
    """Those in which the generators fit together, the fewest generators first."""
    cuts = sorted(dict.fromkeys(tuple(_cut(lines, at)) for at in _CUTS), key=len)
    if len(cuts) > 1:
        cuts = [cut for cut in cuts if not all(map(grammar.is_factor, cut))] or cuts[:1]
    if len(cuts) > 1 and len(cuts[0]) == 1 and not _is_spelled_out(cuts[0][0], grammar):
        cuts = cuts[1:]
    found, errors = [], {}
    for cut in cuts:
        try:
            found.append(Reading(list(cut), grammar.rows(list(cut))))
        except InputError as error:
            errors[cut] = error
    if not found:
        punctuated = errors.get(tuple(_cut(lines, _PUNCTUATION)), errors[cuts[0]])
        raise InputError(f"{punctuated} {_CHOOSE}" if len(cuts) > 1 else str(punctuated))
    return found


def generators(
    lines: Sequence[str], grammar: Grammar, notation: str | None, gauges: bool, by_line: bool
) -> Reading:
    """With `by_line`, as in a file or a list, a line is likelier to be a generator than a word."""
    if notation in ("lines", "words") or not any(map(GAP.search, lines)):
        pieces = _cut(lines, _CUTS[0] if notation == "lines" else GAP)
        return Reading(pieces, grammar.rows(pieces))
    found = _readings(lines, grammar)
    if len(found) == 1:
        return found[0]
    # Nobody lists the identity twice, so such words are blocks.
    found = [reading for reading in found if () not in reading.repeats] or found[:1]
    # A comma between whole generators ends one, even if they then fail to commute.
    punctuated = _cut(lines, _PUNCTUATION)
    has_lone_factors = grammar.is_numbered and any(map(grammar.is_factor, punctuated))
    if not has_lone_factors and any(reading.pieces == punctuated for reading in found):
        found = [reading for reading in found if len(reading.pieces) >= len(punctuated)]
    if len(found) > 1 and not gauges:
        found = [reading for reading in found if reading.commutes] or found[-1:]
    coarse, fine = found[0], found[-1]
    if coarse is fine or (grammar.is_numbered and "*" in "".join(lines)):
        return fine
    example = shorten(next(piece for piece in coarse.pieces if piece not in fine.pieces))
    doubt = f"{example} may be one generator or several, which makes {coarse} or {fine}."
    if grammar.is_numbered:
        raise InputError(f"{doubt} {_CHOOSE}")
    taken = coarse if by_line and fine.repeats else fine
    warnings.warn(f"{doubt} It is read as {taken}. {_CHOOSE}", stacklevel=2)
    return taken
