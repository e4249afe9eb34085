"""Points gathered into curves, and curves into the groups that thresholds are taken from."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from homqec.core.jit import Array
from homqec.experiments.analysis.measurements import Measurement, Rates, column
from homqec.experiments.analysis.rates import Counts
from homqec.experiments.plan.labels import FROM_FILE, Label


@dataclass(frozen=True)
class Series:
    """The points of one code under one decoder, by rising p."""

    points: tuple[Measurement, ...]

    @property
    def key(self) -> str:
        return self.points[-1].curve

    @property
    def label(self) -> Label:
        return self.points[-1].label

    @property
    def decoder(self) -> str:
        return self.points[-1].total.decoder

    @property
    def size(self) -> float:
        """The distance, or 0 if it is not known."""
        return self.label.d or 0

    @property
    def name(self) -> str:
        label = self.label
        if None in (label.n, label.k, label.d) or label.noise == FROM_FILE:
            return self.key
        return (
            f"[[{label.n},{label.k},{label.d if label.exact else f'{label.d_lower}..{label.d}'}]]"
        )

    @cached_property
    def p(self) -> Array:
        return column(point.label.p for point in self.points)

    @cached_property
    def errors(self) -> Array:
        return column(point.total.errors for point in self.points)

    @cached_property
    def rates(self) -> Rates:
        return Rates.of(self.points)

    @cached_property
    def counts(self) -> Counts:
        """Of the points with a positive p."""
        kept = column(point.total.shots - point.total.discards for point in self.points)
        return Counts(self.p, kept, self.errors).where(self.p > 0)


@dataclass(frozen=True)
class Group:
    """The curves that one threshold is taken from, smallest code first."""

    key: str
    curves: tuple[Series, ...]

    @property
    def label(self) -> Label:
        return self.curves[0].label

    @property
    def decoder(self) -> str:
        """Several, joined by " + ", where `auto` chose differently for different codes."""
        return " + ".join(dict.fromkeys(curve.decoder for curve in self.curves))


def _by(
    key: Callable[[Measurement], str], points: Iterable[Measurement]
) -> list[list[Measurement]]:
    gathered = defaultdict(list)
    for point in points:
        gathered[key(point)].append(point)
    return list(gathered.values())


def _experiments(points: Iterable[Measurement]) -> Iterator[list[Measurement]]:
    """Where releases whose `auto` differed have sampled one code, each decoder stands apart."""
    for group in _by(lambda point: point.group, points):
        used = {(point.curve, point.total.decoder) for point in group if point.label.p != 0}
        if len(used) > len({curve for curve, _ in used}):
            yield from _by(lambda point: point.total.decoder, group)
        else:
            yield group


def _strength(point: Measurement) -> float:
    return math.inf if point.label.p is None else point.label.p


def groups(points: Iterable[Measurement]) -> Iterator[Group]:
    for group in _experiments(p for p in points if p.total.shots > p.total.discards):
        latest = {(point.curve, point.label.p): point for point in group}
        if repeated := len(group) - len(latest):
            warnings.warn(
                f"In {group[0].label.sweep!r}, {repeated} point(s) were sampled again with "
                "another circuit or strong_id. Only the latest of each is analysed.",
                stacklevel=2,
            )
        by_curve = _by(lambda point: point.curve, sorted(latest.values(), key=_strength))
        curves = [Series(tuple(own)) for own in by_curve]
        curves.sort(key=lambda curve: (curve.size, curve.label.n or 0, curve.key))
        yield Group(group[0].group, tuple(curves))
