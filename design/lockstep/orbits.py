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

_FEWEST_ORBITS = 12  # Of each side's checks. Fewer leave the schedule too little freedom.
_LARGEST_ORDER = 512
_TRIES, _CANDIDATES, _STARTS = 300, 150, 4


@dataclass(frozen=True)
class Action:
    """On the qubits and on one side's checks, with a row for each element."""

    qubits: Array
    checks: Array

    @staticmethod
    def trivial(qubits: int, checks: int) -> "Action":
        return Action(np.arange(qubits)[None], np.arange(checks)[None])

    @cached_property
    def leaders(self) -> list[int]:
        """The first check of each orbit."""
        return list(np.unique(self.checks.min(axis=0)).tolist())

    @cached_property
    def qubit_orbits(self) -> Array:
        return np.asarray(np.unique(self.qubits.min(axis=0), return_inverse=True)[1])

    def images(self, check: int, qubits: list[int]) -> Iterator[tuple[int, list[int]]]:
        return zip(self.checks[:, check].tolist(), self.qubits[:, qubits].tolist(), strict=True)

    def carried(self, checks: Array, sources: Array, targets: Array) -> Array:
        """Each check under the element that takes its qubit in `sources` to that in `targets`."""
        to_first = self.qubits.argmin(axis=0)
        return np.asarray(
            np.argsort(self.checks, axis=1)[
                to_first[targets], self.checks[to_first[sources], checks]
            ]
        )

    def copied(self, layers: Layers) -> Layers:
        """For every check, from those of the leaders."""
        every = {
            image: dict(zip(qubits, own.values(), strict=True))
            for leader, own in zip(self.leaders, layers, strict=True)
            for image, qubits in self.images(leader, list(own))
        }
        return [every[check] for check in range(len(every))]


def _on_everything(code: CSSCode, permutation: Array) -> Array | None:
    """On the qubits, the X checks and the Z checks in turn; None if two checks are equal."""
    pieces = [permutation]
    for side in (code.hx, code.hz):
        rows = gf2.supports(side)
        number = {frozenset(row): sum(map(len, pieces)) + i for i, row in enumerate(rows)}
        if len(number) < len(rows):
            return None
        pieces.append(np.array([number[frozenset(permutation[row].tolist())] for row in rows], int))
    return np.concatenate(pieces)


def _free_group(generators: list[Array], most: int) -> list[Array] | None:
    """All that they generate; None if that is over `most`, or if one of them fixes a point."""
    identity = np.arange(len(generators[0]))
    elements, by_image = [identity], {0: identity}
    for element in elements:
        for product in (generator[element] for generator in generators):
            if (known := by_image.get(int(product[0]))) is not None:
                if not np.array_equal(known, product):
                    return None
            elif len(elements) == most or (product == identity).any():
                return None
            else:
                elements.append(by_image.setdefault(int(product[0]), product))
    return elements


def _candidates(generators: list[Array], most: int) -> Iterator[Array]:
    """Random elements and their low powers, where those act freely."""
    random, elements = np.random.default_rng(0), [*generators, *generators]
    for _ in range(_TRIES):
        one, other = random.choice(len(elements), 2, replace=False)
        power = elements[one] = elements[one][elements[other]]
        for _ in range(6):
            if power[0] != 0 and _free_group([power], most):
                yield power
            power = power[elements[one]]


def _grown(first: Array, candidates: list[Array], most: int, abelian: bool) -> list[Array]:
    generators, group = [first], _free_group([first], most) or []
    for candidate in candidates:
        if any(element[0] == candidate[0] for element in group):
            continue
        if abelian and any((own[candidate] != candidate[own]).any() for own in generators):
            continue
        if len(larger := _free_group([*generators, candidate], most) or []) > len(group):
            generators, group = [*generators, candidate], larger
    return group


def free_groups(code: CSSCode, fewest_orbits: int, thorough: bool = False) -> list[Array]:
    """Such groups, the largest first, with a row of qubits, X and Z checks for each element.

    A `thorough` search also grows abelian groups, since translations are easily missed.
    """
    further, abelian_starts = (_STARTS, 3 * _STARTS) if thorough else (0, 0)
    symmetries = find_symmetries([code.hx, code.hz], code.structure.symmetries, further)[1:]
    lifted = [p for symmetry in symmetries if (p := _on_everything(code, symmetry)) is not None]
    most = min(_LARGEST_ORDER, min(code.hx.shape[0], code.hz.shape[0]) // fewest_orbits)
    if not lifted or most < 2:
        return []
    candidates = list(itertools.islice(_candidates(lifted, most), _CANDIDATES))
    candidates.sort(key=lambda element: -len(_free_group([element], most) or ()))
    groups = [
        _grown(first, candidates, most, abelian)
        for starts, abelian in ((_STARTS, False), (abelian_starts, True))
        if starts
        for first in candidates[:: max(1, len(candidates) // starts)]
    ]
    return [np.array(group) for group in sorted(groups, key=lambda group: -len(group))]


def free_actions(code: CSSCode) -> tuple[Action, Action] | None:
    """The largest such group found, on the X checks and on the Z checks."""
    if not (groups := free_groups(code, _FEWEST_ORBITS)):
        return None
    x_start, z_start = code.n, code.n + code.hx.shape[0]
    qubits, x, z = np.hsplit(groups[0], [x_start, z_start])
    return Action(qubits, x - x_start), Action(qubits, z - z_start)
