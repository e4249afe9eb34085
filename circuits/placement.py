"""Laying fragments end to end. A long repetition gets only enough copies for one to be steady."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from homqec.circuits.fragments.fragment import Fragment


class Repeat(NamedTuple):
    fragments: Sequence[Fragment]
    times: int


Steps: TypeAlias = list[Fragment | Repeat]


@dataclass(eq=False)
class Copy:
    """A fragment at its place in the circuit."""

    fragment: Fragment
    step: int
    start: int  # Its layer 0.
    time: int  # Its detectors' third coordinate.
    records: list[int]  # The number of each of its results in the circuit, once that is written.


class Stretch(NamedTuple):
    """The layers from one step, or one pass of a repeated step, to the next."""

    step: int
    stop: int
    time: int
    rounds: int
    times: int  # How many passes it stands for.


def _overhang(fragments: Iterable[Fragment], backwards: bool = False) -> int:
    """How many layers they reach past the last one's end; or, from last to first, its start."""
    reach = 0
    for fragment in fragments:
        first, stop = fragment.extent or (0, 0)
        reach = max(reach - fragment.duration, -first if backwards else stop - fragment.duration, 0)
    return reach


def _passes(steps: Sequence[Repeat], number: int) -> list[int]:
    """How many passes of a step each written one stands for.

    A pass is steady if only the step's own copies reach it, and only theirs are the results that
    its detectors count back over. The last one never is: its basis changes depend on what follows.
    """
    body, times = steps[number]
    earlier = [fragment for step in steps[:number] for fragment in step.fragments]
    later = [fragment for step in steps[number + 1 :] for fragment in step.fragments]
    duration = max(1, sum(fragment.duration for fragment in body))
    reaches = (
        *(_overhang(fragments) for fragments in (earlier, body)),
        *(_overhang(reversed(fragments), backwards=True) for fragments in (body, later)),
    )
    entered, ahead, back, left = (math.ceil(reach / duration) for reach in reaches)
    has_late_results = any(layer >= f.duration for f in earlier for layer, _ in f.results)
    head = max(entered, 2 * ahead + back + 1) + entered * has_late_results
    tail = max(left, 1) + back
    # A detector that changes on its way through a pass may take any number of passes to close.
    if times <= head + tail + 1 or any(
        flow.before and flow.after and (flow.before != flow.after or flow.results)
        for fragment in body
        for flow in fragment.flows
        if flow.observable is None
    ):
        return [1] * times
    return [1] * head + [times - head - tail] + [1] * tail


def laid_out(steps: Steps) -> tuple[list[Copy], list[Stretch]]:
    repeats = [step if isinstance(step, Repeat) else Repeat([step], 1) for step in steps]
    copies, stretches, start, time = [], [], 0, 0
    for number, step in enumerate(repeats):
        for times in _passes(repeats, number) if step.times > 1 else [1] * step.times:
            began = time
            for fragment in step.fragments:
                copies.append(Copy(fragment, number, start, time, [0] * len(fragment.measurements)))
                start, time = start + fragment.duration, time + fragment.rounds
            stretches.append(Stretch(number, start, began, time - began, times))
    return copies, stretches
