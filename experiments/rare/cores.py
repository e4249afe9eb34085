"""Light failing sets, found from the model's logical errors and not by waiting for them.

A kind of failure can be too rare to be drawn at the top of the ladder, and yet be the commonest at
its foot. So walkers also start from the likeliest logical error of each observable. The cores that
they find are accounted for directly, and show whether the chains from above have missed a kind.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from homqec import decoders
from homqec.algebra import gf2
from homqec.algebra.binomial import interval
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots
from homqec.decoders.interface.model import ErrorModel
from homqec.experiments.rare.blocks import Blocks
from homqec.experiments.rare.landscape import Landscape, as_matrix, draw, is_filled, row_length

Core = tuple[int, ...]  # Distinct faults that fail together.

_SEARCHES = 12
_WALKERS, _STEPS, _STAGES = 72, 32, 3
_WALKERS_IN_A_BLOCK = 6
_BACKGROUND = 0.5  # Other faults in a shot, while cores are looked for.


def _logical_errors(faults: Errors, rates: Array, random: np.random.Generator) -> Iterator[Array]:
    """Likely sets that fire no detector and flip an observable, or an odd number of a choice."""
    count = faults.observables.shape[1]
    choices = np.eye(count) if count <= _SEARCHES else random.integers(2, size=(_SEARCHES, count))
    for search in range(_SEARCHES):
        odd = gf2.multiply(faults.observables, gf2.mod2(choices[search % len(choices)][:, None]))
        jitter = 0.3 if search >= len(choices) else 0  # A repeated choice should find another.
        chances = rates * np.exp(random.normal(0, jitter, len(rates)))
        checks = sparse.hstack([faults.detectors, odd], format="csr")
        model = ErrorModel.of(Errors(checks, faults.observables, chances.clip(max=0.4)))
        wanted = pack_shots(np.arange(checks.shape[1])[None] == checks.shape[1] - 1)
        yield Compiled(model, decoders.bposd().solver_for).errors(wanted, len(rates)).indices


def distance_bound(faults: Errors) -> int:
    """The fewest faults in a logical error that a short search finds."""
    found = _logical_errors(faults, np.full(len(faults), 0.01), np.random.default_rng(0))
    return min(filter(None, map(len, found)), default=len(faults))


def _stripped(land: Landscape, sets: Array) -> Array:
    """Without the faults that each can lose, one by one, and still fail."""
    for at in range(sets[:, 0].max(initial=0), 0, -1):
        owners = np.flatnonzero(sets[:, 0] >= at)
        trials = sets[owners]
        trials[:, at] = trials[np.arange(len(owners)), trials[:, 0]]
        trials[:, 0] -= 1
        failing = land.flips(trials) > 0
        sets[owners[failing]] = trials[failing]
    return sets


def _as_sets(faults: "list[Core] | list[Array]", room: int) -> Array:
    sets = np.zeros((len(faults), room + max(map(len, faults), default=0)), dtype=np.int32)
    sets[:, 0] = list(map(len, faults))
    sets[:, 1:][is_filled(sets)] = np.concatenate([[], *faults])
    return sets


def _distinct(sets: Array) -> list[Core]:
    return sorted({tuple(sorted(row[1 : 1 + row[0]])) for row in sets.tolist()})


def find_cores(land: Landscape, rates: Array, random: np.random.Generator) -> tuple[Core, ...]:
    logicals = list(_logical_errors(land.faults, rates, random))
    quiet = rates * min(1, _BACKGROUND / rates.sum())
    starts = [random.permutation(logicals[i % len(logicals)]) for i in range(_WALKERS)]
    if len(blocks := Blocks(replace(land.faults, probabilities=rates))) > 1:
        others = gf2.supports(blocks.missing_from(gf2.identity(len(rates))[:0], random))
        others = [faults for faults in others if rates[faults].all()]
        starts += [random.permutation(faults) for faults in others * _WALKERS_IN_A_BLOCK]
    sets = _as_sets(starts, row_length(quiet))
    sets, seen = sets[land.flips(sets) > 0], []
    for _ in range(_STAGES):
        sets = _stripped(land, sets)
        seen += [sets.copy(), land.walk(quiet, sets, _STEPS, random).reshape(-1, sets.shape[1])]
    cores = _distinct(_stripped(land, _as_sets(_distinct(np.concatenate(seen)), 1)))
    return tuple(core for core in cores if 0 < len(set(core)) == len(core))


class Cores:
    """Shots that hold a core, sampled as in Karp and Luby's count of a union."""

    def __init__(self, cores: tuple[Core, ...], rates: Array) -> None:
        self._rates, self._sets = rates, _as_sets(list(cores), 1)
        self._members = gf2.from_supports(cores, len(rates)).T.tocsr()
        self._weights = np.array([rates[list(core)].prod() for core in cores])

    def held(self, sets: Array) -> Array:
        """In how many ways each set holds a core."""
        counts = as_matrix(sets, len(self._rates))
        # One product counts the faults shared with each core, and multiplies their repeats.
        counts.data = 1 + 1j * np.log(counts.data)
        shared = (counts @ self._members).tocoo()
        ways = np.exp(shared.data.imag) * (shared.data.real == self._sets[shared.col, 0])
        return np.bincount(shared.row, ways, len(sets))

    def draw(self, shots: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Sets, and weights whose mean over any of them is the chance of such a set."""
        total = self._weights.sum()
        if not total:
            return draw(self._rates, 0, random), np.zeros(0)
        chosen = self._sets[random.choice(len(self._sets), shots, p=self._weights / total)]
        sets = np.pad(draw(self._rates, shots, random), ((0, 0), (0, chosen.shape[1])))
        rows, places = np.nonzero(is_filled(chosen))
        sets[rows, 1 + sets[rows, 0] + places] = chosen[rows, 1 + places]
        sets[:, 0] += chosen[:, 0]
        return sets, total / self.held(sets)

    def hold(self, land: Landscape, random: np.random.Generator) -> tuple[float, float]:
        """The share of walkers that start on a core and still have one after a long walk, and the
        lower end of its interval.
        """
        sets, _ = self.draw(_WALKERS, random)
        sets = sets[land.flips(sets) > 0]
        last = land.walk(self._rates, sets, _STAGES * _STEPS, random)[:, -1]
        held, walkers = 1 + int(np.count_nonzero(self.held(last))), 1 + len(sets)
        return held / walkers, float(interval(held, walkers)[0])
