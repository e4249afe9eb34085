"""The cycle sum, against the shortest logical cycles of Stim's own error model.

No code here has a check of weight 2. Its two errors are one to Stim and two to the sum, which is
therefore 1.7 times Stim's on `rotated_surface(3)`, whatever the timetable.
"""

import itertools
import math
from collections import defaultdict

import pytest

from homqec import codes, noise
from homqec.algebra import gf2
from homqec.circuits.analysis import distinct_errors
from homqec.circuits.timetable import GateSet
from homqec.design.overlapped import cycles
from homqec.design.overlapped.annealing import Annealer
from homqec.design.overlapped.constraints import CheckOrbits
from homqec.design.overlapped.operators import Operators
from homqec.design.overlapped.starting_points import Assignment
from homqec.design.selection import timetable_for
from homqec.noise.description import UNIFORM

P = 1e-5


def listed_sum(code, schedule, rounds, length):
    """Over both bases and all logical cycles of so many errors, the product of 2 sqrt(q)."""
    total = 0
    for basis in "zx":
        circuit = noise.noisy_circuit(
            code, "uniform", P, rounds=rounds, basis=basis, schedule=schedule
        )
        errors, by_detectors = distinct_errors(circuit), defaultdict(list)
        fired, flipped = (
            [sum(1 << bit for bit in row) for row in gf2.supports(side)]
            for side in (errors.detectors, errors.observables)
        )
        for row, mask in enumerate(fired):
            by_detectors[mask].append(row)
        for rows in itertools.combinations(range(len(errors)), length - 1):
            mask = label = 0
            for row in rows:
                mask, label = mask ^ fired[row], label ^ flipped[row]
            for last in by_detectors[mask]:
                if last > rows[-1] and flipped[last] != label:
                    total += math.prod(
                        2 * math.sqrt(errors.probabilities[r]) for r in (*rows, last)
                    )
    return total


@pytest.mark.parametrize(
    ("spec", "schedule", "length"),
    [
        ("toric(3)", "published", 3),
        ("toric(3)", "overlapped", 3),
        ("steane", "overlapped", 2),
    ],
)
def test_its_first_term_is_that_of_a_round_in_stims_model(spec, schedule, length, monkeypatch):
    code = codes.parse(spec)
    table = timetable_for(code, schedule, GateSet.of(code, "cx", native_x=True), UNIFORM)
    monkeypatch.setattr(cycles, "GATE_SHARE", 4 / 15)  # As a decoder of one basis sees the faults.
    monkeypatch.setattr(cycles, "IDLE_SHARE", 2 / 3)
    orbits = CheckOrbits.trivial(table.checks, code.n)
    annealer = Annealer(orbits, table.gates, UNIFORM, code.n - code.k)
    counter = cycles.CycleCounter(annealer, Operators.of(code, table.checks, 500, 1e6))
    terms = counter.cycle_sum(Assignment.of(table), P, 200_000).by_length
    expected = listed_sum(code, schedule, 6, length) - listed_sum(code, schedule, 5, length)
    assert not any(terms[:length])
    assert terms[length] == pytest.approx(expected, rel=0.02)  # Its sampling error is under 1%.
