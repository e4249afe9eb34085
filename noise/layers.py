"""Walking a circuit layer by layer, with one result however it is folded into REPEAT blocks.

A layer ends at a TICK, or just before a gate on a qubit that it has already used. It may run into a
block or out of one, so the first passes through a block are written out where they differ.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import stim

from homqec.circuits.tags import NOISELESS
from homqec.noise.products import joined
from homqec.noise.text import ANNOTATIONS, is_channel, line, repeated, targets_of


@dataclass(frozen=True)
class Layer:
    busy: frozenset[int] = frozenset()  # Under a noisy operation.
    spared: frozenset[int] = frozenset()  # Under a noiseless one, which takes no time.
    # Of the busy ones, those under each kind of operation.
    paired: frozenset[int] = frozenset()
    measured: frozenset[int] = frozenset()
    reset: frozenset[int] = frozenset()

    @property
    def collapsed(self) -> frozenset[int]:
        return self.measured | self.reset

    def with_gates(self, name: str, qubits: frozenset[int]) -> "Layer":
        gate = stim.gate_data(name)
        kinds = (
            (self.paired, _is_pair_gate(name)),
            (self.measured, gate.produces_measurements),
            (self.reset, gate.is_reset),
        )
        joined = (known | qubits if is_such else known for known, is_such in kinds)
        return Layer(self.busy | qubits, self.spared, *joined)


def _is_pair_gate(name: str) -> bool:
    gate = stim.gate_data(name)
    return bool(gate.is_two_qubit_gate and gate.is_unitary)


def _qubits(item: stim.CircuitInstruction) -> list[int]:
    """From its text, which is many times quicker to read than Stim's targets."""
    return list(map(int, re.sub(r"\w+\[.*?\]|[^\d ]", " ", targets_of(item)).split()))


def instructions(circuit: stim.Circuit) -> Iterator[stim.CircuitInstruction]:
    """Those of a block once."""
    for item in circuit:
        is_block = isinstance(item, stim.CircuitRepeatBlock)
        yield from instructions(item.body_copy()) if is_block else [item]


def is_operation(item: stim.CircuitInstruction) -> bool:
    return (name := item.name) != "TICK" and name not in ANNOTATIONS and not is_channel(item)


def _has_controls(item: stim.CircuitInstruction) -> bool:
    return "[" in targets_of(item)


def is_classical(item: stim.CircuitInstruction) -> bool:
    """Whether it is only Paulis that a result or a sweep bit controls, which software applies."""
    pairs = item.target_groups() if _has_controls(item) else [[]]
    return all(any(target.qubit_value is None for target in pair) for pair in pairs)


def used_qubits(circuit: stim.Circuit) -> frozenset[int]:
    operations = filter(is_operation, instructions(circuit))
    return frozenset().union(*map(_qubits, operations))


@dataclass
class Walk:
    """`noisy` gives the lines for gates on distinct qubits, and `closing` for a layer's end."""

    noisy: Callable[[stim.CircuitInstruction], list[str]]
    closing: Callable[[Layer], list[str]]
    marks_splits: bool
    parallel_gates: int | None = None
    blocks_end_layers: bool = False
    has_split: bool = False

    def lines(self, circuit: stim.Circuit) -> list[str]:
        lines, layer = self._block(circuit, Layer())
        return lines + self.closing(layer)

    def _block(self, circuit: stim.Circuit, layer: Layer) -> tuple[list[str], Layer]:
        lines: list[str] = []
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                more, layer = self._repeat(item, layer)
            elif item.name == "TICK":
                more, layer = [*self.closing(layer), str(item)], Layer()
            elif not is_operation(item):
                more = [line(item)]
            elif item.tag == NOISELESS:
                spared = layer.spared.union(_qubits(item))
                more, layer = [line(item)], replace(layer, spared=spared)
            else:
                more, layer = self._operation(item, layer)
            lines += more
        return lines, layer

    def _operation(self, item: stim.CircuitInstruction, layer: Layer) -> tuple[list[str], Layer]:
        lines, busy, used = list[str](), set(layer.busy), frozenset(listed := _qubits(item))
        room = 2 * ((_is_pair_gate(item.name) and self.parallel_gates) or math.inf)  # In qubits.
        is_plain = len(used) == len(listed) > 0 and not _has_controls(item)
        if is_plain and busy.isdisjoint(used) and len(layer.paired) + len(used) <= room:
            return self.noisy(item), layer.with_gates(item.name, used)
        run: list[list[stim.GateTarget]] = []  # Gates on distinct qubits, not yet written.

        def piece(groups: list[list[stim.GateTarget]]) -> stim.CircuitInstruction:
            targets = joined(groups, item.name)
            return stim.CircuitInstruction(item.name, targets, item.gate_args_copy(), tag=item.tag)

        def end_run() -> Layer:
            if not run:
                return layer
            lines.extend(self.noisy(piece(run)))
            run.clear()
            return layer.with_gates(item.name, frozenset(busy - layer.busy))

        for group in item.target_groups():
            qubits = [target.qubit_value for target in group]
            if None in qubits:
                layer = end_run()
                lines.append(str(piece([group])))
                continue
            if not busy.isdisjoint(qubits):
                lines.extend(self.closing(end_run()))
                if self.marks_splits:
                    lines.append("TICK")
                layer, busy, self.has_split = Layer(), set(), True
            elif len(layer.paired) + 2 * len(run) >= room:
                lines += [*self.closing(end_run()), "TICK"]
                layer, busy = Layer(spared=layer.spared), set()
            busy.update(qubits)
            run.append(group)
        return lines, end_run()

    def _repeat(self, block: stim.CircuitRepeatBlock, layer: Layer) -> tuple[list[str], Layer]:
        """Pass after pass, until one starts as an earlier one did. From there on they recur."""
        body, count = block.body_copy(), block.repeat_count
        if self.blocks_end_layers:
            loop = repeated(block.tag, count, self.lines(body))
            return [*self.closing(layer), *loop], Layer()
        starts: list[Layer] = []
        passes: list[list[str]] = []
        while layer not in starts and len(passes) < count:
            starts.append(layer)
            lines, layer = self._block(body, layer)
            passes.append(lines)
        if layer not in starts:
            return _joined(passes), layer
        first = starts.index(layer)
        period = len(passes) - first
        layer = starts[first + (count - first) % period]
        while first and passes[first - 1] == passes[first - 1 + period]:
            first -= 1
        cycles, rest = divmod(count - first, period)
        loop = repeated(block.tag, cycles, _joined(passes[first : first + period]))
        return [*_joined(passes[:first]), *loop, *_joined(passes[first : first + rest])], layer


def _joined(passes: list[list[str]]) -> list[str]:
    return [text for lines in passes for text in lines]
