"""A timetable for a merged code, annealed from that of its block.

The block's timetable took a long search, often with symmetries that the merge breaks. So it is the
start, with the new gates put beside it, and annealing is kept cool.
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
from homqec.design.overlapped.search import first_operators
from homqec.design.overlapped.starting_points import Assignment, RoundForm, shortest_forms
from homqec.noise.description import Hardware

_PERIODS = 8  # Those that are tried.
_EPOCHS, _STEPS_PER_GATE, _MOST_STEPS = 30, 4_000, 6e6
_COOL, _WARM = 0.1, 0.4


def _start(checks: list[Pauli], base: Timetable, gates: GateSet, form: RoundForm) -> Assignment:
    """`base` has the first of the checks, with some of their gates."""
    old, random = base.lengthened(form.period).measurements, np.random.default_rng(0)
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
    return Assignment(form, np.concatenate(layers), np.array(x_basis, dtype=np.int64))


def extended(
    code: Code, checks: list[Pauli], base: Timetable, hardware: Hardware
) -> list[Timetable]:
    """For the shortest period that works, and for the next. There may be none."""
    if is_too_dense(checks, MAX_CHECK_WEIGHT):
        return []
    gates = GateSet.of(code, base.gates.gate, base.gates.native_x)
    annealer = Annealer(CheckOrbits.trivial(checks, code.n), gates, hardware, code.n - code.k)
    operators: Operators = first_operators(code, checks)
    form = min(shortest_forms(checks, gates, hardware))
    shortest = max(
        form.period, base.period, max(map(len, checks)) + 2 * gates.margin * hardware.native_x
    )
    steps = int(min(_STEPS_PER_GATE * sum(map(len, checks)), _MOST_STEPS) / _EPOCHS)
    tables: list[Timetable] = []
    for seed, period in enumerate(range(shortest, shortest + _PERIODS), 1):
        start = _start(checks, base, gates, replace(form, period=period))
        if not (found := annealer.anneal(operators, start, _EPOCHS, steps, seed, _COOL)[0]):
            continue
        operators = operators.extended_for(annealer.timetable(found), seed)
        found = annealer.anneal(operators, found, _EPOCHS, steps, seed, _WARM)[0] or found
        tables.append(annealer.timetable(found))
        if len(tables) == 2:
            break
    return tables
