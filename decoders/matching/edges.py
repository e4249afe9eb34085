"""The errors that heralds announce, as edges for matching.

Stim's `^` is no guide here: it may cut an announced edge in two, and then freeing the pieces frees
other errors than the one that happened.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.algebra.heralds import SAME_CHANCE
from homqec.core.jit import Array
from homqec.decoders.erasure.announced import Cases

_Effect: TypeAlias = frozenset[int]  # Detectors from 0 up, and observable i as -1 - i.

_MOST_DETECTORS = 12  # In an error that is split. The search is exponential in them.


class NoEdgesError(Exception):
    """An error is no product of the model's edges."""


def _effects(errors: Errors) -> list[_Effect]:
    sides = zip(gf2.supports(errors.detectors), gf2.supports(errors.observables), strict=True)
    return [frozenset([*fired, *(-1 - i for i in flipped)]) for fired, flipped in sides]


def _ends(effect: _Effect) -> tuple[int, ...]:
    return tuple(sorted(index for index in effect if index >= 0))


def _table(effects: list[_Effect], chances: list[float], like: Errors) -> Errors:
    flipped = [[-1 - index for index in effect if index < 0] for effect in effects]
    return Errors(
        gf2.from_supports([_ends(effect) for effect in effects], like.detectors.shape[1]),
        gf2.from_supports(flipped, like.observables.shape[1]),
        np.array(chances, dtype=float),
    )


class _Edges:
    def __init__(self, effects: Iterable[_Effect]) -> None:
        self._between: dict[tuple[int, ...], list[_Effect]] = defaultdict(list)
        for effect in dict.fromkeys(effects):
            self._between[_ends(effect)].append(effect)

    def split(self, effect: _Effect) -> list[_Effect] | None:
        """Edges without a common detector whose sum it is: the fewest bridges, and then edges."""
        if len(ends := _ends(effect)) <= 2:
            return [effect]
        splits = self._splits(effect, ends) if len(ends) <= _MOST_DETECTORS else ()
        return min(splits, key=lambda s: (sum(map(self._is_bridge, s)), len(s)), default=None)

    def _is_bridge(self, edge: _Effect) -> bool:
        """Whether it is two boundary edges, as a Y error is that would join the two graphs."""
        first, *other = _ends(edge)
        halves = self._between.get((first,), ())
        return any(edge ^ half in self._between.get(tuple(other), ()) for half in halves)

    def _splits(self, effect: _Effect, ends: tuple[int, ...]) -> Iterator[list[_Effect]]:
        if not effect:
            yield []
        for joined in [*((ends[0], other) for other in ends[1:]), ends[:1]] if ends else ():
            for edge in self._between.get(joined, ()):
                rest = tuple(end for end in ends if end not in joined)
                yield from ([edge, *more] for more in self._splits(effect ^ edge, rest))


class Splitter:
    """Splits errors into the edges of the first of these tables, and failing that of them all."""

    def __init__(self, *tables: Errors) -> None:
        edges = [_effects(t[np.flatnonzero(gf2.row_weights(t.detectors) <= 2)]) for t in tables]
        self._pools = [_Edges(edges[0]), _Edges(edge for listed in edges for edge in listed)]

    def _split(self, effect: _Effect, *preferred: _Edges) -> list[_Effect]:
        for pool in (*preferred, *self._pools):
            if found := pool.split(effect):
                return found
        raise NoEdgesError

    def parts(self, parts: Errors, owner: Array) -> tuple[Errors, Array]:
        """With those of more than two detectors split further."""
        is_heavy = gf2.row_weights(parts.detectors) > 2
        heavy, light = np.flatnonzero(is_heavy), np.flatnonzero(~is_heavy)
        splits = [self._split(effect) for effect in _effects(parts[heavy])]
        rows = np.repeat(heavy, [len(split) for split in splits])
        edges = [edge for split in splits for edge in split]
        pieces = _table(edges, parts.probabilities[rows].tolist(), parts)
        return Errors.joined([parts[light], pieces]), owner[np.append(light, rows)]

    def cases(self, cases: Cases) -> Cases:
        """An edge's odds are those of the cases that have it, against the same ones without it."""
        by_signal: dict[int, dict[_Effect, int]] = defaultdict(dict)
        for row, effect in enumerate(_effects(cases.changes)):
            by_signal[int(cases.signals[row])][effect] = row
        case_odds, case_chances = cases.odds.tolist(), cases.changes.probabilities.tolist()
        edges, signals, odds, chances = [], [], [], []
        for signal, row_of in by_signal.items():
            odds_of = {effect: case_odds[row] for effect, row in row_of.items()} | {_Effect(): 1.0}
            announced, holders = _Edges(row_of), defaultdict(list)
            for effect in row_of:
                for edge in self._split(effect, announced):
                    holders[edge].append(effect)
            for edge, effects in holders.items():
                held = sum(odds_of[effect] for effect in effects)
                without = sum(odds_of.get(effect ^ edge, 0) for effect in effects)
                # Where no case lacks the edge alone, the assumed case is the one to beat.
                odds.append(held / max(without, 1))
                chances.append(sum(case_chances[row_of[effect]] for effect in effects))
                edges.append(edge)
                signals.append(signal)
        found = np.array(odds, dtype=float)
        return Cases(
            changes=_table(edges, chances, cases.changes),
            signals=np.array(signals, dtype=np.int64),
            odds=np.where(found > SAME_CHANCE, 1, found),
        )
