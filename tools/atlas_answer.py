"""The atlas's answer: which code needs the fewest qubits for a target rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from atlas_codes import NOISES, SIDES, Evaluated, P

from homqec.experiments.evaluation.summary import Summary
from homqec.experiments.rare.shared.counts import Failures
from homqec.experiments.store.rare_curves import COUNTED

TARGETS = (1e-6, 1e-9, 1e-12)
ESTIMATED = "estimated"


@dataclass(frozen=True)
class Entry:
    """One code's result. Its rates are in the unit of `evaluate`, at P."""

    step: Evaluated
    summary: Summary

    @property
    def qubits_each(self) -> float:
        """Data and ancilla qubits for each logical one."""
        label = self.summary.label
        assert label.qubits
        assert label.k
        return label.qubits / label.k

    @property
    def qubits_text(self) -> str:
        return f"{self.qubits_each:.1f}" if self.qubits_each < 10 else f"{self.qubits_each:.3g}"

    @property
    def count(self) -> Failures:
        return next(count for count in self.summary.counts if count.label.p == P)

    @cached_property
    def upper_ends(self) -> dict[str, float]:
        """By method. An estimate that failed a check has none, whatever it extrapolates."""
        rate, ends = self.summary.rate, {COUNTED: self.count.as_rate().high}
        if rate.status == "ok" and rate.method != COUNTED:
            ends[ESTIMATED] = rate.high
        return {how: end for how, high in ends.items() if (end := self.summary.in_unit(high))}

    def misses(self, target: float) -> bool:
        lows = self.summary.rate.low, self.count.as_rate().low
        return any((self.summary.in_unit(low) or 0) > target for low in lows)

    def shown_by(self, target: float) -> str | None:
        """The method whose whole interval meets the target, unless the other says it is missed."""
        methods = (how for how, high in self.upper_ends.items() if high <= target)
        return None if self.misses(target) else next(methods, None)


@dataclass(frozen=True)
class Choice:
    """Among the codes of one side."""

    cheapest: Entry | None
    undecided: list[Entry]  # Cheaper still, and shown neither to meet the target nor to miss it.


@dataclass(frozen=True)
class Answer:
    noise: str
    target: float
    choices: list[Choice]  # For each of SIDES.


def memories(entries: Sequence[Entry], noise: str) -> list[Entry]:
    """From the fewest qubits to the most."""
    found = (each for each in entries if each.step.noise == noise and not each.step.measured)
    return sorted(found, key=lambda entry: entry.qubits_each)


def noises(entries: Sequence[Entry]) -> list[str]:
    return [noise for noise in NOISES if memories(entries, noise)]


def _choice(entries: Sequence[Entry], target: float) -> Choice:
    undecided: list[Entry] = []
    for entry in entries:
        if entry.shown_by(target):
            return Choice(entry, undecided)
        if not entry.misses(target):
            undecided.append(entry)
    return Choice(None, undecided)


def answers(entries: Sequence[Entry]) -> Iterator[Answer]:
    for noise in noises(entries):
        sides = [[e for e in memories(entries, noise) if e.step.side == side] for side in SIDES]
        for target in TARGETS:
            yield Answer(noise, target, [_choice(side, target) for side in sides])
