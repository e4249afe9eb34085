"""From a code to a few good timetables, within a fixed amount of work.

Work is Metropolis steps times the checks' mean weight; a unit takes about 70 ns.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from homqec.algebra import gf2
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import GateSet, Timetable
from homqec.codes.css import CSSCode, structured
from homqec.codes.stabilizers import Code
from homqec.design.lockstep.orbits import free_groups
from homqec.design.lockstep.schedule import is_too_dense
from homqec.design.overlapped import starting_points
from homqec.design.overlapped.annealing import Annealer
from homqec.design.overlapped.check_sets import check_sets
from homqec.design.overlapped.constraints import CheckOrbits
from homqec.design.overlapped.cycles import CycleCounter, CycleSum
from homqec.design.overlapped.operators import Operators
from homqec.design.overlapped.risk import MAX_CHECK_WEIGHT
from homqec.design.overlapped.screening import screened
from homqec.design.overlapped.starting_points import Assignment, RoundForm
from homqec.noise.description import Hardware

# These, and the shares of work below, are tuned within the times of `benchmarks/schedules.py time`.
_MAX_SURVEY_RUNS = 10  # With the symmetries, and again without.
_SURVEY_SHARE = 0.025  # Of the work for a set of checks, in each run of its survey.
_SHORT_RUN, _LONG_RUN = 30, 80  # The epochs of a run in the survey, and of one after it.
_RESTARTS, _MAX_GATES_TO_RESTART = 10, 100
_PROMISING = 4  # A set of checks gets long runs if its risk is within this factor of the least.
_MIN_STEPS_PER_GATE, _MAX_STEPS_PER_GATE = 300, 10_000  # In one run.
_CAREFUL_AIM, _CAREFUL_LAYERS, _CAREFUL_SHARE = 0.03, 2, 0.3  # See `_Search.careful`.
_SHARE_AFTER_SCREENING = 0.4  # Of the work for long runs, which then seldom win.
_SUMMED_AT = 2e-4, 2e-3  # Rates of the likeliest fault.
_SUMMING_WORK, _MAX_SAMPLES = 5e5, 40_000  # For a cycle sum: samples times an operator's weight.


class Candidate(NamedTuple):
    table: Timetable
    sums: tuple[CycleSum, ...]  # Sampled at each of `_SUMMED_AT`.

    def cycle_sum(self, p: float) -> float:
        """From the sample that was taken nearest to p."""
        return min(self.sums, key=lambda found: max(found.p / p, p / found.p)).at(p)


@dataclass
class _Result:
    """The best valid assignment of one run."""

    annealer: Annealer
    assignment: Assignment
    is_probed: bool = False  # Whether the list of operators was extended for its hook errors.

    @property
    def kind(self) -> tuple[int, int, bool, bool]:
        """Results of one kind are much alike, so only the best of each is pursued."""
        found = self.assignment
        return len(found.x_basis), found.form.period, found.form.is_aligned, any(found.x_basis)


def _symmetric_orbits(code: Code, checks: list[Pauli]) -> CheckOrbits | None:
    """Under the largest group found that acts freely on a CSS code's qubits and these checks."""
    if not isinstance(code, CSSCode):
        return None
    hx, hz = (gf2.from_supports([c for c in checks if p in c.values()], code.n) for p in "XZ")
    groups = free_groups(structured(CSSCode(hx, hz), code.structure), min_orbits=1, thorough=True)
    return CheckOrbits.under(groups[0][:, : code.n], checks) if groups else None


class _Search:
    """The runs on one set of checks, and the list of operators that they have extended."""

    def __init__(
        self, code: Code, checks: list[Pauli], hardware: Hardware, operators: Operators
    ) -> None:
        self._code, self._checks, self._hardware = code, checks, hardware
        self._gates, self.operators = GateSet.of(code, hardware.gate, hardware.native_x), operators
        self._forms = starting_points.shortest_forms(checks, self._gates, hardware)
        self._seeds, self._results, self.spent = itertools.count(1), list[_Result](), 0.0

    def _annealer(self, orbits: CheckOrbits, aim: float = 1) -> Annealer:
        return Annealer(orbits, self._gates, self._hardware, self._code.n - self._code.k, aim)

    def _run(
        self, annealer: Annealer, start: Assignment, work: float, epochs: int, heat: float
    ) -> tuple[Assignment | None, int]:
        """`Annealer.anneal` with about this much work. A valid result is recorded."""
        gates, weight = len(start.layers), len(start.layers) / len(start.x_basis)
        # A few representatives have few gates, but a rugged landscape.
        size = max(gates, min(200, sum(map(len, self._checks))))
        max_steps = _MAX_STEPS_PER_GATE * size * (epochs / _LONG_RUN) ** 2
        steps = max(min(work / weight, max_steps), _MIN_STEPS_PER_GATE * gates)
        per_epoch, seed = int(steps / epochs), next(self._seeds)
        found, violations = annealer.anneal(self.operators, start, epochs, per_epoch, seed, heat)
        self.spent += steps * weight * (1 if found else 1.5)
        if found:
            self._results.append(_Result(annealer, found))
        return found, violations

    def _random_run(
        self, annealer: Annealer, form: RoundForm, work: float
    ) -> tuple[Assignment | None, int]:
        checks = annealer.orbits.representatives
        start = starting_points.random_start(checks, form, self._gates.margin, next(self._seeds))
        return self._run(annealer, start, work, _SHORT_RUN, heat=1.0)

    def _survey_periods(self, annealer: Annealer, work: float) -> None:
        """Lengthen the period until that no longer pays, or half of the set's `work` is spent."""
        queue, checks = sorted(self._forms), len(annealer.orbits.representatives)
        best: Assignment | None = None
        for _ in range(_MAX_SURVEY_RUNS):
            form = queue.pop(0)
            is_too_long = best and form.period > best.form.period + 1 + form.is_aligned
            if is_too_long or self.spent > work / 2 * (1 if best else 3):
                return
            found, violations = self._random_run(annealer, form, _SURVEY_SHARE * work)
            if found and (best is None or found.risk < best.risk):
                best = found
            # Many violations call for a period up to half as long again, whatever the bases.
            stride = form.period * min(violations, 4 * checks) // (8 * checks) if checks > 8 else 0
            queue = [replace(f, period=max(f.period, form.period + stride)) for f in queue]
            queue = sorted([*queue, replace(form, period=form.period + max(1, stride))])

    def _restart(self, annealer: Annealer, work: float) -> None:
        """Run again at the best period: few gates anneal quickly, each time to a new minimum."""
        is_small = len(annealer.constraints.qubit_of_gate) <= _MAX_GATES_TO_RESTART
        for _ in range(_RESTARTS if is_small else 0):
            self._rank()
            if not self._results:
                return
            self._probe(self._results[0])
            self._random_run(annealer, self._results[0].assignment.form, work)

    def survey(self, work: float) -> float:
        """The least risk that short runs find. `work` is that of the set's whole search."""
        if orbits := _symmetric_orbits(self._code, self._checks):
            symmetric = self._annealer(orbits)
            self._survey_periods(symmetric, work)
            self._restart(symmetric, _SURVEY_SHARE * work / 2)
        checks, n, form = self._checks, self._code.n, self._forms[0]
        plain = self._annealer(CheckOrbits.trivial(checks, n))
        suits_left_right = not (form.x_basis_letters or form.is_aligned or self._gates.controls_any)
        if suits_left_right and (start := starting_points.left_right_start(checks, n, form)):
            self._run(plain, start, _SURVEY_SHARE * work, _SHORT_RUN, heat=0.3)
        self._survey_periods(plain, work)
        return self.least_risk

    @property
    def least_risk(self) -> float:
        return min((result.assignment.risk for result in self._results), default=math.inf)

    def _rank(self) -> None:
        """Sort the results by their risk over the present list of operators."""
        for result in self._results:
            result.assignment = result.annealer.evaluated(self.operators, result.assignment)
        self._results.sort(key=lambda result: result.assignment.risk)

    def _probe(self, result: _Result) -> None:
        if not result.is_probed:
            table, result.is_probed = result.annealer.timetable(result.assignment), True
            self.operators = self.operators.extended_for(table, next(self._seeds))

    def _best(self, count: int) -> list[_Result]:
        """The first results of so many different kinds."""
        firsts: dict[object, _Result] = {}
        for result in self._results:
            firsts.setdefault(result.kind, result)
        return list(firsts.values())[:count]

    def _probe_best(self, count: int) -> None:
        self._rank()
        for result in self._best(count):
            self._probe(result)
        self._rank()

    def finalists(self, work: float, runs: int) -> list[Timetable]:
        """After long runs from the best result; of three runs, the second is from the next kind."""
        for run in range(runs):
            self._probe_best(1)
            start = self._best(2 if (run, runs) == (1, 3) else 1)[-1]
            heat = 0.5 if run == runs - 1 else 0.9
            self._run(start.annealer, start.assignment, work / runs, _LONG_RUN, heat)
        self._probe_best(runs)
        self._results = [result for result in self._results if result.is_probed]
        return [result.annealer.timetable(result.assignment) for result in self._best(runs)]

    def _probed(self, annealer: Annealer, assignment: Assignment) -> Timetable:
        self._probe(_Result(annealer, assignment))
        return annealer.timetable(assignment)

    def screened(self) -> list[Timetable]:
        """Where the symmetries leave few gates, the best of many by their cycle sums."""
        self._probe_best(1)
        best = self._results[0].assignment.risk
        for result in self._results:
            annealer, start = result.annealer, result.assignment
            if len(start.layers) <= _MAX_GATES_TO_RESTART and start.risk < _PROMISING * best:
                found = screened(annealer, self.operators, start, next(self._seeds))
                return [self._probed(annealer, assignment) for assignment in found]
        return []

    def careful(self, work: float) -> list[Timetable]:
        """For a low p: the best result, with more layers, annealed against the lightest cycles."""
        best, found = self._results[0], None
        annealer = self._annealer(best.annealer.orbits, _CAREFUL_AIM)
        start = best.assignment.lengthened(_CAREFUL_LAYERS)
        for heat in (0.9, 0.5):
            found = self._run(annealer, found or start, work / 2, _SHORT_RUN, heat)[0] or start
            table = self._probed(annealer, found)
        return [table]


def with_cycle_sums(
    code: Code, hardware: Hardware, operators: Operators, tables: list[Timetable]
) -> list[Candidate]:
    """A rough cycle sum for each, and a closer one for those that may be the least at some p."""
    most = min(_MAX_SAMPLES, int(_SUMMING_WORK / operators.min_weight))
    strengths = [p / hardware.likeliest for p in _SUMMED_AT]

    def summed(table: Timetable, samples: int) -> Candidate:
        orbits, assignment = CheckOrbits.trivial(table.checks, code.n), Assignment.of(table)
        counter = CycleCounter(Annealer(orbits, table.gates, hardware, code.n - code.k), operators)
        return Candidate(table, tuple(counter.cycle_sum(assignment, p, samples) for p in strengths))

    rough = [summed(table, most // 10) for table in tables]
    bounds = {p: _PROMISING * min(found.cycle_sum(p) for found in rough) for p in strengths}
    return [
        summed(found.table, most) if any(found.cycle_sum(p) < bounds[p] for p in bounds) else found
        for found in rough
    ]


def first_operators(code: Code, checks: list[Pauli]) -> Operators:
    n = code.n
    return Operators.of(
        code, checks, min(3_000 + 20 * n, 30_000), min(1.5e4 * n * n, 5e7 + 2e5 * n)
    )


def candidates(code: Code, hardware: Hardware, given: Sequence[Timetable] = ()) -> list[Candidate]:
    """The `given` timetables from elsewhere, and then the search's.

    There are none if the checks are too dense to search, or if no run ends with a valid timetable.
    """
    n, sets = code.n, [s for s in check_sets(code) if not is_too_dense(s, MAX_CHECK_WEIGHT)]
    if not sets:
        return []
    operators = first_operators(code, sets[0])
    work, surveyed = min(2e8 + 2.5e5 * max(n - 400, 0), 2e9), {}
    for checks in sets:
        search = _Search(code, checks, hardware, operators)
        surveyed[search] = search.survey(work / len(sets))
        if (spent := sum(search.spent for search in surveyed)) > 0.6 * work:
            break
    promising = [s for s, risk in surveyed.items() if risk < _PROMISING * min(surveyed.values())]
    if not promising:
        return []
    promising.sort(key=lambda search: search.least_risk)
    tables = next(filter(None, (search.screened() for search in promising)), [])
    left = max(work - spent, work / 4) * (_SHARE_AFTER_SCREENING if tables else 1)
    for search in promising:
        share = (1 - _CAREFUL_SHARE) * left / len(promising)
        tables += search.finalists(share, runs=3 if len(promising) < 3 else 2)
    best = min(promising, key=lambda search: search.least_risk)
    tables += best.careful(_CAREFUL_SHARE * left)
    given = [table for table in given if not is_too_dense(table.checks, MAX_CHECK_WEIGHT)]
    # All are compared over the operators that any of them led to.
    for table in given:
        operators = operators.extended_for(table, 1)
    for search in promising:
        operators = operators.union(search.operators)
    distinct = [table for at, table in enumerate(tables) if table not in [*given, *tables[:at]]]
    return with_cycle_sums(code, hardware, operators, [*given, *distinct])
