"""Schedules with all ancillas in step, for every kind of code."""

from homqec.algebra import paulis
from homqec.circuits.timetable import Layers
from homqec.codes.css import CSSCode
from homqec.codes.identity import cache_key
from homqec.codes.measure import reproducible_distance
from homqec.codes.stabilizers import Code
from homqec.core.cache import remembered
from homqec.design.lockstep import pauli
from homqec.design.lockstep.coloring import coloring
from homqec.design.lockstep.css import known_order, lockstep
from homqec.design.lockstep.schedule import Schedule

_built: dict[tuple[bool, str, str], Schedule] = {}


def _build(code: Code, searched: bool) -> Schedule:
    if isinstance(code, CSSCode):
        return lockstep(code) if searched else coloring(code)
    if frame := code.structure.frame:
        parents = _build(frame.parent, searched)
        return Schedule(parents.x + parents.z, [])
    if not searched:
        return pauli.in_turn(paulis.letters(code.stabilizers))
    distance = reproducible_distance(code).upper
    return remembered("schedules", cache_key(code), lambda: pauli.searched(code, distance))


def lockstep_schedule(code: Code, searched: bool = True) -> Schedule:
    """`lockstep`, or else `coloring`. It is built once for each code."""
    if (key := (searched, code.spec, cache_key(code))) not in _built:
        _built[key] = _build(code, searched)
    return _built[key]


def gate_layers(code: Code, searched: bool = True) -> Layers:
    """For each listed check, the layer of its gate on each qubit."""
    known = searched and isinstance(code, CSSCode) and known_order(code)  # It needs no cache key.
    schedule = known or lockstep_schedule(code, searched)
    return schedule.x + schedule.z
