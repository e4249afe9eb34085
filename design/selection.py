"""From a schedule's name or file, and the hardware if it is known, to a timetable."""

import hashlib
import os
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from homqec.circuits.schedule_files import read_schedule, schedule_text
from homqec.circuits.timetable import GateSet, Timetable, in_lockstep, in_step, listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.identity import cache_key
from homqec.codes.stabilizers import Code
from homqec.core.cache import remembered
from homqec.core.errors import choice
from homqec.core.files import PathLike, locate
from homqec.core.waiting import explaining_the_wait
from homqec.design.lockstep.css import known_order
from homqec.design.lockstep.strategies import gate_layers
from homqec.design.published import has_published, published_timetable
from homqec.noise.description import BY_MEANS, SD6, SI1000, Hardware

if TYPE_CHECKING:  # It brings the decoders, which only a search needs.
    from homqec.design.ranking import Finalist

SEARCHED = ("auto", "overlapped")  # For the noise.
SCHEDULES = (*SEARCHED, "lockstep", "coloring", "published")
USUAL_P = 1e-3  # What the search aims at, unless there is one p in hand.
_MOST_GATES_FOR_LOCKSTEP = 300  # Beyond that its search is long, and its circuit far behind.
_MOST_GATES_FOR_COLORING = 6_000
_NAMED = 0.95  # On the score of a schedule with a name: another must be better beyond doubt.
_SEARCHING = (
    "homqec is searching for a good circuit under this noise, which takes a minute or so for "
    "each code. It is kept for later runs."
)


class _Entry(NamedTuple):
    finalist: "Finalist"
    name: str | None  # Unless the search found it.


_searched: dict[tuple[str, Hardware, bool], list[_Entry]] = {}


def is_file(name: PathLike) -> bool:
    """Refuses what is neither a schedule's name nor meant as a file."""
    if isinstance(name, os.PathLike):
        return True
    if not isinstance(name, str) or (name.isalpha() and not locate(name).is_file()):
        choice("schedule", name, SCHEDULES)
    return name not in SCHEDULES


def _named(code: Code, gates: GateSet) -> dict[str, Timetable]:
    """The schedules that compete under `auto`, with the likeliest to win first."""
    checks, found = listed_checks(code), {}
    size, is_known = sum(map(len, checks)), isinstance(code, CSSCode) and known_order(code)
    if has_published(code, gates):  # It has the gates of `lockstep`, in fewer layers or as many.
        found["published"] = published_timetable(code, gates)
    elif size and (is_known or size <= _MOST_GATES_FOR_LOCKSTEP):
        found["lockstep"] = in_step(checks, gate_layers(code), gates)
    if 0 < size <= _MOST_GATES_FOR_COLORING:
        found["coloring"] = in_step(checks, gate_layers(code, searched=False), gates)
    return found


def _search(code: Code, hardware: Hardware, with_named: bool) -> list[_Entry]:
    from homqec.design.overlapped.search import candidates
    from homqec.design.ranking import finalists

    with explaining_the_wait(_SEARCHING):
        gates = GateSet.of(code, hardware.gate, hardware.native_x)
        named = _named(code, gates) if with_named else {}
        if frame := code.structure.frame:
            parents = candidates(
                frame.parent, hardware, [_exchanged(t, code) for t in named.values()]
            )
            found = [each._replace(table=_exchanged(each.table, code)) for each in parents]
        else:
            found = candidates(code, hardware, list(named.values()))
        return [
            _Entry(last, next((k for k, v in named.items() if v == last.candidate.table), None))
            for last in (finalists(code, hardware, found) if found else ())
        ]


def _exchanged(table: Timetable, code: Code) -> Timetable:
    """With X and Z exchanged on the qubits where an `xzzx` code differs from its parent."""
    other, frame = {"X": "Z", "Z": "X"}, code.structure.frame
    qubits = set(frame.turned.tolist() if frame else ())
    measurements = (
        replace(m, check={q: other[p] if q in qubits else p for q, p in m.check.items()})
        for m in table.measurements
    )
    return replace(table, measurements=tuple(measurements))


def best_timetable(
    code: Code, hardware: Hardware, with_named: bool, p: float = USUAL_P
) -> Timetable | None:
    """None if the checks cannot be searched, or if `lockstep` competes and is no worse."""
    # Only gates that leave the data in their frame can tell an `xzzx` code from its parent.
    if (frame := code.structure.frame) and not (hardware.is_biased and hardware.gate == "cx+cz"):
        parents = best_timetable(frame.parent, hardware, with_named, p)
        return parents and _exchanged(parents, code)
    p, hardware = p * hardware.averaged().largest, hardware.for_search()
    if (key := (cache_key(code), hardware, with_named)) not in _searched:
        _searched[key] = remembered("schedules", key, lambda: _search(code, hardware, with_named))
    best = min(
        _searched[key],
        key=lambda entry: entry.finalist.score(p) * (_NAMED if entry.name else 1),
        default=None,
    )
    return None if best is None or best.name == "lockstep" else best.finalist.candidate.table


def timetable_for(
    code: Code, name: PathLike, gates: GateSet, hardware: Hardware | None, p: float = USUAL_P
) -> Timetable:
    gate = gates.gate
    if is_file(name):
        return read_schedule(name, code, gate, gates.native_x)
    blocks = code.structure.blocks
    if name in (*SEARCHED, "published") and {
        GateSet.of(b, gate, gates.native_x) for b in blocks
    } == {gates}:
        one, other = (timetable_for(block, name, gates, hardware, p) for block in blocks)
        return one.beside(other, blocks[0].n)
    if name == "published":
        return published_timetable(code, gates)
    if name == "overlapped" or (name == "auto" and hardware):
        hardware = hardware or (SI1000 if gate == "cz" else replace(SD6, gate=gate))
        if hardware.calibration or hardware.long_gates:
            warnings.warn(BY_MEANS, stacklevel=2)
        if found := best_timetable(code, hardware, name == "auto", p):
            return found
        if name == "overlapped":
            warnings.warn(
                f"No overlapped schedule was found for the checks of {code.spec}; its schedule is "
                "`lockstep`.",
                stacklevel=2,
            )
    layers = gate_layers(code, searched=name != "coloring")
    return in_lockstep(listed_checks(code), layers, gate, isinstance(code, CSSCode), gates.native_x)


def schedule_id(code: Code, name: str, table: Timetable) -> str | None:
    """A hash, unless the name alone tells the order. It starts with "t" unless in lockstep."""
    if table.is_lockstep and name in SCHEDULES:
        return None
    digest = hashlib.sha256(schedule_text(table, code).encode()).hexdigest()[:12]
    return digest if table.is_lockstep else f"t{digest}"
