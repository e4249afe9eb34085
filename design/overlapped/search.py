"""From a code to a few good timetables, within a fixed amount of work.

For each set of checks, short runs survey the periods, with and without the code's symmetry. Then
the best of each promising set is annealed at length, several times. Each time the library first
learns which operators its hooks have made light, so that no timetable wins by faults that the
library lacks.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from homqec.algebra import gf2
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import GateSet, Timetable
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.design.lockstep.orbits import free_groups
from homqec.design.overlapped import shapes
from homqec.design.overlapped.annealing import Annealer
from homqec.design.overlapped.generators import check_sets
from homqec.design.overlapped.operators import Operators, sides_of
from homqec.design.overlapped.puzzle import Orbits
from homqec.design.overlapped.risk import HEAVIEST_CHECK
from homqec.design.overlapped.shapes import Solution
from homqec.noise.description import Hardware

_MOST_RIVAL_PAIRS = 20_000_000
_MOST_SURVEYED = 10  # Runs, for each group.
_SHORT, _LONG = 30, 80  # The epochs of a survey's run, and of a later one.
_RESTARTS, _MOST_GATES_RESTARTED = 10, 100
_PROMISING = 4  # Times the least risk of the surveys.
# Work counts steps times the checks' weight, about 70 ns each.
_SURVEY_SHARE = 0.025  # Of a set's work, for each run.
_FEWEST_STEPS_A_GATE, _MOST_STEPS_A_GATE = 300, 10_000  # In one run.


class Candidate(NamedTuple):
    table: Timetable
    risk: float
    is_baseline: bool = False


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
        self, code: Code, checks: list[Pauli], rates: Hardware, operators: Operators
    ) -> None:
        self._code, self._checks, self._rates = code, checks, rates
        self._gates, self.operators = GateSet.of(code, rates.gate), operators
        self._seeds = itertools.count(1)
        self._entries: list[_Entry] = []
        self._plain = self._annealer(Orbits.trivial(checks, code.n))
        self.spent = 0.0

    def _annealer(self, orbits: Orbits) -> Annealer:
        return Annealer(orbits, self._gates, self._rates, self._code.n - self._code.k)

    def _run(
        self, annealer: Annealer, start: Solution, work: float, epochs: int, hot: float
    ) -> tuple[Solution | None, int]:
        gates, weight = len(start.times), len(start.times) / len(start.turned)
        # One orbit has few gates, but a rugged landscape.
        size = max(gates, min(200, sum(map(len, self._checks))))
        most = _MOST_STEPS_A_GATE * size * (epochs / _LONG) ** 2
        steps = max(min(work / weight, most), _FEWEST_STEPS_A_GATE * gates)
        found, broken = annealer.anneal(
            self.operators, start, epochs, int(steps / epochs), next(self._seeds), hot
        )
        self.spent += steps * weight * (1 if found else 1.5)
        if found:
            self._entries.append(_Entry(annealer, found))
        return found, broken

    def _survey(self, annealer: Annealer, work: float, limit: float) -> None:
        """Lengthen the period until that no longer pays, or the `limit` of work is reached."""
        queue = sorted(shapes.shortest_shapes(self._checks, self._gates, self._rates))
        best: Solution | None = None
        for _ in range(_MOST_SURVEYED):
            shape = queue.pop(0)
            if best and shape.period > best.shape.period + 1 + shape.is_aligned:
                return
            if self.spent > limit * (1 if best else 3):
                return
            start = shapes.scattered(annealer.leaders, shape, next(self._seeds))
            found, broken = self._run(annealer, start, work, _SHORT, 1.0)
            if found and (best is None or found.risk < best.risk):
                best = found
            # Many broken constraints call for a much longer period, in whichever way.
            stride = (
                shape.period * min(broken, 4 * len(annealer.leaders)) // (8 * len(annealer.leaders))
            )
            stride = stride if len(annealer.leaders) > 8 else 0
            queue = [replace(own, period=max(own.period, shape.period + stride)) for own in queue]
            queue = sorted([*queue, replace(shape, period=shape.period + max(1, stride))])

    def _try_left_right(self, work: float) -> None:
        shape = shapes.shortest_shapes(self._checks, self._gates, self._rates)[0]
        if shape.turned or shape.is_aligned or self._gates.controls_any:
            return
        if (halves := shapes.two_halves(self._checks, self._code.n)) is not None:
            self._run(
                self._plain, shapes.left_right(self._checks, halves, shape), work, _SHORT, 0.3
            )

    def _restart(self, annealer: Annealer, work: float) -> None:
        """A small orbit is soon annealed, and each run ends in another valley."""
        for _ in range(_RESTARTS * (len(annealer.puzzle.sites) <= _MOST_GATES_RESTARTED)):
            self._weigh_again()
            places = [at for at, entry in enumerate(self._entries) if entry.annealer is annealer]
            if not places:
                return
            if not (entry := self._entries[places[0]]).is_exposed:
                self._expose(places[0])
            start = shapes.scattered(annealer.leaders, entry.solution.shape, next(self._seeds))
            self._run(annealer, start, work, _SHORT, 1.0)

    def survey(self, work: float) -> float:
        """The least risk that short runs find. `work` is that of the set's whole search."""
        if orbits := _symmetric_orbits(self._code, self._checks):
            symmetric = self._annealer(orbits)
            self._survey(symmetric, _SURVEY_SHARE * work, work / 2)
            self._restart(symmetric, _SURVEY_SHARE * work / 2)
        self._try_left_right(_SURVEY_SHARE * work)
        self._survey(self._plain, _SURVEY_SHARE * work, work / 2)
        return min((entry.solution.risk for entry in self._entries), default=math.inf)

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

    def finalists(self, work: float, turns: int) -> list[_Entry]:
        for turn in range(turns):
            self._expose_leading(1)
            entry = self._entries[self._leading(1 + (turn == 1 < turns - 1))[-1]]
            hot = 0.5 if turn == turns - 1 else 0.9
            self._run(entry.annealer, entry.solution, work / turns, _LONG, hot)
        self._expose_leading(turns)
        self._entries = [entry for entry in self._entries if entry.is_exposed]
        return [self._entries[place] for place in self._leading(turns)]


def _promising(
    code: Code, sets: list[list[Pauli]], rates: Hardware, operators: Operators, work: float
) -> tuple[list[_Search], float]:
    """The searches that are worth going on with, and the work that is left for them."""
    surveyed = []
    for checks in sets:  # The narrowest come first.
        search = _Search(code, checks, rates, operators)
        surveyed.append((search.survey(work / len(sets)), search))
        if (spent := sum(own.spent for _, own in surveyed)) > 0.6 * work:
            break
    least = min(risk for risk, _ in surveyed)
    return [own for risk, own in surveyed if risk < _PROMISING * least], max(work - spent, work / 4)


def candidates(code: Code, rates: Hardware, rival: Timetable | None = None) -> list[Candidate]:
    """The least risky first, with a `rival` from elsewhere among them.

    There are none if the checks are too dense to search.
    """
    sets, n = list(filter(_is_searchable, check_sets(code))), code.n
    if not sets:
        return []
    gathering = min(1.5e4 * n * n, 5e7 + 2e5 * n)
    operators = Operators.of(sides_of(code, sets[0]), min(3_000 + 20 * n, 30_000), gathering)
    searches, work = _promising(code, sets, rates, operators, min(2e8 + 2.5e5 * n, 2e9))
    entries, known = [], operators.exposed_by(rival, 1) if rival else operators
    for search in searches:
        entries += search.finalists(work / len(searches), 3 if len(searches) < 3 else 2)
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
