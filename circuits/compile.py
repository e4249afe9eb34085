"""Joining fragments into a Stim circuit: the only writer of detectors, observables and loops.

1. `placement.py` lays the fragments end to end, with a few copies of a repeated one.
2. A data qubit gets a basis change between any two uses that need different frames.
3. Each flow is joined to the open one that ends in the operator that it starts from. A chain that
   closes is a detector. One that finds no partner, or that a fragment disturbs, is none.
4. The layers are written in a stretch for each copy, and equal stretches become a REPEAT block.

Within a layer, results and detectors come in the order of the steps and then in that of each
fragment's lists. Two-qubit gates of several copies come by their higher qubit, since heralds of
erasure follow their order. An empty layer takes no time.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np
import stim

from homqec.algebra.paulis import LETTERS
from homqec.circuits.fragments.fragment import (
    Flow,
    Fragment,
    Place,
    delayed,
    qubits_in,
    tagged,
)
from homqec.circuits.placement import Copy, Steps, laid_out

_ONTO_Z = {"X": "H", "Y": "C_XYZ", "Z": "I"}  # The gate that maps each letter to Z.
_BY_STEP_AND_PLACE = itemgetter(0, 1)


# The results that a chain of flows has gathered, as places among those of each copy.
_Chain: TypeAlias = tuple[tuple[Copy, Sequence[int]], ...]


@dataclass
class _Layer:
    gates: dict[str, list[Sequence[int]]] = field(default_factory=lambda: defaultdict(list))
    results: dict[str, list[tuple[Copy, list[int]]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    # The flows that give a detector or add to an observable, each with its place in its fragment.
    annotations: list[tuple[Copy, list[tuple[int, _Chain]]]] = field(default_factory=list)


@cache
def basis_change(old: str, new: str) -> str:
    """The one gate that takes a qubit from one frame to another."""
    undone, done = (stim.Tableau.from_named_gate(_ONTO_Z[letter]) for letter in (old, new))
    wanted = undone.inverse().then(done)
    gates = (g for g in stim.gate_data().values() if g.is_unitary and g.is_single_qubit_gate)
    return str(next(gate.name for gate in gates if gate.tableau == wanted))


def _add_basis_changes(copies: Sequence[Copy], layers: dict[int, _Layer]) -> None:
    uses = np.vstack([delayed(copy.fragment.frames, copy.start) for copy in copies])
    qubit, _, frame, free, perfect = uses[np.lexsort((uses[:, 1], uses[:, 0]))].T
    changes = np.flatnonzero((np.diff(qubit) == 0) & (np.diff(frame) != 0))
    # Equal for the changes that make one instruction.
    kinds = ((4 * free[changes] + frame[changes]) * 4 + frame[changes + 1]) * 2 + perfect[changes]
    for kind in np.unique(kinds):
        first = (together := changes[kinds == kind])[0]
        name = tagged(basis_change(*(LETTERS[i] for i in frame[first : first + 2])), perfect[first])
        layers[int(free[first])].gates[name].append(qubit[together].tolist())


class _FlowsByRole(NamedTuple):
    """A fragment's flows by what they do to a detector, with their places in its list."""

    opening: list[Flow]
    passing: list[Flow]
    annotating: dict[int, list[tuple[int, Flow]]]  # By layer; those of observables too.
    observed: list[Flow]

    @staticmethod
    def of(fragment: Fragment) -> "_FlowsByRole":
        found = _FlowsByRole([], [], defaultdict(list), [])
        for index, flow in enumerate(fragment.flows):
            if flow.observable is not None:
                found.observed.append(flow)
                if flow.results or flow.is_probe:
                    found.annotating[flow.layer].append((index, flow))
            elif not flow.after:
                found.annotating[flow.layer].append((index, flow))
            else:
                (found.passing if flow.before else found.opening).append(flow)
        return found


def _followed(observables: dict[int, str], fragment: Fragment, flows: list[Flow]) -> dict[int, str]:
    """The operator of each observable after a fragment."""
    left = dict(observables)
    for flow in flows:
        if left.pop(flow.observable or 0, "") != flow.before:
            raise ValueError(f"Observable {flow.observable} is not {flow.before or 'new'} here.")
    for observable, operator in left.items():
        if fragment.qubits and not fragment.qubits.isdisjoint(qubits_in(operator)):
            raise ValueError(f"A fragment acts on observable {observable} with no flow for it.")
    return left | {flow.observable or 0: flow.after for flow in flows if flow.after}


def _join_flows(copies: Sequence[Copy], layers: dict[int, _Layer]) -> None:
    chains: dict[str, _Chain] = {}  # The open ones, by the operator that they end in.
    observables: dict[int, str] = {}
    by_role = cache(_FlowsByRole.of)
    for copy in copies:
        fragment, flows = copy.fragment, by_role(copy.fragment)
        observables = _followed(observables, fragment, flows.observed)
        for layer, annotating in flows.annotating.items():
            closed = [
                (index, ((copy, flow.results), *earlier))
                for index, flow in annotating
                if (earlier := chains.get(flow.before) if flow.before and flow.place else ())
                is not None
            ]
            layers[copy.start + layer].annotations.append((copy, closed))
        leaving: dict[str, _Chain] = {f.after: ((copy, f.results),) for f in flows.opening}
        for flow in flows.passing:
            if all(operator in chains for operator in (flow.before, *flow.also)):
                joined = itertools.chain(*(chains[each] for each in (flow.before, *flow.also)))
                leaving[flow.after] = (copy, flow.results), *joined
        for operator in chains.keys() - leaving.keys() if copy is not copies[-1] else ():
            if not fragment.qubits or fragment.qubits.isdisjoint(qubits_in(operator)):
                leaving[operator] = chains[operator]
        chains = leaving
    if observables:
        raise ValueError(f"Observable {min(observables)} is never read.")


class _Writer:
    def __init__(self) -> None:
        self.count = 0  # Of the results so far.
        self._heads = cache(_heads)

    def _results(self, parts: list[tuple[Copy, list[int]]]) -> str:
        chosen = [(copy.step, index, copy) for copy, indices in parts for index in indices]
        if len(parts) > 1:
            chosen.sort(key=_BY_STEP_AND_PLACE)
        for record, (_, index, copy) in enumerate(chosen, self.count):
            copy.records[index] = record
        self.count += len(chosen)
        return " ".join([copy.fragment.measurements[index][2] for _, index, copy in chosen])

    def _annotations(self, parts: list[tuple[Copy, list[tuple[int, _Chain]]]], time: int) -> str:
        chosen, count = [], self.count
        for copy, closed in parts:
            heads = self._heads(copy.fragment, copy.time - time)
            chosen += [(copy.step, index, heads[index], chain) for index, chain in closed]
        if len(parts) > 1:
            chosen.sort(key=_BY_STEP_AND_PLACE)
        # Filling one template is several times as fast as writing each line.
        offsets, template = list[int](), []
        for _, _, head, chain in chosen:
            known = len(offsets)
            for copy, results in chain:
                for index in results:
                    offsets.append(copy.records[index] - count)
            template.append(head + " rec[%d]" * (len(offsets) - known))
        return "\n".join(template) % tuple(offsets)

    def lines(self, layer: _Layer, time: int, is_last: bool) -> Iterator[str]:
        """`time` is the shift of the coordinates so far."""
        for name, parts in sorted(layer.gates.items()):
            qubits = [*itertools.chain(*parts)]
            if len(parts) > 1 and stim.gate_data(name.split("[")[0]).is_two_qubit_gate:
                pairs = sorted(zip(qubits[::2], qubits[1::2], strict=True), key=max)
                qubits = [*itertools.chain(*pairs)]
            yield name + " %d" * len(qubits) % tuple(qubits)
        for name, measured in sorted(layer.results.items()):
            yield f"{name} {self._results(measured)}"
        yield self._annotations(layer.annotations, time)
        if (layer.gates or layer.results) and not is_last:
            yield "TICK"


def _heads(fragment: Fragment, time: int) -> list[str]:
    """For each flow, its line up to the results."""
    heads = []
    for before, after, _, _, place, observable, is_probe, _ in fragment.flows:
        if observable is not None:
            probed = (before or after).replace("*", " ") if is_probe else ""
            heads.append(f"OBSERVABLE_INCLUDE({observable}) {probed}")
        elif after:
            heads.append("")
        else:
            later = "".join([f", {value}" for value in place[2:]]) if len(place) > 2 else ""
            heads.append(f"DETECTOR({place[0]}, {place[1]}, {time}{later})")
    return heads


def compile_circuit(steps: Steps, places: Sequence[Place]) -> stim.Circuit:
    """`places` gives the coordinates of the first qubits."""
    copies, stretches = laid_out(steps)
    layers: dict[int, _Layer] = defaultdict(_Layer)
    for copy in copies:
        for (layer, name), qubits in copy.fragment.gates.items():
            layers[copy.start + layer].gates[name].append(qubits)
        for (layer, name), indices in copy.fragment.results.items():
            layers[copy.start + layer].results[name].append((copy, indices))
    _add_basis_changes(copies, layers)
    _join_flows(copies, layers)

    writer, waiting, texts = _Writer(), sorted(layers, reverse=True), []
    for stretch in stretches:
        lines, count = list[str](), writer.count
        while waiting and (waiting[-1] < stretch.stop or stretch is stretches[-1]):
            lines += filter(None, writer.lines(layers[waiting.pop()], stretch.time, not waiting))
        if stretch.rounds:
            lines.append(f"SHIFT_COORDS(0, 0, {stretch.rounds})")
        texts.append(("\n".join(lines), stretch.times))
        if unwritten := (stretch.times - 1) * (writer.count - count):
            # What looks back from here on sees the last of the passes that this one stands for.
            writer.count += unwritten
            for copy in (copy for copy in copies if copy.step == stretch.step):
                copy.records = [record + unwritten for record in copy.records]

    lines = [f"QUBIT_COORDS({at[0]}, {at[1]}) {qubit}" for qubit, at in enumerate(places)]
    for text, alike in itertools.groupby(texts, key=lambda pair: pair[0]):
        times = sum(times for _, times in alike)
        lines.append(f"REPEAT {times} {{\n{text}\n}}" if times > 1 and text else text)
    return stim.Circuit("\n".join(lines))
