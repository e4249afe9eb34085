"""Walking a circuit layer by layer, with one result however it is folded into REPEAT blocks.

A layer ends at a TICK, or just before a gate on a qubit that it has already used. It may run into a
block or out of one, so the first passes through a block are written out where they differ.
"""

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
    collapsed: frozenset[int] = frozenset()  # Under a noisy measurement or reset.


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
        gate, lines, busy = stim.gate_data(item.name), [], set(layer.busy)
        collapses = gate.is_reset or gate.produces_measurements
        used = frozenset(listed := _qubits(item))
        if len(used) == len(listed) > 0 and busy.isdisjoint(used) and not _has_controls(item):
            collapsed = layer.collapsed | used if collapses else layer.collapsed
            return self.noisy(item), Layer(layer.busy | used, layer.spared, collapsed)
        run: list[list[stim.GateTarget]] = []  # Gates on distinct qubits, not yet written.

        def piece(groups: list[list[stim.GateTarget]]) -> stim.CircuitInstruction:
            targets = joined(groups, item.name)
            return stim.CircuitInstruction(item.name, targets, item.gate_args_copy(), tag=item.tag)

        def end_run() -> Layer:
            if not run:
                return layer
            lines.extend(self.noisy(piece(run)))
            run.clear()
            collapsed = layer.collapsed | (busy - layer.busy) if collapses else layer.collapsed
            return Layer(frozenset(busy), layer.spared, collapsed)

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
            busy.update(qubits)
            run.append(group)
        return lines, end_run()

    def _repeat(self, block: stim.CircuitRepeatBlock, layer: Layer) -> tuple[list[str], Layer]:
        """Pass after pass, until one starts as an earlier one did. From there on they recur."""
        body, count = block.body_copy(), block.repeat_count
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
