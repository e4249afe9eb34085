"""Joining fragments into a Stim circuit: the only writer of detectors, observables and loops.

1. Fragments are laid end to end. Of a repeated one, enough copies for one to be steady.
2. A data qubit gets a basis change between any two uses that need different frames.
3. Each flow is joined to the open one that ends in the operator that it starts from. A chain that
   closes is a detector. One that finds no partner, or that a fragment disturbs, is none.
4. The layers are written in a stretch for each copy, and equal stretches become a REPEAT block.

Within a layer, targets, results and detectors come in the order of the steps and then in that of a
fragment's own lists. An empty layer takes no time.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
import stim

from homqec.algebra.paulis import LETTERS
from homqec.circuits.fragments.fragment import (
    Flow,
    Fragment,
    Place,
    delayed,
    listed,
    qubits_in,
    tagged,
)

_ONTO_Z = {"X": "H", "Y": "C_XYZ", "Z": "I"}  # The gate that maps each letter to Z.


class Repeat(NamedTuple):
    fragments: Sequence[Fragment]
    times: int


Steps: TypeAlias = list[Fragment | Repeat]


@dataclass(eq=False)
class _Copy:
    """A fragment at its place in the circuit."""

    fragment: Fragment
    step: int
    start: int  # Its layer 0.
    time: int  # Its detectors' third coordinate.
    records: list[int]  # The number of each of its results in the circuit, once that is written.


class _Stretch(NamedTuple):
    """The layers from one step, or one pass of a repeated step, to the next."""

    step: int
    stop: int
    time: int
    rounds: int
    times: int  # How many passes it stands for.


_Results: TypeAlias = tuple[tuple[_Copy, Sequence[int]], ...]


@dataclass
class _Layer:
    # By whether it measures and by name, the copies with their operations' places.
    operations: dict[tuple[bool, str], list[tuple[_Copy, list[int]]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    basis_changes: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    # A step, a place among its flows, the flow and its copy, and the results of the whole chain.
    annotations: list[tuple[int, int, Flow, _Copy, _Results]] = field(default_factory=list)


def _passes(step: Repeat, fragments: Sequence[Fragment]) -> list[int]:
    """How many passes each written one stands for. Only one that no neighbour reaches, and that
    looks back at no such pass, may stand for several.
    """
    duration = max(1, sum(fragment.duration for fragment in step.fragments))
    back, on = (-(-max(f.overhang[side] for f in fragments) // duration) for side in (0, 1))
    head = on + -(-max(fragment.overhang[1] for fragment in step.fragments) // duration) + 1
    # A detector that changes on its way through a pass may take any number of passes to close.
    is_steady = not any(
        flow.before and flow.after and (flow.before != flow.after or flow.results)
        for fragment in step.fragments
        for flow in fragment.flows
        if flow.observable is None
    )
    times = step.times - head - back - 1
    return [1] * head + [times] + [1] * (back + 1) if is_steady and times > 1 else [1] * step.times


def _laid_out(steps: Sequence[Fragment | Repeat]) -> tuple[list[_Copy], list[_Stretch]]:
    repeats = [step if isinstance(step, Repeat) else Repeat([step], 1) for step in steps]
    fragments = [fragment for step in repeats for fragment in step.fragments]
    copies, stretches, start, time = [], [], 0, 0
    for number, step in enumerate(repeats):
        for times in _passes(step, fragments) if step.times > 1 else [1] * step.times:
            began = time
            for fragment in step.fragments:
                copies.append(
                    _Copy(fragment, number, start, time, [0] * len(fragment.measurements))
                )
                start, time = start + fragment.duration, time + fragment.rounds
            stretches.append(_Stretch(number, start, began, time - began, times))
    return copies, stretches


@cache
def basis_change(old: str, new: str) -> str:
    """The one gate that takes a qubit from one frame to another."""
    undone, done = (stim.Tableau.from_named_gate(_ONTO_Z[letter]) for letter in (old, new))
    wanted = undone.inverse().then(done)
    gates = (g for g in stim.gate_data().values() if g.is_unitary and g.is_single_qubit_gate)
    return str(next(gate.name for gate in gates if gate.tableau == wanted))


def _add_basis_changes(copies: Sequence[_Copy], layers: dict[int, _Layer]) -> None:
    uses = np.vstack([delayed(copy.fragment.frames, copy.start) for copy in copies])
    qubit, _, frame, free, perfect = uses[np.lexsort((uses[:, 1], uses[:, 0]))].T
    changes = np.flatnonzero((np.diff(qubit) == 0) & (np.diff(frame) != 0))
    # Equal for the changes that make one instruction.
    kinds = ((4 * free[changes] + frame[changes]) * 4 + frame[changes + 1]) * 2 + perfect[changes]
    for kind in np.unique(kinds):
        first = (together := changes[kinds == kind])[0]
        name = tagged(basis_change(*(LETTERS[i] for i in frame[first : first + 2])), perfect[first])
        layers[int(free[first])].basis_changes[name] += qubit[together].tolist()


def _join_flows(copies: Sequence[_Copy], layers: dict[int, _Layer]) -> None:
    detectors: dict[str, list[_Results]] = {}  # The open chains, by the operator that they end in.
    observables: dict[int, str] = {}
    for copy in copies:
        fragment, leaving, followed = copy.fragment, defaultdict(list), {}
        for index, flow in enumerate(fragment.flows):
            before, after, results, layer, _, observable, is_probe = flow
            chain: _Results = ((copy, results),)
            if observable is not None:
                if observables.pop(observable, "") != before:
                    raise ValueError(f"Observable {observable} is not {before or 'new'} here.")
                if after:
                    followed[observable] = after
                if not (results or is_probe):
                    continue
            else:
                if before:
                    if not (waiting := detectors.get(before)):
                        continue
                    chain += waiting.pop(0)  # A check that is listed twice has two chains.
                if after:
                    leaving[after].append(chain)
                    continue
            layers[copy.start + layer].annotations.append((copy.step, index, flow, copy, chain))
        for operator, chains in detectors.items():
            if chains and fragment.qubits.isdisjoint(qubits_in(operator)):
                leaving[operator] += chains
        for observable, operator in observables.items():
            if not fragment.qubits.isdisjoint(qubits_in(operator)):
                raise ValueError(f"A fragment acts on observable {observable} with no flow for it.")
        detectors, observables = leaving, observables | followed
    if observables:
        raise ValueError(f"Observable {min(observables)} is never read.")


class _Writer:
    def __init__(self) -> None:
        self.count = 0  # Of the results so far.

    def _instruction(self, measures: bool, parts: list[tuple[_Copy, list[int]]]) -> str:
        """The targets of one instruction."""
        chosen = [(copy, index) for copy, indices in parts for index in indices]
        if len(parts) > 1:
            chosen.sort(key=lambda pair: (pair[0].step, pair[1]))
        if not measures:
            return " ".join([copy.fragment.gates[index][2] for copy, index in chosen])
        for record, (copy, index) in enumerate(chosen, self.count):
            copy.records[index] = record
        self.count += len(chosen)
        return " ".join([copy.fragment.measurements[index][2] for copy, index in chosen])

    def _annotation(self, flow: Flow, time: int, chain: _Results) -> str:
        count = self.count
        targets = [f"rec[{copy.records[i] - count}]" for copy, results in chain for i in results]
        if flow.observable is None:
            x, y, *rest = flow.place
            return f"DETECTOR({', '.join(map(str, [x, y, time, *rest]))}) {' '.join(targets)}"
        targets += (flow.before or flow.after).split("*") if flow.is_probe else []
        return f"OBSERVABLE_INCLUDE({flow.observable}) {' '.join(targets)}"

    def lines(self, layer: _Layer, time: int, is_last: bool) -> Iterator[str]:
        """`time` is the shift of the coordinates so far."""
        for name, qubits in sorted(layer.basis_changes.items()):
            yield f"{name} {listed(qubits)}"
        for (measures, name), parts in sorted(layer.operations.items()):
            yield f"{name} {self._instruction(measures, parts)}"
        for _, _, flow, copy, chain in sorted(layer.annotations, key=lambda entry: entry[:2]):
            yield self._annotation(flow, copy.time - time, chain)
        if (layer.operations or layer.basis_changes) and not is_last:
            yield "TICK"


def compile_circuit(steps: Sequence[Fragment | Repeat], places: Sequence[Place]) -> stim.Circuit:
    """`places` gives the coordinates of the first qubits."""
    copies, stretches = _laid_out(steps)
    layers: dict[int, _Layer] = defaultdict(_Layer)
    for copy in copies:
        for (layer, name, measures), indices in copy.fragment.instructions.items():
            layers[copy.start + layer].operations[measures, name].append((copy, indices))
    _add_basis_changes(copies, layers)
    _join_flows(copies, layers)

    writer, waiting, texts = _Writer(), sorted(layers, reverse=True), []
    for stretch in stretches:
        lines, count = list[str](), writer.count
        while waiting and (waiting[-1] < stretch.stop or stretch is stretches[-1]):
            lines += writer.lines(layers[waiting.pop()], stretch.time, is_last=not waiting)
        if stretch.rounds:
            lines.append(f"SHIFT_COORDS(0, 0, {stretch.rounds})")
        texts.append(("\n".join(lines), stretch.times))
        if unwritten := (stretch.times - 1) * (writer.count - count):
            # What looks back from here on sees the last of the passes that this one stands for.
            writer.count += unwritten
            for copy in (copy for copy in copies if copy.step == stretch.step):
                copy.records = [record + unwritten for record in copy.records]

    lines = [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y, *_) in enumerate(places)]
    for text, alike in itertools.groupby(texts, key=lambda pair: pair[0]):
        times = sum(times for _, times in alike)
        lines.append(f"REPEAT {times} {{\n{text}\n}}" if times > 1 and text else text)
    return stim.Circuit("\n".join(lines))
