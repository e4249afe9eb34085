"""The schedules that can be chosen by name."""

import hashlib
import os
from collections.abc import Callable

from homqec.algebra import paulis
from homqec.circuits.schedules import pauli
from homqec.circuits.schedules.coloring import coloring
from homqec.circuits.schedules.files import read_schedule
from homqec.circuits.schedules.lockstep import lockstep
from homqec.circuits.schedules.schedule import Schedule
from homqec.codes.css import CSSCode
from homqec.codes.identity import cache_key
from homqec.codes.measure import reproducible_distance
from homqec.codes.stabilizers import Code
from homqec.core.cache import remembered
from homqec.core.errors import choice
from homqec.core.files import PathLike, locate

SCHEDULES: dict[str, Callable[[CSSCode], Schedule]] = {"auto": lockstep, "coloring": coloring}
_built: dict[tuple[str, str, str], Schedule] = {}


def require_schedule(name: PathLike) -> None:
    """Refuse what is neither a schedule's name nor meant as a file."""
    if isinstance(name, os.PathLike):
        return
    if not isinstance(name, str) or (name.isalpha() and not locate(name).is_file()):
        choice("schedule", name, SCHEDULES)


def _named(code: Code, name: str) -> Schedule:
    if isinstance(code, CSSCode):
        return SCHEDULES[name](code)
    if frame := code.structure.frame:
        parents = SCHEDULES[name](frame.parent)
        return Schedule(parents.x + parents.z, [])
    if name == "coloring":
        return pauli.in_turn(paulis.letters(code.stabilizers))
    distance = reproducible_distance(code).upper
    return remembered("schedules", cache_key(code), lambda: pauli.searched(code, distance))


def schedule_for(code: Code, name: PathLike) -> Schedule:
    """The named schedule, built once for each code; or else that of a file."""
    require_schedule(name)
    if not isinstance(name, str) or name not in SCHEDULES:
        return read_schedule(name, code)
    if (key := (name, code.spec, cache_key(code))) not in _built:
        _built[key] = _named(code, name)
    return _built[key]


def schedule_id(code: Code, name: str) -> str | None:
    """A hash, for a file's schedule and for one that stored results may predate."""
    schedule = schedule_for(code, name)
    if name in SCHEDULES and not schedule.is_symmetric:
        return None
    gates = [sorted(check.items()) for check in schedule.x + schedule.z]
    return hashlib.sha256(repr(gates).encode()).hexdigest()[:12]
