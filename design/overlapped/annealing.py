"""Annealing one set of checks into one period."""

from dataclasses import replace

import numpy as np

from homqec.circuits.timetable import GateSet, ScheduledCheck, Timetable
from homqec.core.jit import Array
from homqec.design.overlapped import moves, risk
from homqec.design.overlapped.moves import Draft
from homqec.design.overlapped.operators import Operators
from homqec.design.overlapped.puzzle import Orbits, Puzzle
from homqec.design.overlapped.risk import HEAVIEST_OPERATOR, Library, Prices
from homqec.design.overlapped.shapes import Solution
from homqec.noise.description import Hardware

_P_AT_4, _HIGHEST_P = 1e-4, 1e-3  # In units of the likeliest gate or idle fault.
_READOUT = 0.35  # What a wrong result counts for, beside an error on the data.
_PRIOR, _FADING = 0.3, 0.6
_STAKE = 1.0  # What a relative change in risk costs, for each check, beside a broken constraint.
_HOT, _COLD = 0.4, 0.05
_LEAST_SHARE = 0.15  # Of the attention that goes to the safer side.


class Annealer:
    def __init__(self, orbits: Orbits, gates: GateSet, rates: Hardware, rank: int) -> None:
        self.orbits, self.gates, self._rates = orbits, gates, rates
        self.leaders = [orbits.checks[index] for index in orbits.leaders]
        self._independent = rank / len(orbits.checks)
        self.puzzle = Puzzle.of(orbits, gates)
        self._letters = [next(iter(check.values())) for check in self.leaders]
        self._known: tuple[Operators, Library] | None = None

    def _library(self, operators: Operators) -> Library:
        if self._known is None or self._known[0] is not operators:
            n = len(self.orbits.site_of)
            self._known = operators, Library.of(operators.rows, operators.side_of, self.orbits, n)
        return self._known[1]

    def _prices(self, operators: Operators, period: int) -> Prices:
        side_of = [letter not in operators.sides[0].letters for letter in self._letters]
        return Prices.empty(self._library(operators), self.puzzle, np.array(side_of, int), period)

    def _noise(self, own: Solution) -> float:
        """The rate of one kind of error on a qubit in a round, with a share for wrong results."""
        rates, starts, period = self._rates, self.puzzle.starts[:-1], own.shape.period
        degree = len(own.times) / (max(self.orbits.site_of) + 1)
        weight, turned = len(own.times) / len(starts), int(own.turned.sum()) / len(starts)
        spans = np.maximum.reduceat(own.times, starts) + 1 - np.minimum.reduceat(own.times, starts)
        idle = int(spans.sum()) / len(starts) - weight
        waits = period - degree
        if own.shape.is_aligned:
            idle, waits = period - 2 - 2 * turned - weight, 2
        data = 8 / 15 * rates.two_qubit * degree
        data += 2 / 3 * (rates.idle * (period - degree) + rates.wait * waits)
        result = rates.reset + rates.measure + 4 / 15 * rates.two_qubit * weight
        result += 2 / 3 * (2 * rates.one_qubit * turned + rates.idle * idle)
        return data + _READOUT * result * self._independent * self._independent

    def _strength(self, operators: Operators) -> float:
        """The p of the risk. A short code has no fault to spare, so it is judged at a lower one."""
        rates, p = self._rates, min(_HIGHEST_P, _P_AT_4 * operators.lightest**2 / 16)
        return p / max(rates.two_qubit, rates.idle, rates.largest / 5)

    def _weigh(self, operators: Operators, prices: Prices, own: Solution) -> float:
        rates, steps, p = self._rates, np.ones(HEAVIEST_OPERATOR), self._strength(operators)
        single = 2 * float(np.sqrt(p * self._noise(own)))
        prices.powers[:] = [*np.cumprod(steps / single)[::-1], 1, *np.cumprod(steps * single)]
        hook = 8 / 15 * rates.two_qubit + 2 / 3 * rates.idle * np.arange(own.shape.period)
        prices.hook_weights[:] = 2 * np.sqrt(p * hook)
        risk.weigh(self.puzzle, self._library(operators), prices, own.times)
        # With no operator light enough to know, less noise is all that can be asked.
        return float(prices.totals[0, 0] + prices.totals[1, 0]) or single

    def weighed(self, operators: Operators, own: Solution) -> Solution:
        prices = self._prices(operators, own.shape.period)
        return replace(own, risk=self._weigh(operators, prices, own))

    def _reprice(
        self, operators: Operators, prices: Prices, own: Solution, is_first: bool
    ) -> Array:
        """After a weighing. Returns the costs of an ancilla's idle layer and of turning it."""
        count, rates, stake = len(operators.sides), self._rates, _STAKE * len(self._letters)
        risks, total = prices.totals[:, 0], prices.totals[0, 0] + prices.totals[1, 0]
        size = (prices.totals[0, 1] + prices.totals[1, 1]) / total if total else HEAVIEST_OPERATOR
        scales = np.zeros(2)
        for side in np.flatnonzero(risks):
            share = (1 - count * _LEAST_SHARE) * risks[side] / total + _LEAST_SHARE
            scales[side] = stake * share / risks[side]
        risk.reprice(self._library(operators), prices, scales, is_first)
        sites, single = max(self.orbits.site_of) + 1, prices.powers[HEAVIEST_OPERATOR + 1]
        degree = round(len(own.times) / sites / 2)
        fading = np.cumprod(np.full(len(prices.fading) + degree, _FADING))
        unknown = _PRIOR * stake * size / (2 * sites * single)
        prices.fading[:] = unknown * fading[: len(prices.fading)] / fading[degree]
        each = _STAKE * size / 2 * _READOUT * 2 / 3 / self._noise(own)
        return np.array(
            [each * rates.idle * (not own.shape.is_aligned), each * 2 * rates.one_qubit]
        )

    def _draft(self, start: Solution, seed: int) -> Draft:
        period = start.shape.period
        window = period - 4 if start.shape.is_aligned else 5 * period // 2
        spans = (period - 2) * (self.gates.gate == "cx"), period - 4
        return Draft.of(self.puzzle, period, window, spans, start.times, start.turned, seed)

    def anneal(
        self,
        operators: Operators,
        start: Solution,
        epochs: int,
        steps: int,
        seed: int,
        hot: float = 1.0,
    ) -> tuple[Solution | None, int]:
        """The safest valid timetable that is met, and how many constraints were left broken.

        Prices are renewed after every `steps` steps.
        """
        draft, best = self._draft(start, seed), None
        library, prices = self._library(operators), self._prices(operators, start.shape.period)
        own, broken = Solution(start.shape, draft.times, draft.turned), moves.fine(draft)
        for epoch in range(epochs + epochs // 2):
            found = self._weigh(operators, prices, own)
            if not broken and (best is None or found < best.risk):
                best = Solution(start.shape, draft.times.copy(), draft.turned.copy(), found)
            if epoch >= epochs and best:
                break
            tariff = self._reprice(operators, prices, own, is_first=not epoch)
            heat = _COLD + (_HOT - _COLD) * hot * max(0.0, 1 - epoch / epochs)
            moves.walk(self.puzzle, library, prices, draft, tariff, heat, steps)
            broken = moves.fine(draft)
        return best, broken

    def timetable(self, own: Solution) -> Timetable:
        period, measurements = own.shape.period, []
        for check, leader in zip(self.orbits.checks, self.orbits.leader_of, strict=True):
            times = (own.times[slice(*self.puzzle.starts[leader : leader + 2])] + 2).tolist()
            turned = bool(own.turned[leader])
            reset, read = min(times) - 1 - turned, max(times) + 1 + turned
            if own.shape.is_aligned:
                reset, read = 0, period - 1
            layers = dict(sorted(zip(check, times, strict=True)))
            measurements.append(
                ScheduledCheck(dict(sorted(check.items())), layers, reset, read, turned)
            )
        first = min(measurement.reset for measurement in measurements)
        return Timetable(
            tuple(m.shifted(-first) for m in measurements), period, self.gates
        ).fitted()
