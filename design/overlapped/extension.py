"""A timetable for a merged code, annealed from that of its block.

The block's timetable took a long search, often with symmetries that the merge breaks. So it is the
start, with the new gates put beside it, and at first only the checks that have those may move.
"""

import itertools
from dataclasses import replace

import numpy as np

from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import GateSet, Timetable
from homqec.codes.stabilizers import Code
from homqec.core.jit import Array
from homqec.design.lockstep.schedule import is_too_dense
from homqec.design.overlapped.annealing import Annealer
from homqec.design.overlapped.constraints import CheckOrbits
from homqec.design.overlapped.operators import Operators
from homqec.design.overlapped.risk import MAX_CHECK_WEIGHT
from homqec.design.overlapped.search import Candidate, first_operators, with_cycle_sums
from homqec.design.overlapped.starting_points import Assignment, RoundForm, shortest_forms
from homqec.noise.description import Hardware

_PERIODS = 8  # Those that are tried.
_EPOCHS, _STEPS_PER_GATE, _MOST_STEPS = 30, 2_500, 6e6
_COOL, _WARM = 0.1, 0.6
_RUNS, _PROBED, _KEPT = 16, 2, 2
_RANKED_AT = 1e-3
_EACH_WAIT = 1.15  # Tuned. The factor on the failures for a layer that is lost at the two seams.


def _lengthened(base: Timetable, period: int) -> Timetable:
    """With the new layers where they come between the gates of the fewest checks."""
    spans = np.array([(min(m.layers.values()), max(m.layers.values())) for m in base.measurements])
    phases = np.arange(1 if base.is_aligned else base.period)
    phase = int(np.diff((spans[:, :, None] - phases) // base.period, axis=1).sum(axis=0).argmin())
    shifted = tuple(m.shifted(-phase) for m in base.measurements)
    return replace(base, measurements=shifted).lengthened(period)


def _start(checks: list[Pauli], base: Timetable, gates: GateSet, form: RoundForm) -> Assignment:
    """`base` has the first of the checks, with some of their gates."""
    old, random = _lengthened(base, form.period).measurements, np.random.default_rng(0)
    origin = min(min(m.layers.values()) for m in old) - (0 if form.is_aligned else form.period // 2)
    window = form.period - 2 * gates.margin if form.is_aligned else 5 * form.period // 2
    middle = float(np.median([layer - origin for m in old for layer in m.layers.values()]))
    layers: list[Array] = []
    x_basis = []
    for check, known in itertools.zip_longest(checks, old):
        is_x = gates.ancillas_control or (gates.native_x and {*check.values()} != {"Z"})
        has_room = len(check) <= form.period - 2 * gates.margin
        x_basis.append(is_x or bool(known and known.x_basis and has_room))
        span = form.period - (2 * gates.margin if x_basis[-1] or form.is_aligned else 2)
        times = {qubit: layer - origin for qubit, layer in (known.layers if known else {}).items()}
        centre = np.mean(list(times.values())) if times else middle
        for qubit in (qubit for qubit in check if qubit not in times):
            free = np.setdiff1d(np.arange(-form.period, 3 * form.period), list(times.values()))
            times[qubit] = free[np.abs(free - centre + random.normal(size=len(free))).argmin()]
        own = np.array([times[qubit] for qubit in check])
        if np.ptp(own) >= span:  # Gates that do not fit are closed up, in the same order.
            own = own.min() + np.argsort(np.argsort(own))
        layers.append(own + max(-own.min(), 0) - max(own.max() + 1 - window, 0))
    is_new = [not m or m.check != check for check, m in itertools.zip_longest(checks, old)]
    bases = np.array(x_basis, dtype=np.int64)
    return Assignment(form, np.concatenate(layers), bases, movable=np.flatnonzero(is_new))


def _seam(first: Timetable, second: Timetable) -> int:
    """The layers by which a round of the second must follow one of the first."""
    shared = first.visits.keys() & second.visits.keys()
    return max(first.visits[qubit][-1][0] + 1 - second.visits[qubit][0][0] for qubit in shared)


def extended(
    code: Code, checks: list[Pauli], base: Timetable, hardware: Hardware
) -> list[Timetable]:
    """The best few at the shortest period that works. There may be none."""
    if is_too_dense(checks, MAX_CHECK_WEIGHT):
        return []
    gates = GateSet.of(code, base.gates.gate, base.gates.native_x)
    annealer = Annealer(CheckOrbits.trivial(checks, code.n), gates, hardware, code.n - code.k)
    operators: Operators = first_operators(code, checks)
    form = min(shortest_forms(checks, gates, hardware))
    shortest = max(
        form.period, base.period, max(map(len, checks)) + 2 * gates.margin * hardware.native_x
    )

    def annealed(start: Assignment, seed: int, heat: float) -> Assignment | None:
        moving = checks if start.movable is None else [checks[index] for index in start.movable]
        steps = int(min(_STEPS_PER_GATE * sum(map(len, moving)), _MOST_STEPS) / _EPOCHS)
        return annealer.anneal(operators, start, _EPOCHS, steps, seed, heat)[0]

    found: list[Timetable] = []
    for period, is_fixed in itertools.product(range(shortest, shortest + _PERIODS), (True, False)):
        start = _start(checks, base, gates, replace(form, period=period))
        start = start if is_fixed else replace(start, movable=None)
        for seed in range(1, 1 + (_RUNS if is_fixed else 1)):
            if run := annealed(start, seed, _WARM if is_fixed else _COOL):
                found.append(annealer.timetable(run))
                if len(found) <= _PROBED:
                    operators = operators.extended_for(found[-1], seed)
            elif seed >= _PROBED and not found:
                break
        if found:
            break

    def score(candidate: Candidate) -> tuple[float, int]:
        waits = _seam(base, candidate.table) + _seam(candidate.table, base)
        return candidate.cycle_sum(_RANKED_AT / hardware.likeliest) * _EACH_WAIT**waits, waits

    candidates = with_cycle_sums(code, hardware, operators, found) if found else []
    return [candidate.table for candidate in sorted(candidates, key=score)[:_KEPT]]
