"""Schedules with all ancillas in step, for every kind of code."""

from homqec.algebra import paulis
from homqec.circuits.schedules import pauli
from homqec.circuits.schedules.coloring import coloring
from homqec.circuits.schedules.lockstep import lockstep
from homqec.circuits.schedules.schedule import Schedule
from homqec.codes.css import CSSCode
from homqec.codes.identity import cache_key
from homqec.codes.measure import reproducible_distance
from homqec.codes.stabilizers import Code
from homqec.core.cache import remembered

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


def in_lockstep(code: Code, searched: bool = True) -> Schedule:
    """`lockstep`, or else `coloring`. It is built once for each code."""
    if (key := (searched, code.spec, cache_key(code))) not in _built:
        _built[key] = _build(code, searched)
    return _built[key]
