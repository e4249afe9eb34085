"""A group of a code's symmetries under which one check's gates can be copied to its whole orbit.

No element but the identity may fix a qubit or a check: the copies of one gate would then meet there
in the same layer.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from homqec.algebra import gf2
from homqec.circuits.timetable import Layers
from homqec.codes.css import CSSCode
from homqec.codes.distance.symmetry import find_symmetries
from homqec.core.jit import Array

_MIN_ORBITS = 12  # Of X checks, and of Z checks. Fewer leave the schedule too little freedom.
_MAX_ORDER = 512
# Random products of symmetries; those kept that act freely; those that a group is grown from.
_TRIES, _CANDIDATES, _STARTS = 300, 150, 4


@dataclass(frozen=True)
class Action:
    """A group's permutations of the qubits, and of the X checks or the Z checks."""

    qubits: Array  # (elements, n)
    checks: Array  # (elements, checks)

    @staticmethod
    def trivial(qubits: int, checks: int) -> "Action":
        return Action(np.arange(qubits)[None], np.arange(checks)[None])

    @cached_property
    def representatives(self) -> list[int]:
        """The first check of each orbit."""
        return list(np.unique(self.checks.min(axis=0)).tolist())

    @cached_property
    def qubit_orbits(self) -> Array:
        """(n,): the number of each qubit's orbit."""
        return np.asarray(np.unique(self.qubits.min(axis=0), return_inverse=True)[1])

    def images(self, check: int, qubits: list[int]) -> Iterator[tuple[int, list[int]]]:
        """Of a check and of these qubits, under each element."""
        return zip(self.checks[:, check].tolist(), self.qubits[:, qubits].tolist(), strict=True)

    def transported(self, checks: Array, sources: Array, targets: Array) -> Array:
        """Each check under the element that takes its qubit in `sources` to that in `targets`."""
        to_least, inverses = self.qubits.argmin(axis=0), np.argsort(self.checks, axis=1)
        return np.asarray(inverses[to_least[targets], self.checks[to_least[sources], checks]])

    def copied(self, layers: Layers) -> Layers:
        """For every check, from those of the representatives."""
        every = {
            image: dict(zip(qubits, gates.values(), strict=True))
            for representative, gates in zip(self.representatives, layers, strict=True)
            for image, qubits in self.images(representative, list(gates))
        }
        return [every[check] for check in range(len(every))]


def _lifted(code: CSSCode, permutation: Array) -> Array | None:
    """On the qubits, the X checks and the Z checks in turn; None if two checks are equal."""
    pieces = [permutation]
    for rows in map(gf2.supports, (code.hx, code.hz)):
        number = {frozenset(row): sum(map(len, pieces)) + i for i, row in enumerate(rows)}
        if len(number) < len(rows):
            return None
        pieces.append(np.array([number[frozenset(permutation[row].tolist())] for row in rows], int))
    return np.concatenate(pieces)


def _free_group(generators: list[Array], max_order: int) -> list[Array] | None:
    """The group that they generate; None if its order is over `max_order`, or if it is not free."""
    identity = np.arange(len(generators[0]))
    elements, by_image = [identity], {0: identity}
    for element in elements:
        for product in (generator[element] for generator in generators):
            if (known := by_image.get(int(product[0]))) is not None:
                if not np.array_equal(known, product):
                    return None
            elif len(elements) == max_order or (product == identity).any():
                return None
            else:
                elements.append(by_image.setdefault(int(product[0]), product))
    return elements


def _candidates(generators: list[Array], max_order: int) -> Iterator[Array]:
    """Random elements, by product replacement, and their low powers, where those act freely."""
    random, elements = np.random.default_rng(0), [*generators, *generators]
    for _ in range(_TRIES):
        one, other = random.choice(len(elements), 2, replace=False)
        power = elements[one] = elements[one][elements[other]]
        for _ in range(6):
            if power[0] != 0 and _free_group([power], max_order):
                yield power
            power = power[elements[one]]


def _grown(first: Array, candidates: list[Array], max_order: int, abelian: bool) -> list[Array]:
    """The group of `first`, with each candidate in turn that keeps it free and small enough."""
    generators, group = [first], _free_group([first], max_order) or []
    for candidate in candidates:
        if any(element[0] == candidate[0] for element in group):
            continue
        if abelian and any((g[candidate] != candidate[g]).any() for g in generators):
            continue
        if len(larger := _free_group([*generators, candidate], max_order) or []) > len(group):
            generators, group = [*generators, candidate], larger
    return group


def free_groups(code: CSSCode, min_orbits: int, thorough: bool = False) -> list[Array]:
    """Such groups, the largest first, with a row of qubits, X and Z checks for each element.

    A `thorough` search also grows abelian groups, and they win ties: translations are easily
    missed, and allow the most orders.
    """
    further, abelian_starts = (_STARTS, 3 * _STARTS) if thorough else (0, 0)
    symmetries = find_symmetries([code.hx, code.hz], code.structure.symmetries, further)[1:]
    lifted = [p for symmetry in symmetries if (p := _lifted(code, symmetry)) is not None]
    max_order = min(_MAX_ORDER, min(code.hx.shape[0], code.hz.shape[0]) // min_orbits)
    if not lifted or max_order < 2:
        return []
    candidates = list(itertools.islice(_candidates(lifted, max_order), _CANDIDATES))
    candidates.sort(key=lambda element: -len(_free_group([element], max_order) or ()))
    groups = [
        _grown(first, candidates, max_order, abelian)
        for starts, abelian in ((abelian_starts, True), (_STARTS, False))
        if starts
        for first in candidates[:: max(1, len(candidates) // starts)]
    ]
    return [np.array(group) for group in sorted(groups, key=lambda group: -len(group))]


def free_actions(code: CSSCode) -> tuple[Action, Action] | None:
    """The largest such group found, on the X checks and on the Z checks."""
    if not (groups := free_groups(code, _MIN_ORBITS)):
        return None
    qubits, x, z = np.hsplit(groups[0], [code.n, z_start := code.n + code.hx.shape[0]])
    return Action(qubits, x - code.n), Action(qubits, z - z_start)
