"""Choosing a measurement's graph and the timetable of its merged code."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from homqec.algebra.paulis import Pauli
from homqec.circuits.memory import Memory
from homqec.circuits.operations import measured_checks, measurement_circuit
from homqec.circuits.timetable import GateSet, Timetable, in_step, listed_checks
from homqec.codes.css import Graph
from homqec.codes.identity import cache_key
from homqec.codes.measure import reproducible_distance
from homqec.codes.merging.cone import Attachment, Cone
from homqec.codes.merging.graphs import graphs_for
from homqec.core.cache import remembered
from homqec.core.waiting import explaining_the_wait
from homqec.design.lockstep.strategies import gate_layers
from homqec.noise.description import Hardware

_MOST_RANKED_ROUNDS = 6
_MOST_RANKED_GATES = 6_000  # In a round.
_SEARCHING = "homqec is searching for the merged code's circuit. It is kept for later runs."


class Merge(NamedTuple):
    cone: Cone
    table: Timetable | None


def _in_step(cone: Cone, base: Timetable, searched: bool) -> Timetable:
    code = cone.code()
    layers = gate_layers(code, searched and code.k > 0)
    by_check = defaultdict(list)  # A check may be listed twice.
    for check, own in zip(listed_checks(code), layers, strict=True):
        by_check[frozenset(check.items())].append(own)
    ordered = [by_check[frozenset(check.items())].pop() for check in cone.checks]
    return in_step(cone.checks, ordered, GateSet.of(code, base.gates.gate, base.gates.native_x))


def _search(
    memory: Memory, table: Timetable, cones: list[Cone], hardware: Hardware
) -> tuple[int, Timetable]:
    from homqec.design.overlapped.extension import extended
    from homqec.design.ranking import sampled_failures

    is_ranked = sum(map(len, table.checks)) <= _MOST_RANKED_GATES
    entries = [
        (index, merged)
        for index, cone in enumerate(cones if is_ranked else cones[:1])
        for merged in extended(cone.code(), cone.checks, table, hardware)
        or [_in_step(cone, table, False)]
    ]
    if len(entries) == 1 or not is_ranked:
        return entries[0]
    rounds = min(reproducible_distance(memory.code).upper, _MOST_RANKED_ROUNDS)
    trial = replace(memory, rounds=rounds, basis="both")
    circuits = [measurement_circuit(trial, table, cones[i], merged, 1, 1) for i, merged in entries]
    failures = sampled_failures(circuits, hardware)
    return entries[failures.index(min(failures))]


def merge_for(
    memory: Memory,
    table: Timetable | None,
    operator: Pauli,
    is_exact: bool,
    schedule: str,
    hardware: Hardware | None,
) -> Merge:
    """Without noise to choose by, or with a schedule in lockstep, it is the smallest graph."""
    graphs: list[Graph] = graphs_for(memory.code, operator, is_exact)
    checks = measured_checks(memory, table)
    cones = [Cone(Attachment(checks, memory.code.n, g.operator), g.edges) for g in graphs]
    if table is None:
        return Merge(cones[0], None)
    if hardware is None or schedule in ("lockstep", "coloring"):
        return Merge(cones[0], _in_step(cones[0], table, schedule != "coloring"))
    means = hardware.for_search()

    def search() -> tuple[int, Timetable]:
        with explaining_the_wait(_SEARCHING):
            return _search(memory, table, cones, means)

    index, merged = remembered("schedules", (cache_key(memory.code), graphs, table, means), search)
    return Merge(cones[index], merged)
