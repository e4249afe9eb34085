"""Points gathered into curves, and curves into the groups that thresholds are taken from."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.analysis.families import gathered
from homqec.experiments.analysis.measurements import BY_SWEEP, Measurement, Rates, column
from homqec.experiments.analysis.rates import Counts
from homqec.experiments.analysis.relatives import Relatives, relatives
from homqec.experiments.analysis.sizes import linear_sizes
from homqec.experiments.plan.labels import FROM_FILE, Label
from homqec.experiments.store.batch import Flips, GaveUp
from homqec.experiments.store.gap_counts import GapCounts

_CORRECTED = "are from before their decoder was corrected. Only their replacements are analysed."
_REPEATED = (
    "were sampled again, or their curve was, with another circuit or strong_id. Only the latest "
    "are analysed."
)


@dataclass(frozen=True)
class Series:
    """The points of one code under one decoder, by rising p."""

    points: tuple[Measurement, ...]
    size: float = 0  # The distance or what stands for it, or 0 if it is not known.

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
    def name(self) -> str:
        label = self.label
        if None in (label.n, label.k, label.d) or label.noise == FROM_FILE:
            return self.key
        return label.parameters_text

    def up_to(self, p: float) -> "Series":
        return replace(self, points=tuple(point for point in self.points if _strength(point) <= p))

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

    @cached_property
    def observable_counts(self) -> Counts:
        """Binomial counts with the measured rate for each observable, and with its variance."""
        shots, failures, total, squares = np.array([p.total.flips for p in self.points], float).T
        observables = self.label.observables or 1
        bunch = np.where(failures > 0, squares / np.maximum(total, 1), observables)
        counts = Counts(self.p, shots * observables / bunch, total / bunch)
        return counts.where((self.p > 0) & (shots > 0))


@dataclass(frozen=True)
class Group:
    """The curves that one threshold is taken from, smallest code first."""

    key: str
    curves: tuple[Series, ...]
    omissions: tuple[str, ...] = ()  # A sentence for each kind of stored row that is left out.
    family: str = ""  # Where a sweep holds several families of codes, which one this is.

    @property
    def label(self) -> Label:
        return self.curves[0].label

    @property
    def decoder(self) -> str:
        """Several, joined by " + ", where `auto` chose differently for different codes."""
        return " + ".join(dict.fromkeys(curve.decoder for curve in self.curves))


def _omission(points: Sequence[Measurement], count: int, why: str) -> tuple[str, ...]:
    """Warn of rows that are left out, if any are, and give the same words for the report."""
    if not count:
        return ()
    warnings.warn(f"In {points[0].label.sweep!r}, {count} point(s) {why}", stacklevel=3)
    return (f"{count} point(s) {why}",)


def _corrected(points: list[Measurement]) -> list[Measurement]:
    """Without the rows of a decoder that has been corrected, where the same code has newer ones."""
    newest: dict[tuple[str | None, str], float] = {}
    for point in points:
        label, key = point.label, (point.label.code, point.total.decoder)
        newest[key] = max(newest.get(key, 0), label.decoder_revision)
        if label.replaced_decoder:
            newest[label.code, label.replaced_decoder] = math.inf
    kept = [p for p in points if p.label.decoder_revision == newest[p.label.code, p.total.decoder]]
    gaps = {
        p.label.code: p.label.gap_revision for p in sorted(kept, key=lambda p: p.label.revisions)
    }
    kept = [
        p for p in kept if not p.label.counts_gaps or p.label.gap_revision == gaps[p.label.code]
    ]
    return kept or points


def _has_rivals(points: Sequence[Measurement]) -> bool:
    used = {(point.label.code, point.total.decoder) for point in points if point.label.p != 0}
    return len(used) > len({code for code, _ in used})


def _windowed_kind(point: Measurement) -> str | None:
    """A windowed decoder without its windows, which are settled for each size."""
    kind, found, _ = point.total.decoder.rpartition(", window=")
    return kind if found else None


def _experiments(
    points: Iterable[Measurement],
) -> Iterator[tuple[list[Measurement], tuple[str, ...]]]:
    """Where several decoders that were left to the model sampled one code, each stands apart."""
    for stored in gathered(points, lambda point: point.group):
        group = _corrected(stored)
        omissions = _omission(stored, len(stored) - len(group), _CORRECTED)
        for kind in gathered(group, _windowed_kind) if _has_rivals(group) else [group]:
            for own in gathered(kind, lambda p: p.total.decoder) if _has_rivals(kind) else [kind]:
                yield own, omissions


def _strength(point: Measurement) -> float:
    return math.inf if point.label.p is None else point.label.p


def _added_up(points: list[Measurement]) -> Measurement:
    totals = [point.total for point in points]
    total = replace(
        totals[-1],
        shots=sum(total.shots for total in totals),
        errors=sum(total.errors for total in totals),
        discards=sum(total.discards for total in totals),
        seconds=sum(total.seconds for total in totals),
        decode_seconds=totals[-1].decode_seconds if len(totals) == 1 else None,
        flips=Flips.sum_of(total.flips for total in totals),
        gaps=GapCounts.sum_of(total.gaps for total in totals),
        gave_up=GaveUp.sum_of(total.gave_up for total in totals),
    )
    return replace(points[-1], total=total)


def _is_same_code(one: Label, other: Label) -> bool:
    """Under one schedule. A spec names another code once its file is edited, or read otherwise."""
    is_another = one.rounds_rule and one.circuit_digest != other.circuit_digest
    if is_another or one.schedule_id != other.schedule_id:
        return False
    if not (one.weight and other.weight and one.d and other.d):  # Not codes that were built here.
        return True
    may_agree = max(one.d_lower or 0, other.d_lower or 0) <= min(one.d, other.d)
    return may_agree and (one.n, one.k, one.weight) == (other.n, other.k, other.weight)


def families_among(curves: Sequence[Series]) -> list[Relatives]:
    """Rows that were grouped by their metadata are one family already."""
    if all(curve.points[0].grouping == BY_SWEEP for curve in curves):
        return relatives([curve.label for curve in curves])
    return [Relatives("", list(range(len(curves))), True)]


def _by_family(curves: list[Series]) -> Iterator[tuple[str, list[Series]]]:
    """A sweep's curves stay together, to be compared, unless several thresholds are to be had."""
    families = families_among(curves)
    if sum(family.has_sizes for family in families) < 2:
        yield "", curves
        return
    for own in gathered(families, lambda family: family.has_sizes and family.members[0] + 1):
        members = [curves[index] for family in own for index in family.members]
        yield own[0].name if own[0].has_sizes else "other codes", members


def groups(points: Iterable[Measurement], add_up: bool = False) -> Iterator[Group]:
    """With `add_up`, rows at one size and strength whose metadata differ are added up."""
    for group, omissions in _experiments(p for p in points if p.total.shots > p.total.discards):
        newest = {point.curve: point.label for point in group}
        current = (p for p in group if _is_same_code(p.label, newest[p.curve]))
        latest = {
            (p.curve, p.label.p, repr(p.total.metadata) if add_up else None): p for p in current
        }
        omissions += _omission(group, len(group) - len(latest), _REPEATED)
        places = gathered(latest.values(), lambda point: (point.curve, point.label.p))
        by_curve = gathered(
            sorted(map(_added_up, places), key=_strength), lambda point: point.curve
        )
        for name, curves in _by_family([Series(tuple(own)) for own in by_curve]):
            sizes = linear_sizes([curve.label for curve in curves])
            curves = [replace(curve, size=size) for curve, size in zip(curves, sizes, strict=True)]
            curves.sort(key=lambda curve: (curve.size, curve.label.n or 0, curve.key))
            yield Group(group[0].group, tuple(curves), omissions, name)
