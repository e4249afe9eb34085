"""Sequential importance sampling of the logical cycles that make up one logical operator.

The package's docstring has the method. An *error* is a column of `paulis.single_errors`. A gate
*detects* the errors on its qubit that anticommute with its letter, and *spreads* its own letter.
Times are layers, which run on through the rounds; an error at time t comes just before that layer.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ONE, ZERO, Array, helper, inline, kernel, lowest_bit, popcount, signed
from homqec.core.records import Record
from homqec.design.overlapped.random_stream import random_below

_FIRST_ROUND = 32  # Of a cycle's first fault, so that its rounds are the bits of one word.
_LAST_BIT = np.uint64(63)
_ALL = ~ZERO


@dataclass(frozen=True, eq=False)
class Gates(Record):
    """Numbered check by check. `x_starts` gives each item's first entry in x, and then x's end."""

    gate_starts: Array  # (checks + 1,)
    check_of_gate: Array  # (gates,)
    error_of_gate: Array  # (gates,): the one that it spreads
    detecting_starts: Array  # (errors + 1,)
    detecting: Array  # Gates. An entry also stands for the *interval* that ends at its gate.
    spreading_starts: Array  # (errors + 1,)
    spreading: Array  # Gates.


@dataclass(frozen=True, eq=False)
class Faults(Record):
    """A timetable, and the amplitudes of its faults."""

    period: int
    layers: Array  # (gates,)
    in_order: Array  # (gates,): each check's gates by rising layer
    place: Array  # (gates,): in that order, from 0 for each check
    intervals: Array  # As `Gates.detecting`: of the error at any time in the interval
    beside_gate: Array  # (gates,): that of the interval in which the gate spreads its error
    hooks: Array  # (gates,): of the hook error just before the gate `in_order[i]`
    wrong_results: Array  # (checks,)
    typical: float  # What one error usually costs. It steers the draws, and cancels in the mean.


@dataclass(frozen=True, eq=False)
class Scratch(Record):
    """The cycle so far. A mask of a check's gates has them by rising layer."""

    is_waiting: Array  # (errors,): whether it is the operator's, and no fault has made it yet
    overlaps: Array  # uint64 (checks,): the gates that spread one of the operator's errors
    made: Array  # uint64 (checks,): those whose error has been made
    flipped: Array  # uint64 (checks,): a bit for each round in which the errors flip the check
    paid: Array  # (checks,): how many wrong results have been charged for hiding those
    latest: Array  # (checks,): the round in which it detected its latest error, or 0
    undo: Array  # (entries, 3): a check, and its `paid` and `latest` before a fault was tried
    options: Array  # (options, 4): the arguments `time`, `check`, `mask` of `_add`, and the faults
    weights: Array  # (options,): running sums
    stream: Array

    @staticmethod
    def of(gates: Gates, seed: int) -> "Scratch":
        checks, weight = len(gates.gate_starts) - 1, int(np.diff(gates.gate_starts).max())
        detecting, spreading = (
            int(np.diff(starts).max())
            for starts in (gates.detecting_starts, gates.spreading_starts)
        )
        options = 3 * (detecting + spreading * weight)
        return Scratch(
            is_waiting=np.zeros(len(gates.detecting_starts) - 1, dtype=np.int64),
            overlaps=np.zeros(checks, dtype=np.uint64),
            made=np.zeros(checks, dtype=np.uint64),
            flipped=np.zeros(checks, dtype=np.uint64),
            paid=np.zeros(checks, dtype=np.int64),
            latest=np.zeros(checks, dtype=np.int64),
            undo=np.zeros((weight * detecting, 3), dtype=np.int64),
            options=np.zeros((options, 4), dtype=np.int64),
            weights=np.zeros(options),
            stream=np.array([seed], dtype=np.uint64),
        )


@inline
def _round_of(faults: Faults, gate: int, time: int) -> int:
    """The first round in which the gate comes at that time or later."""
    return signed(-((faults.layers[gate] - time) // faults.period))


@inline
def _charge(faults: Faults, cycle: Scratch, check: int, flipped: np.uint64) -> float:
    """The amplitude of the further wrong results that hide these flips, which must end."""
    factor, count = 1.0, popcount(flipped)
    for _ in range(cycle.paid[check], count):
        factor *= faults.wrong_results[check]
    for _ in range(count, cycle.paid[check]):
        factor /= faults.wrong_results[check]
    return factor


@helper
def _add(
    gates: Gates, faults: Faults, cycle: Scratch, error: int, option: int, keep: bool
) -> float:
    """Make a row of `options`, and return the amplitude of the wrong results that it calls for.

    That is the `error` at the `time` if the `check` is -1. Otherwise it is the errors that a `mask`
    of the check's gates spread, in the round that starts at that time. Unless kept, it is undone.
    """
    time, source, mask = (
        cycle.options[option, 0],
        cycle.options[option, 1],
        cycle.options[option, 2],
    )
    factor, changes = 1.0, 0
    while mask:
        when = time
        if source >= 0:
            gate = faults.in_order[gates.gate_starts[source] + lowest_bit(np.uint64(mask))]
            error, when = gates.error_of_gate[gate], time + faults.layers[gate]
        mask &= mask - 1
        for entry in range(gates.detecting_starts[error], gates.detecting_starts[error + 1]):
            gate = gates.detecting[entry]
            check, seen = gates.check_of_gate[gate], min(max(_round_of(faults, gate, when), 1), 62)
            cycle.undo[changes, 0], cycle.undo[changes, 1] = check, cycle.paid[check]
            cycle.undo[changes, 2], changes = cycle.latest[check], changes + 1
            cycle.flipped[check] ^= _ALL << np.uint64(seen)
            cycle.latest[check] = seen
            if cycle.flipped[check] >> _LAST_BIT == ZERO:
                factor *= _charge(faults, cycle, check, cycle.flipped[check])
                cycle.paid[check] = popcount(cycle.flipped[check])
        if keep:
            cycle.is_waiting[error] = 0
            for entry in range(gates.spreading_starts[error], gates.spreading_starts[error + 1]):
                gate = gates.spreading[entry]
                cycle.made[gates.check_of_gate[gate]] |= ONE << np.uint64(faults.place[gate])
    while changes and not keep:
        changes -= 1
        check = cycle.undo[changes, 0]
        cycle.flipped[check] ^= _ALL << np.uint64(cycle.latest[check])
        cycle.paid[check], cycle.latest[check] = cycle.undo[changes, 1], cycle.undo[changes, 2]
    return factor


@inline
def _list(cycle: Scratch, count: int, row: tuple[int, int, int, int], weight: float) -> None:
    cycle.options[count, 0], cycle.options[count, 1] = row[0], row[1]
    cycle.options[count, 2], cycle.options[count, 3] = row[2], row[3]
    cycle.weights[count] = weight + (cycle.weights[count - 1] if count else 0.0)


@inline
def _rounds_near(
    gates: Gates, faults: Faults, cycle: Scratch, anchor: int, gate: int
) -> tuple[int, int]:
    """The range in which an error at `gate` reaches the `anchor` within a round of its last one."""
    first, stop = _FIRST_ROUND, _FIRST_ROUND + 1
    if anchor >= 0:
        latest = cycle.latest[gates.check_of_gate[anchor]]
        first = latest - _round_of(faults, anchor, faults.layers[gate]) - 1
        stop = first + 3
    return first, stop


@helper
def _list_singles(gates: Gates, faults: Faults, cycle: Scratch, error: int, anchor: int) -> int:
    """The options that make this error alone. Returns their number."""
    start, stop, count = gates.detecting_starts[error], gates.detecting_starts[error + 1], 0
    for interval in range(start, stop):
        first, after = _rounds_near(gates, faults, cycle, anchor, gates.detecting[interval])
        for number in range(first, after):
            time = number * faults.period + faults.layers[gates.detecting[interval]]
            weight = faults.intervals[interval]
            for entry in range(start, stop):
                check = gates.check_of_gate[gates.detecting[entry]]
                if cycle.flipped[check] >> _LAST_BIT:
                    seen = min(max(_round_of(faults, gates.detecting[entry], time), 1), 62)
                    flipped = cycle.flipped[check] ^ _ALL << np.uint64(seen)
                    weight *= _charge(faults, cycle, check, flipped)
            _list(cycle, count, (time, -1, 1, 1), weight)
            count += 1
    return count


@helper
def _list_hooks(
    gates: Gates, faults: Faults, cycle: Scratch, gate: int, anchor: int, count: int
) -> int:
    """After `count` options, the hook errors that this gate has a part in. Returns the new count.

    Where one reaches beyond the operator, single errors cancel that surplus.
    """
    check = gates.check_of_gate[gate]
    start, weight = (
        gates.gate_starts[check],
        gates.gate_starts[check + 1] - gates.gate_starts[check],
    )
    first, after = _rounds_near(gates, faults, cycle, anchor, gate)
    for cut in range(2, weight - 1):
        hook = (ONE << np.uint64(cut)) - ONE
        if faults.place[gate] >= cut:
            hook ^= (ONE << np.uint64(weight)) - ONE
        mask, amplitude = hook & cycle.overlaps[check], faults.hooks[start + cut]
        surplus, size = hook ^ mask, 1 + popcount(hook ^ mask)
        if mask & cycle.made[check] or popcount(mask) < max(2, size):
            continue
        while surplus:
            amplitude *= faults.beside_gate[faults.in_order[start + lowest_bit(surplus)]]
            surplus &= surplus - ONE
        for _ in range(1, popcount(mask)):
            amplitude /= faults.typical
        for number in range(first, after):
            row = number * faults.period, check, signed(mask), size
            _list(cycle, count, row, 0.0)
            cycle.weights[count] += amplitude * _add(gates, faults, cycle, signed(0), count, False)
            count += 1
    return count


@helper
def _next_error(gates: Gates, cycle: Scratch, errors: Array, start: int, stop: int) -> int:
    """The waiting error that most checks have a say in, or -1. Early constraints lower variance."""
    best, most = -1, -1
    for at in range(start, stop):
        error = errors[at]
        if cycle.is_waiting[error]:
            say = 0
            for entry in range(gates.detecting_starts[error], gates.detecting_starts[error + 1]):
                check = gates.check_of_gate[gates.detecting[entry]]
                say += 4 * signed(cycle.flipped[check] >> _LAST_BIT) + (cycle.latest[check] > 0)
            if say > most:
                best, most = error, say
    return best


@helper
def _list_options(gates: Gates, faults: Faults, cycle: Scratch, error: int) -> int:
    anchor = signed(-1)  # A gate whose check has seen an error, and if possible an odd number.
    for entry in range(gates.detecting_starts[error], gates.detecting_starts[error + 1]):
        check = gates.check_of_gate[gates.detecting[entry]]
        if cycle.latest[check] and (anchor < 0 or cycle.flipped[check] >> _LAST_BIT):
            anchor = gates.detecting[entry]
    count = _list_singles(gates, faults, cycle, error, anchor)
    for entry in range(gates.spreading_starts[error], gates.spreading_starts[error + 1]):
        check = gates.check_of_gate[gates.spreading[entry]]
        if popcount(cycle.overlaps[check] & ~cycle.made[check]) >= 2:
            count = _list_hooks(gates, faults, cycle, gates.spreading[entry], anchor, count)
    return count


@kernel
def sample_cycles(
    gates: Gates,
    faults: Faults,
    cycle: Scratch,
    spans: Array,
    errors: Array,
    estimates: Array,
    lengths: Array,
) -> None:
    """Draw a cycle for each operator `errors[spans[i, 0] : spans[i, 1]]`.

    `estimates[i]` becomes its amplitude over the chance of drawing it, and `lengths[i]` its faults.
    """
    for i in range(len(spans)):
        start, stop, estimate, length = spans[i, 0], spans[i, 1], 1.0, 0
        for at in range(start, stop):
            error = errors[at]
            cycle.is_waiting[error] = 1
            for entry in range(gates.spreading_starts[error], gates.spreading_starts[error + 1]):
                gate = gates.spreading[entry]
                cycle.overlaps[gates.check_of_gate[gate]] |= ONE << np.uint64(faults.place[gate])
        for _ in range(start, stop):
            error = _next_error(gates, cycle, errors, start, stop)
            if error < 0:
                break
            count = _list_options(gates, faults, cycle, error)
            if not count:  # No check detects it, so it is a logical error by itself.
                cycle.is_waiting[error], length = 0, length + 1
                estimate *= faults.typical
                continue
            total, chosen = cycle.weights[count - 1], signed(0)
            drawn = total * random_below(cycle.stream, 1 << 30) / (1 << 30)
            while chosen < count - 1 and cycle.weights[chosen] <= drawn:
                chosen += 1
            _add(gates, faults, cycle, error, chosen, True)
            for _more in range(1, popcount(np.uint64(cycle.options[chosen, 2]))):
                total *= faults.typical
            estimate, length = estimate * total, length + cycle.options[chosen, 3]
        for at in range(start, stop):
            error = errors[at]
            for entry in range(gates.spreading_starts[error], gates.spreading_starts[error + 1]):
                check = gates.check_of_gate[gates.spreading[entry]]
                cycle.overlaps[check] = cycle.made[check] = ZERO
            for entry in range(gates.detecting_starts[error], gates.detecting_starts[error + 1]):
                check = gates.check_of_gate[gates.detecting[entry]]
                length += cycle.paid[check]
                cycle.flipped[check], cycle.paid[check], cycle.latest[check] = ZERO, 0, 0
        estimates[i], lengths[i] = estimate, length
