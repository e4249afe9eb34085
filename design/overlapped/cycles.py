"""The cycle sum of a timetable: the amplitudes of its light logical cycles, by their lengths."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import paulis
from homqec.core.jit import Array
from homqec.design.overlapped.annealing import Annealer
from homqec.design.overlapped.cycle_sampling import Faults, Gates, Scratch, sample_cycles
from homqec.design.overlapped.operators import Operators
from homqec.design.overlapped.starting_points import Assignment

# Tuned. How much of a two-qubit and of a one-qubit channel gives one particular error. That is 4/15
# and 2/3 to a decoder of one basis, and 1/15 and 1/3 to one that knows the other basis's errors.
GATE_SHARE, IDLE_SHARE = 2 / 15, 0.45
_TYPICAL = 1.8  # Tuned for least variance: an error's usual cost, over an interval's amplitude.


@dataclass(frozen=True)
class CycleSum:
    p: float  # At which it was sampled.
    by_length: tuple[float, ...]

    def at(self, p: float) -> float:
        """Each fault's amplitude goes as the root of p."""
        total, ratio = 0.0, math.sqrt(p / self.p)
        for term in reversed(self.by_length):
            total = total * ratio + term
        return total


def _gates(annealer: Annealer) -> Gates:
    checks, n = annealer.orbits.checks, len(annealer.orbits.orbit_of_qubit)
    errors = np.array([error for check in checks for error in paulis.error_indices(check, n)])
    starts, numbers = np.cumsum([0, *map(len, checks)]), np.arange(len(errors))

    def by_error(*shifts: int) -> tuple[Array, Array]:
        rows = np.concatenate([(errors + shift * n) % (3 * n) for shift in shifts])
        entries = np.ones(len(rows)), (rows, np.tile(numbers, len(shifts)))
        matrix = sparse.csr_matrix(entries, shape=(3 * n, len(errors)))
        return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)

    check_of_gate = np.repeat(np.arange(len(checks)), np.diff(starts))
    return Gates(starts, check_of_gate, errors, *by_error(1, 2), *by_error(0))


class CycleCounter:
    """For the assignments of one annealer, over one list of operators."""

    def __init__(self, annealer: Annealer, operators: Operators) -> None:
        self._annealer, self._operators, self._gates = annealer, operators, _gates(annealer)
        self._scratch, self._errors = Scratch.of(self._gates, 1), operators.rows.indices.astype(int)
        starts, orbits = annealer.constraints.gate_starts, annealer.orbits.orbit_of_check
        self._representative = np.concatenate([np.arange(*starts[i : i + 2]) for i in orbits])

    def _faults(self, assignment: Assignment, p: float) -> Faults:
        gates, rates, period = self._gates, self._annealer.hardware, assignment.form.period
        layers, starts = assignment.layers[self._representative], gates.gate_starts
        in_order = np.lexsort((layers, gates.check_of_gate))
        position = np.argsort(in_order)
        place, weights = position - starts[gates.check_of_gate], np.diff(starts)
        # Overlapped rounds read some ancilla in nearly every layer, and aligned ones in two.
        is_aligned, wait = assignment.form.is_aligned, IDLE_SHARE * rates.wait
        gate = GATE_SHARE * rates.two_qubit
        idle = IDLE_SHARE * rates.idle + (0 if is_aligned else wait)

        idling = np.diff(layers[in_order], prepend=0) - 1
        idling[starts[:-1]] = 0
        hooks = 2 * gate + idle * idling
        ancilla_idling = period - 2 - weights
        if not is_aligned:
            x_basis = assignment.x_basis[self._annealer.orbits.orbit_of_check]
            h_layers = 2 * x_basis * self._annealer.gates.needs_h(True)
            ancilla_idling = np.add.reduceat(idling, starts[:-1]) + h_layers
        wrong = rates.reset + rates.measure + gate * weights + idle * ancilla_idling

        errors = np.repeat(
            np.arange(len(gates.detecting_starts) - 1), np.diff(gates.detecting_starts)
        )
        ends = layers[gates.detecting]
        by_time = np.argsort(keys := errors * period + ends % period)

        def interval_of(error: Array, time: Array) -> Array:
            found = np.searchsorted(keys[by_time], error * period + time % period)
            wraps = found >= gates.detecting_starts[error + 1]
            return np.append(by_time, 0)[np.where(wraps, gates.detecting_starts[error], found)]

        following, intervals = interval_of(errors, ends + 1), np.zeros(len(ends) + 1)
        intervals[following] = 2 * gate + idle * ((ends[following] - ends - 1) % period)
        intervals[following] += 2 * wait * is_aligned * (ends[following] <= ends)
        # A gate takes the place of an idle layer. A hook error at either end is a single error.
        at_ends = np.roll(hooks, -1)[position] * (place == 0)
        at_ends += hooks[position] * (place == weights[gates.check_of_gate] - 1)
        beside = interval_of(gates.error_of_gate, layers)
        is_detected = np.diff(gates.detecting_starts)[gates.error_of_gate] > 0
        np.add.at(intervals, beside, (gate - idle + at_ends) * is_detected)

        singles, hooks, wrong = (2 * np.sqrt(p * rate) for rate in (intervals, hooks, wrong))
        typical = _TYPICAL * (float(singles[:-1].mean()) if len(ends) else 2 * math.sqrt(p))
        wrong = np.maximum(wrong, typical * 1e-6)  # The sampler divides by it.
        return Faults(
            period, layers, in_order, place, singles, singles[beside], hooks, wrong, typical
        )

    def cycle_sum(self, assignment: Assignment, p: float, samples: int) -> CycleSum:
        """Each operator gets samples in proportion to its term of the risk."""
        terms = self._annealer.operator_risks(
            self._operators, assignment, p * GATE_SHARE / (4 / 15)
        )
        if not terms.any():
            return CycleSum(p, ())
        totals = np.cumsum(terms)
        step = totals[-1] / samples
        chosen = np.searchsorted(totals, (np.arange(samples) + 0.5) * step)
        starts = self._operators.rows.indptr.astype(np.int64)
        spans = np.column_stack([starts[chosen], starts[chosen + 1]])
        estimates, lengths = np.zeros(samples), np.zeros(samples, dtype=np.int64)
        faults = self._faults(assignment, p)
        sample_cycles(self._gates, faults, self._scratch, spans, self._errors, estimates, lengths)
        return CycleSum(p, tuple(np.bincount(lengths, estimates * step / terms[chosen]).tolist()))
