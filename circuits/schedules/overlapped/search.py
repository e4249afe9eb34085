"""From a code to a few good timetables, within a fixed amount of work.

For each set of checks, short runs survey the periods, with and without the code's symmetry. Then
the best is annealed at length, several times. Each time the library first learns which operators
its hooks have made light, so that no timetable wins by faults that the library lacks.
"""

import heapq
import itertools
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from homqec.algebra import gf2
from homqec.algebra.paulis import Pauli
from homqec.circuits.schedules.orbits import free_groups
from homqec.circuits.schedules.overlapped import shapes
from homqec.circuits.schedules.overlapped.annealing import Annealer
from homqec.circuits.schedules.overlapped.generators import check_sets
from homqec.circuits.schedules.overlapped.operators import Operators, sides_of
from homqec.circuits.schedules.overlapped.puzzle import Orbits
from homqec.circuits.schedules.overlapped.risk import HEAVIEST_CHECK
from homqec.circuits.schedules.overlapped.shapes import Solution
from homqec.circuits.schedules.rates import Rates
from homqec.circuits.schedules.timetable import GateSet, Timetable
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code

_MOST_RIVAL_PAIRS = 20_000_000
_MOST_SURVEYED = 10  # Runs, for each group.
_REFINEMENTS = 3
_FINALISTS = 3  # For each set of checks.
_SURVEY_SHARE = 0.03  # Of the steps, for each of its runs.
_MOST_STEPS_A_GATE = 40_000


class Candidate(NamedTuple):
    table: Timetable
    risk: float
    is_rival: bool = False


@dataclass(frozen=True)
class _Entry:
    annealer: Annealer
    solution: Solution
    is_exposed: bool = False  # Whether the library has been searched with its hooks.

    @property
    def kind(self) -> tuple[int, int, bool]:
        return (
            self.annealer.orbits.order,
            self.solution.shape.period,
            bool(self.solution.turned.any()),
        )


def _is_searchable(checks: list[Pauli]) -> bool:
    loads = Counter(qubit for check in checks for qubit in check).values()
    return (
        max(map(len, checks)) <= HEAVIEST_CHECK and sum(n * n for n in loads) <= _MOST_RIVAL_PAIRS
    )


def _symmetric_orbits(code: Code, checks: list[Pauli]) -> Orbits | None:
    if not isinstance(code, CSSCode):
        return None
    hx, hz = (
        gf2.from_supports([list(check) for check in checks if letter in check.values()], code.n)
        for letter in "XZ"
    )
    measured = CSSCode(hx, hz)
    measured.structure = code.structure
    groups = free_groups(measured, fewest_orbits=1, thorough=True)
    return Orbits.under(groups[0][:, : code.n], checks) if groups else None


class _Search:
    """Of one set of checks."""

    def __init__(
        self, code: Code, checks: list[Pauli], rates: Rates, operators: Operators, steps: float
    ) -> None:
        self._code, self._checks, self._rates, self._steps = code, checks, rates, steps
        self._gates, self.operators = GateSet.of(code, rates.gate), operators
        self._seeds = itertools.count(1)
        self._entries: list[_Entry] = []
        self._plain = self._annealer(Orbits.trivial(checks, code.n))

    def _annealer(self, orbits: Orbits) -> Annealer:
        return Annealer(orbits, self._gates, self._rates, self._code.n - self._code.k)

    def _run(
        self, annealer: Annealer, start: Solution, share: float, hot: float
    ) -> tuple[Solution | None, int]:
        gates, epochs = len(start.times), 30 if share <= _SURVEY_SHARE else 80
        steps = share * min(
            self._steps, _MOST_STEPS_A_GATE * max(gates, min(200, sum(map(len, self._checks))))
        )
        steps = max(steps, 300 * gates)
        found, broken = annealer.anneal(
            self.operators, start, epochs, int(steps / epochs), next(self._seeds), hot
        )
        if found:
            self._entries.append(_Entry(annealer, found))
        return found, broken

    def _survey(self, annealer: Annealer) -> None:
        """Lengthen the period until that no longer pays."""
        queue = sorted(shapes.shortest_shapes(self._checks, self._gates, self._rates))
        best: Solution | None = None
        for _ in range(_MOST_SURVEYED):
            shape = heapq.heappop(queue)
            if best and shape.period > best.shape.period + 1 + shape.is_aligned:
                return
            start = shapes.scattered(annealer.leaders, shape, next(self._seeds))
            found, broken = self._run(annealer, start, _SURVEY_SHARE, 1.0)
            if found and (best is None or found.risk < best.risk):
                best = found
            stride = 1 + shape.period // 8 * (4 * broken > len(annealer.leaders) > 8)
            heapq.heappush(queue, replace(shape, period=shape.period + stride))

    def _try_left_right(self) -> None:
        shape = shapes.shortest_shapes(self._checks, self._gates, self._rates)[0]
        if shape.turned or shape.is_aligned or self._gates.controls_any:
            return
        if (halves := shapes.two_halves(self._checks, self._code.n)) is not None:
            self._run(
                self._plain, shapes.left_right(self._checks, halves, shape), _SURVEY_SHARE, 0.3
            )

    def _weigh_again(self) -> None:
        weighed = (
            replace(e, solution=e.annealer.weighed(self.operators, e.solution))
            for e in self._entries
        )
        self._entries = sorted(weighed, key=lambda entry: entry.solution.risk)

    def _expose(self, place: int) -> None:
        entry = self._entries[place]
        table = entry.annealer.timetable(entry.solution)
        self.operators = self.operators.exposed_by(table, next(self._seeds))
        self._entries[place] = replace(entry, is_exposed=True)

    def _leading(self, count: int) -> list[int]:
        """The places of the best entries of different kinds."""
        firsts = {entry.kind: place for place, entry in reversed(list(enumerate(self._entries)))}
        return sorted(firsts.values())[:count]

    def _expose_leading(self, count: int) -> None:
        self._weigh_again()
        for place in self._leading(count):
            if not self._entries[place].is_exposed:
                self._expose(place)
        self._weigh_again()

    def finalists(self, refinements: int) -> list[_Entry]:
        if orbits := _symmetric_orbits(self._code, self._checks):
            self._survey(self._annealer(orbits))
        self._try_left_right()
        self._survey(self._plain)
        for turn in range(refinements if self._entries else 0):
            self._expose_leading(1)
            entry = self._entries[self._leading(1 + (turn == 1))[-1]]
            self._run(
                entry.annealer,
                entry.solution,
                0.8 / refinements,
                0.5 if turn == refinements - 1 else 0.9,
            )
        self._expose_leading(_FINALISTS)
        self._entries = [entry for entry in self._entries if entry.is_exposed]
        return [self._entries[place] for place in self._leading(_FINALISTS)]


def candidates(code: Code, rates: Rates, rival: Timetable | None = None) -> list[Candidate]:
    """The least risky first, with a `rival` from elsewhere among them.

    There are none if the checks are too dense to search.
    """
    sets, n = list(filter(_is_searchable, check_sets(code))), code.n
    if not sets:
        return []
    work = min(1.5e4 * n * n, 5e7 + 3e5 * n)
    operators = Operators.of(sides_of(code, sets[0]), min(3_000 + 20 * n, 30_000), work)
    steps = min(4e7 + 4e4 * n, 4e8) / len(sets)
    entries, known = [], operators.exposed_by(rival, 1) if rival else operators
    for checks in sets:
        search = _Search(code, checks, rates, operators, steps)
        entries += search.finalists(_REFINEMENTS if len(sets) < 3 else 2)
        known = known.joined(search.operators)
    found = [
        Candidate(
            own.annealer.timetable(own.solution), own.annealer.weighed(known, own.solution).risk
        )
        for own in entries
    ]
    if rival and found:
        orbits = Orbits.trivial([own.check for own in rival.measurements], n)
        annealer = Annealer(orbits, GateSet.of(code, rates.gate), rates, n - code.k)
        found.append(
            Candidate(rival, annealer.weighed(known, shapes.as_solution(rival)).risk, True)
        )
    return sorted(found, key=lambda candidate: candidate.risk)
