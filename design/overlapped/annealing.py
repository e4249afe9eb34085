"""Simulated annealing of one set of checks into one period."""

from dataclasses import replace

import numpy as np

from homqec.circuits.timetable import GateSet, ScheduledCheck, Timetable
from homqec.core.jit import Array
from homqec.design.overlapped import metropolis, risk
from homqec.design.overlapped.constraints import CheckOrbits, Constraints
from homqec.design.overlapped.operators import Operators
from homqec.design.overlapped.risk import MAX_OPERATOR_WEIGHT, Overlaps, RiskModel
from homqec.design.overlapped.starting_points import Assignment, first_letter
from homqec.noise.description import Hardware

# All are tuned. Energy is in units of the penalty that a violation starts with.
_P_AT_DISTANCE_4, _MAX_P = 1e-4, 1e-3  # The rate of the likeliest gate or idle fault in the risk.
_READOUT_SHARE = 0.35  # What a wrong result counts for, beside an error on the data.
_PRIOR_COST, _PRIOR_DECAY = 0.3, 0.6  # See `_linearise`.
_HOT, _COLD = 0.4, 0.05  # The first temperature and the last.
_WARM = 1.5  # That of a walk which is to visit many valid assignments.
_MIN_SECTOR_SHARE = 0.15  # Of the energy, even for a sector that has next to none of the risk.


class Annealer:
    """For these checks, of which `rank` are independent, on this hardware."""

    def __init__(
        self, orbits: CheckOrbits, gates: GateSet, hardware: Hardware, rank: int, aim: float = 1
    ) -> None:
        """`aim` multiplies the p at which the risk is taken."""
        self._aim = aim
        self.orbits, self.gates, self.hardware = orbits, gates, hardware
        self.constraints = Constraints.of(orbits, gates)
        self._independent_share = rank / len(orbits.checks)
        self._qubit_orbits = max(orbits.orbit_of_qubit) + 1
        self._letters = list(map(first_letter, orbits.representatives))
        self._cached: tuple[Operators, Overlaps] | None = None

    def _model(self, operators: Operators, period: int) -> RiskModel:
        if self._cached is None or self._cached[0] is not operators:
            self._cached = operators, Overlaps.of(operators.rows, operators.sector_of, self.orbits)
        return RiskModel.empty(self._cached[1], self.constraints, period)

    def _error_rate(self, assignment: Assignment) -> float:
        """v: a data qubit's mean rate of X errors, or of Z errors, in a round, in units of p.

        Of the 15 two-qubit faults, 8 put such an error on the qubit and 4 flip the result alone; so
        do 2 of the 3 one-qubit faults. Wrong results count less where dependent checks catch them.
        """
        rates, layers, period = self.hardware, assignment.layers, assignment.form.period
        starts, degree = self.constraints.gate_starts[:-1], len(layers) / self._qubit_orbits
        weight, x_share = len(layers) / len(starts), int(assignment.x_basis.sum()) / len(starts)
        x_share *= self.gates.needs_h(True)
        spans = np.maximum.reduceat(layers, starts) + 1 - np.minimum.reduceat(layers, starts)
        ancilla_idling, data_waiting = int(spans.sum()) / len(starts) - weight, period - degree
        if assignment.form.is_aligned:
            ancilla_idling, data_waiting = period - 2 - 2 * x_share - weight, 2
        data = 8 / 15 * rates.two_qubit * degree
        data += 2 / 3 * (rates.idle * (period - degree) + rates.wait * data_waiting)
        result = rates.reset + rates.measure + 4 / 15 * rates.two_qubit * weight
        result += 2 / 3 * (2 * rates.one_qubit * x_share + rates.idle * ancilla_idling)
        return data + _READOUT_SHARE * result * self._independent_share * self._independent_share

    def _evaluate(
        self, operators: Operators, model: RiskModel, assignment: Assignment, p: float | None = None
    ) -> float:
        """Set the model's amplitudes, and return the risk."""
        rates, ones = self.hardware, np.ones(MAX_OPERATOR_WEIGHT)
        if p is None:  # A code of small distance has no fault to spare, so its p is lower.
            p = self._aim * min(_MAX_P, _P_AT_DISTANCE_4 * operators.min_weight**2 / 16)
            p /= rates.likeliest
        s = 2 * float(np.sqrt(p * self._error_rate(assignment)))
        model.powers[:] = [*np.cumprod(ones / s)[::-1], 1, *np.cumprod(ones * s)]
        hook_rate = 8 / 15 * rates.two_qubit + 2 / 3 * rates.idle * np.arange(
            assignment.form.period
        )
        model.hook_amplitudes[:] = 2 * np.sqrt(p * hook_rate)
        risk.evaluate(self.constraints, model, assignment.layers)
        # With no operator in the list, less noise is all that can be asked.
        return float(model.totals[:, 0].sum()) or s

    def evaluated(self, operators: Operators, assignment: Assignment) -> Assignment:
        """With its risk over these operators."""
        model = self._model(operators, assignment.form.period)
        return replace(assignment, risk=self._evaluate(operators, model, assignment))

    def operator_risks(self, operators: Operators, assignment: Assignment, p: float) -> Array:
        """(operators,): the terms of the risk at that p."""
        model = self._model(operators, assignment.form.period)
        self._evaluate(operators, model, assignment, p)
        return model.terms

    def _linearise(
        self, operators: Operators, model: RiskModel, assignment: Assignment, is_first: bool
    ) -> None:
        """Set the costs after `_evaluate`. The whole risk is worth one unit of energy a check."""
        rates, checks, qubits = self.hardware, len(self._letters), self._qubit_orbits
        risks, (total, weighted) = model.totals[:, 0], model.totals.sum(axis=0)
        mean_weight = weighted / total if total else MAX_OPERATOR_WEIGHT
        scales, free_share = np.zeros(2), 1 - len(operators.sectors) * _MIN_SECTOR_SHARE
        for sector in np.flatnonzero(risks):
            share = free_share * risks[sector] / total + _MIN_SECTOR_SHARE
            scales[sector] = checks * share / risks[sector]
        sector_of_check = [int(p not in operators.sectors[0].letters) for p in self._letters]
        risk.linearise(model, scales[sector_of_check], is_first)
        # For operators that the list lacks, a hook error that fires as many checks as one data
        # error costs _PRIOR_COST of what that error saves, and _PRIOR_DECAY less for each further.
        degree, count = round(len(assignment.layers) / qubits / 2), len(model.prior_costs)
        decay = np.cumprod(np.full(count + degree, _PRIOR_DECAY))
        s = model.powers[MAX_OPERATOR_WEIGHT + 1]
        prior = _PRIOR_COST * checks * mean_weight / (2 * qubits * s)
        model.prior_costs[:] = prior * decay[:count] / decay[degree]
        # The risk goes as v^(weight / 2), and faults on an ancilla add to v.
        per_fault = mean_weight / 2 * _READOUT_SHARE * 2 / 3 / self._error_rate(assignment)
        idle_cost = 0 if assignment.form.is_aligned else per_fault * rates.idle
        model.ancilla_costs[:] = (
            idle_cost,
            per_fault * 2 * rates.one_qubit * self.gates.needs_h(True),
        )

    def anneal(
        self,
        operators: Operators,
        start: Assignment,
        epochs: int,
        steps: int,
        seed: int,
        heat: float,
    ) -> tuple[Assignment | None, int]:
        """The valid assignment of least risk that is met, and the violations that are left.

        An epoch has `steps` steps. The run starts at the share `heat` of the way from the last
        temperature to the first, and goes on for up to half as long again if nothing is valid yet.
        """
        state = metropolis.State.of(self.constraints, start, self.gates, seed)
        model, best = self._model(operators, start.form.period), None
        current = Assignment(start.form, state.layers, state.x_basis)  # Shares the state's arrays.
        violations = metropolis.adapt_penalties(state)
        for epoch in range(epochs + epochs // 2):
            found = self._evaluate(operators, model, current)
            if not violations and (best is None or found < best.risk):
                best = Assignment(start.form, state.layers.copy(), state.x_basis.copy(), found)
            if epoch >= epochs and best:
                break
            self._linearise(operators, model, current, is_first=not epoch)
            temperature = _COLD + (_HOT - _COLD) * heat * max(0.0, 1 - epoch / epochs)
            metropolis.take_steps(self.constraints, model, state, temperature, steps)
            violations = metropolis.adapt_penalties(state)
        return best, violations

    def valid_within(
        self, operators: Operators, start: Assignment, slack: int, visits: int, seed: int
    ) -> list[Assignment]:
        """The distinct valid assignments among so many of a warm walk, with the costs of `start`.

        All gates stay within `slack` layers more than the longest check of `start` takes.
        """
        starts = self.constraints.gate_starts
        firsts = np.repeat(np.minimum.reduceat(start.layers, starts[:-1]), np.diff(starts))
        together = replace(start, layers=start.layers - firsts)
        window = together.layers.max() + 1 + slack
        state = metropolis.State.of(self.constraints, together, self.gates, seed, window)
        model, found = self._model(operators, start.form.period), {}
        self._evaluate(operators, model, start)
        self._linearise(operators, model, start, is_first=True)
        for _ in range(visits):
            metropolis.take_steps(self.constraints, model, state, _WARM, 8 * len(start.layers))
            if not metropolis.adapt_penalties(state):
                key = (state.layers - state.layers.min()).tobytes(), state.x_basis.tobytes()
                found[key] = Assignment(start.form, state.layers.copy(), state.x_basis.copy())
        return list(found.values())

    def _gathered(self, assignment: Assignment) -> Array:
        """The layers, with checks moved by whole periods to bring each qubit's gates together.

        That only renumbers a check's rounds, but the data wait less at the experiment's two ends.
        """
        layers, period = assignment.layers, assignment.form.period
        starts, qubits = self.constraints.gate_starts, self.constraints.qubit_of_gate
        by_qubit = np.argsort(qubits, kind="stable")
        firsts = np.unique(qubits[by_qubit], return_index=True)[1]

        def spans(times: Array) -> int:
            last, first = (f.reduceat(times[by_qubit], firsts) for f in (np.maximum, np.minimum))
            return int((last - first).sum())

        middles = np.repeat(
            np.add.reduceat(layers, starts[:-1]) // np.diff(starts), np.diff(starts)
        )
        cuts = () if assignment.form.is_aligned else range(period)
        return min([layers, *(layers - (middles - c) // period * period for c in cuts)], key=spans)

    def timetable(self, assignment: Assignment) -> Timetable:
        """For all checks, with each reset as late and each readout as early as it may be."""
        period, scheduled = assignment.form.period, []
        layers = self._gathered(assignment) + self.gates.margin
        by_orbit = np.split(layers, self.constraints.gate_starts[1:-1])
        for check, orbit in zip(self.orbits.checks, self.orbits.orbit_of_check, strict=True):
            times, x_basis = by_orbit[orbit].tolist(), bool(assignment.x_basis[orbit])
            margin = 1 + self.gates.needs_h(x_basis)
            ends = min(times) - margin, max(times) + margin
            is_in_step = assignment.form.is_aligned and self.hardware.wait > 0
            reset, read = (0, period - 1) if is_in_step else ends
            letters, gates = sorted(check.items()), sorted(zip(check, times, strict=True))
            scheduled.append(ScheduledCheck(dict(letters), dict(gates), reset, read, x_basis))
        first = min(check.reset for check in scheduled)
        return Timetable(tuple(c.shifted(-first) for c in scheduled), period, self.gates).fitted()
