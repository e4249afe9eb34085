"""From a schedule's name or file, and the noise if there is any, to the order of the gates."""

import hashlib
import os
import warnings
from dataclasses import replace

from homqec.circuits.schedules.files import read_schedule, schedule_text
from homqec.circuits.schedules.lockstep import hand_made
from homqec.circuits.schedules.rates import SD6, SI1000, Rates
from homqec.circuits.schedules.strategies import in_lockstep
from homqec.circuits.schedules.timetable import GateSet, Order, Timetable, in_step, listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.identity import cache_key
from homqec.codes.stabilizers import Code
from homqec.core.cache import remembered
from homqec.core.errors import choice
from homqec.core.files import PathLike, locate
from homqec.core.waiting import explaining_the_wait

SEARCHED = ("auto", "overlapped")  # For the noise.
SCHEDULES = (*SEARCHED, "lockstep", "coloring")
_MOST_GATES_OF_A_RIVAL = 300
_SEARCHING = (
    "homqec is searching for the best circuit under this noise, which takes a minute or so for "
    "each code. It is kept for later runs."
)
_searched: dict[tuple[str, Rates, bool], Timetable | None] = {}


def require_schedule(name: PathLike) -> None:
    """Refuse what is neither a schedule's name nor meant as a file."""
    if isinstance(name, os.PathLike):
        return
    if not isinstance(name, str) or (name.isalpha() and not locate(name).is_file()):
        choice("schedule", name, SCHEDULES)


def _rival(code: Code, gate: str) -> Timetable | None:
    """`lockstep`, where that is hand-made, or so small that it may be as good and is soon found."""
    checks = listed_checks(code)
    is_known = isinstance(code, CSSCode) and hand_made(code)
    if any(checks) and (is_known or sum(map(len, checks)) <= _MOST_GATES_OF_A_RIVAL):
        return in_step(checks, in_lockstep(code), GateSet.of(code, gate))
    return None


def _search(code: Code, rates: Rates, has_rival: bool) -> Timetable | None:
    from homqec.circuits.memory.ranking import winner
    from homqec.circuits.schedules.overlapped.search import candidates

    with explaining_the_wait(_SEARCHING):
        rival = _rival(code, rates.gate) if has_rival else None
        found = candidates(code, rates, rival)
        best = winner(code, rates, found) if found else None
    return None if best is None or best.is_rival else best.table


def _turned(table: Timetable, qubits: set[int]) -> Timetable:
    """With X and Z exchanged on those qubits."""
    other = {"X": "Z", "Z": "X"}
    measurements = (
        replace(own, check={q: other[p] if q in qubits else p for q, p in own.check.items()})
        for own in table.measurements
    )
    return Timetable(tuple(measurements), table.period)


def best_timetable(code: Code, rates: Rates, has_rival: bool) -> Timetable | None:
    """None if the checks cannot be searched, or if `lockstep` is a rival and is no worse."""
    if frame := code.structure.frame:
        parents = best_timetable(frame.parent, rates, has_rival)
        return parents and _turned(parents, set(map(int, frame.turned)))
    rates = rates.for_search()
    if (key := (cache_key(code), rates, has_rival)) not in _searched:
        _searched[key] = remembered("schedules", key, lambda: _search(code, rates, has_rival))
    return _searched[key]


def order_for(code: Code, name: PathLike, gate: str, rates: Rates | None) -> Order:
    """`gate` is "cx" or "cz"."""
    require_schedule(name)
    if not isinstance(name, str) or name not in SCHEDULES:
        return read_schedule(name, code, gate)
    if name == "overlapped" or (name == "auto" and rates):
        rates = rates or (SD6 if gate == "cx" else SI1000)
        if found := best_timetable(code, rates, has_rival=name == "auto"):
            return found
        if name == "overlapped":
            warnings.warn(
                f"No overlapped schedule was found for the checks of {code.spec}; its schedule is "
                "`lockstep`.",
                stacklevel=2,
            )
    return in_lockstep(code, searched=name != "coloring")


def schedule_id(code: Code, name: str, order: Order) -> str | None:
    """A hash, unless the name alone tells the order. That of a timetable starts with "t"."""
    if isinstance(order, Timetable):
        return "t" + hashlib.sha256(schedule_text(order, code).encode()).hexdigest()[:12]
    if name in SCHEDULES and not order.is_symmetric:
        return None
    gates = [sorted(check.items()) for check in order.x + order.z]
    return hashlib.sha256(repr(gates).encode()).hexdigest()[:12]
