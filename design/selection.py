"""From a schedule's name or file, and the hardware if it is known, to a timetable."""

import hashlib
import os
import warnings
from dataclasses import replace

from homqec.circuits.schedule_files import read_schedule, schedule_text
from homqec.circuits.timetable import GateSet, Timetable, in_lockstep, in_step, listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.identity import cache_key
from homqec.codes.stabilizers import Code
from homqec.core.cache import remembered
from homqec.core.errors import choice
from homqec.core.files import PathLike, locate
from homqec.core.waiting import explaining_the_wait
from homqec.design.lockstep.css import hand_made
from homqec.design.lockstep.strategies import gate_layers
from homqec.noise.description import SD6, SI1000, Hardware

SEARCHED = ("auto", "overlapped")  # For the noise.
SCHEDULES = (*SEARCHED, "lockstep", "coloring")
_MOST_GATES_OF_A_BASELINE = 300
_SEARCHING = (
    "homqec is searching for a good circuit under this noise, which takes a minute or so for "
    "each code. It is kept for later runs."
)
_searched: dict[tuple[str, Hardware, bool], Timetable | None] = {}


def is_file(name: PathLike) -> bool:
    """Refuses what is neither a schedule's name nor meant as a file."""
    if isinstance(name, os.PathLike):
        return True
    if not isinstance(name, str) or (name.isalpha() and not locate(name).is_file()):
        choice("schedule", name, SCHEDULES)
    return name not in SCHEDULES


def _baseline(code: Code, gate: str) -> Timetable | None:
    """`lockstep`, where its order is known, or is so small that it may be as good."""
    checks = listed_checks(code)
    is_known = isinstance(code, CSSCode) and hand_made(code)
    if any(checks) and (is_known or sum(map(len, checks)) <= _MOST_GATES_OF_A_BASELINE):
        return in_step(checks, gate_layers(code), GateSet.of(code, gate))
    return None


def _search(code: Code, hardware: Hardware, has_baseline: bool) -> Timetable | None:
    from homqec.design.overlapped.search import candidates
    from homqec.design.ranking import winner

    with explaining_the_wait(_SEARCHING):
        baseline = _baseline(code, hardware.gate) if has_baseline else None
        found = candidates(code, hardware, baseline)
        best = winner(code, hardware, found) if found else None
    return None if best is None or best.is_baseline else best.table


def _exchanged(table: Timetable, qubits: set[int]) -> Timetable:
    """With X and Z exchanged on those qubits."""
    other = {"X": "Z", "Z": "X"}
    measurements = (
        replace(m, check={q: other[p] if q in qubits else p for q, p in m.check.items()})
        for m in table.measurements
    )
    return replace(table, measurements=tuple(measurements))


def best_timetable(code: Code, hardware: Hardware, has_baseline: bool) -> Timetable | None:
    """None if the checks cannot be searched, or if `lockstep` competes and is no worse."""
    if frame := code.structure.frame:
        parents = best_timetable(frame.parent, hardware, has_baseline)
        return parents and _exchanged(parents, set(map(int, frame.turned)))
    hardware = hardware.for_search()
    if (key := (cache_key(code), hardware, has_baseline)) not in _searched:
        _searched[key] = remembered("schedules", key, lambda: _search(code, hardware, has_baseline))
    return _searched[key]


def timetable_for(code: Code, name: PathLike, gate: str, hardware: Hardware | None) -> Timetable:
    """`gate` is "cx" or "cz"."""
    if is_file(name):
        return read_schedule(name, code, gate)
    if name == "overlapped" or (name == "auto" and hardware):
        hardware = hardware or (SD6 if gate == "cx" else SI1000)
        if found := best_timetable(code, hardware, has_baseline=name == "auto"):
            return found
        if name == "overlapped":
            warnings.warn(
                f"No overlapped schedule was found for the checks of {code.spec}; its schedule is "
                "`lockstep`.",
                stacklevel=2,
            )
    layers = gate_layers(code, searched=name != "coloring")
    return in_lockstep(listed_checks(code), layers, gate, isinstance(code, CSSCode))


def schedule_id(code: Code, name: str, table: Timetable) -> str | None:
    """A hash, unless the name alone tells the order. It starts with "t" unless in lockstep."""
    if table.is_lockstep and name in SCHEDULES:
        return None
    digest = hashlib.sha256(schedule_text(table, code).encode()).hexdigest()[:12]
    return digest if table.is_lockstep else f"t{digest}"
