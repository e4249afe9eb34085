"""Putting fragments of different timetables one after another, as closely as their qubits allow."""

from collections.abc import Iterator, Sequence

from homqec.algebra.paulis import LETTERS
from homqec.circuits.fragments.fragment import Fragment, qubits_in, tagged
from homqec.circuits.placement import Repeat, Steps

_LONG_AGO = -(10**9)


def _uses(fragment: Fragment) -> Iterator[tuple[int, int]]:
    """Each qubit with each layer in which it is busy."""
    for (layer, name), qubits in fragment.gates.items():
        yield from ((qubit, layer) for qubit in qubits if name != tagged("I", perfect=True))
    for layer, _, targets in fragment.measurements:
        yield from ((qubit, layer) for qubit in qubits_in(targets))


class Seams:
    """A list of steps. Its layers count from the end of the last one."""

    def __init__(self) -> None:
        self.steps: Steps = []
        self._end, self._last_result = 0, _LONG_AGO
        self._busy: dict[int, int] = {}  # Each qubit's last layer.
        self._frames: dict[int, tuple[str, int]] = {}  # Its last one, and the layer of its change.

    def ready(self, qubit: int, frame: str | None = None) -> int:
        """The first layer in which it is free, and in that frame."""
        last, change = self._frames.get(qubit, (frame, _LONG_AGO))
        busy = max(
            self._busy.get(qubit, _LONG_AGO), change if frame not in (None, last) else _LONG_AGO
        )
        return busy + 1 - self._end

    def add(self, fragments: Sequence[Fragment], times: int = 1) -> None:
        """With no wait, for fragments that were made to follow the last."""
        if not times:
            return
        self.steps.append(Repeat(fragments, times))
        self._end += (times - 1) * sum(fragment.duration for fragment in fragments)
        for fragment in fragments:
            for qubit, layer in _uses(fragment):
                self._busy[qubit] = max(self._busy.get(qubit, _LONG_AGO), self._end + layer)
            for qubit, _, frame, free, _ in sorted(fragment.frames.tolist()):
                self._frames[qubit] = LETTERS[frame], self._end + free
            results = (self._end + layer for layer, _ in fragment.results)
            self._last_result = max(results, default=self._last_result)
            self._end += fragment.duration

    def wait_for(
        self, fragments: Sequence[Fragment], for_results: bool = True, at_least: int | None = None
    ) -> None:
        """Until each qubit is done before these need it. The wait may be negative.

        `for_results` is for detectors that use the last fragment's results of other qubits.
        """
        waits, start = [] if at_least is None else [at_least], 0
        for fragment in fragments:
            needs: list[tuple[int, int, str | None]] = [(*use, None) for use in _uses(fragment)]
            needs += [(q, layer, LETTERS[f]) for q, layer, f, *_ in fragment.frames.tolist()]
            late = [self.ready(qubit, frame) - layer for qubit, layer, frame in needs]
            late += [self._last_result - self._end - t for t, _ in fragment.results if for_results]
            waits.append(max(late, default=_LONG_AGO) - start)
            start += fragment.duration
        self.add([Fragment(max(waits))])
