"""Erasures, and the detectors that announce them."""

import itertools
import re

import stim

from homqec.core.errors import InputError
from homqec.noise.layers import instructions
from homqec.noise.text import channel, line, repeated, targets_of

HERALD = "herald"  # A tag for people who read the circuit. Decoders take no notice of it.
# Until they have their detectors, this tells the model's heralds from any of the circuit's own.
_NEW = "herald that homqec is adding"
_RECORD = re.compile(r"rec\[(-\d+)\]")
_PAIRS = list(itertools.product("IXYZ", repeat=2))


def erased_qubits(rate: float, targets: str) -> list[str]:
    return channel(f"HERALDED_ERASE[{_NEW}]", [rate], targets)


def erased_pairs(rate: float, targets: str, spare: int) -> list[str]:
    """Stim has no such channel: sixteen exclusive cases each also flip a spare qubit."""
    qubits, lines = targets.split(), []
    for pair in zip(qubits[::2], qubits[1::2], strict=True) if rate else ():
        for case, letters in enumerate(_PAIRS):
            flips = [
                f"{letter}{qubit}"
                for letter, qubit in zip(letters, pair, strict=True)
                if letter != "I"
            ]
            name, given = "ELSE_CORRELATED_ERROR" if case else "E", rate / (16 - case * rate)
            lines += channel(name, [given], " ".join([f"X{spare}", *flips]))
        lines.append(f"MR[{_NEW}] {spare}")
    return lines


class _Records:
    """Where the circuit's own results lie among the heralds that were put between them."""

    def __init__(self, reach: int) -> None:
        self._reach, self._total = reach, 0
        self._places: list[int] = []

    def lines(self, circuit: stim.Circuit) -> list[str]:
        lines = []
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                lines += self._repeat(item)
                continue
            count, text = item.num_measurements, line(item)
            if item.tag == _NEW:
                lines.append(text.replace(_NEW, HERALD))
                lines += [f"DETECTOR[{HERALD}] rec[{i}]" for i in range(-count, 0)]
            else:
                targets = targets_of(item)
                lines.append(text.removesuffix(targets) + _RECORD.sub(self._moved, targets))
                self._places += range(self._total, self._total + count)
            self._total += count
        return lines

    def _moved(self, record: re.Match[str]) -> str:
        if -int(record[1]) > len(self._places):
            raise InputError(f"The circuit looks back to {record[0]}, before its first result.")
        return f"rec[{self._places[int(record[1])] - self._total}]"

    def _repeat(self, block: stim.CircuitRepeatBlock) -> list[str]:
        """Passes are all alike once nothing looks back to before the block."""
        body, before, settled = block.body_copy(), len(self._places), False
        passes: list[list[str]] = []
        while len(passes) < block.repeat_count and not settled:
            settled = len(self._places) - before >= self._reach
            passes.append(self.lines(body))
        differing = list(itertools.dropwhile(passes[-1].__eq__, reversed(passes)))[::-1]
        loop = repeated(block.tag, block.repeat_count - len(differing), passes[-1])
        return [*itertools.chain(*differing), *loop]


def with_herald_detectors(lines: list[str]) -> list[str]:
    """`lines` refer to results as if there were no heralds."""
    circuit = stim.Circuit("\n".join(lines))
    targets = (t for item in instructions(circuit) for t in item.targets_copy())
    reach = max((-t.value for t in targets if t.is_measurement_record_target), default=0)
    return _Records(reach).lines(circuit)


def own_detectors(noisy: stim.Circuit) -> list[int]:
    """Where the detectors of a circuit without heralds are, among those of a noise model."""
    detectors = (item for item in noisy.flattened() if item.name == "DETECTOR")
    return [place for place, item in enumerate(detectors) if item.tag != HERALD]
