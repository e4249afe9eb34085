"""Erasures, and the detectors that announce them."""

import itertools

import stim

from homqec.algebra.heralds import HERALD
from homqec.noise.layers import instructions
from homqec.noise.text import channel, line, repeated

_PAIRS = list(itertools.product("IXYZ", repeat=2))


def erased_qubits(rate: float, targets: str) -> list[str]:
    return channel(f"HERALDED_ERASE[{HERALD}]", [rate], targets)


def erased_pairs(rate: float, targets: str, spare: int) -> list[str]:
    """Stim has no such channel: sixteen exclusive cases each also flip a spare qubit."""
    qubits, lines = targets.split(), []
    for pair in zip(qubits[::2], qubits[1::2], strict=True) if rate else ():
        for case, letters in enumerate(_PAIRS):
            flips = [
                f"{own}{qubit}" for own, qubit in zip(letters, pair, strict=True) if own != "I"
            ]
            name, given = "ELSE_CORRELATED_ERROR" if case else "E", rate / (16 - case * rate)
            lines += channel(name, [given], " ".join([f"X{spare}", *flips]))
        lines.append(f"MR[{HERALD}] {spare}")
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
            if item.tag == HERALD and count:
                lines += [text, *(f"DETECTOR[{HERALD}] rec[{i}]" for i in range(-count, 0))]
            else:
                head, *targets = text.split("rec[")
                splits = (target.partition("]") for target in targets)
                moved = (f"{self._places[int(i)] - self._total}]{rest}" for i, _, rest in splits)
                lines.append("rec[".join([head, *moved]))
                self._places += range(self._total, self._total + count)
            self._total += count
        return lines

    def _repeat(self, block: stim.CircuitRepeatBlock) -> list[str]:
        """Passes are all alike once nothing looks back to before the block."""
        body, before, settled = block.body_copy(), len(self._places), False
        passes: list[list[str]] = []
        while len(passes) < block.repeat_count and not settled:
            settled = len(self._places) - before >= self._reach
            passes.append(self.lines(body))
        differing = list(itertools.takewhile(passes[-1].__ne__, passes))
        loop = repeated(block.tag, block.repeat_count - len(differing), passes[-1])
        return [*itertools.chain(*differing), *loop]


def with_herald_detectors(lines: list[str]) -> list[str]:
    """`lines` refer to results as if there were no heralds."""
    circuit = stim.Circuit("\n".join(lines))
    targets = (t for item in instructions(circuit) for t in item.targets_copy())
    reach = max((-t.value for t in targets if t.is_measurement_record_target), default=0)
    return _Records(reach).lines(circuit)
