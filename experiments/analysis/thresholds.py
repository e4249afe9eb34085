"""A group's threshold, crossings, pseudo-thresholds and suppression factors."""

import itertools
import json
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

import numpy as np

from homqec.experiments.analysis.crossings import NoEstimate, crossing
from homqec.experiments.analysis.curves import Group, Series
from homqec.experiments.analysis.rates import Z95, Counts, over_rounds, per_part
from homqec.experiments.analysis.scaling import fit_scaling
from homqec.experiments.analysis.sizes import shorter_ladders, speaks_at, why_unusable
from homqec.experiments.plan.labels import Label

SCALING = "finite-size scaling"
CROSSING = "finite-size crossing"


@dataclass(frozen=True)
class PairCrossing:
    sizes: tuple[str, str]
    p: float | None
    low: float | None
    high: float | None
    status: str


@dataclass(frozen=True)
class PseudoThreshold:
    code: str
    label: str
    p: float | None
    low: float | None
    high: float | None
    status: str


@dataclass(frozen=True)
class Suppression:
    sizes: tuple[str, str]
    p: float
    factor: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """One entry of thresholds.json. `nu` and the fields from `nu_low` to `points` are a fit's."""

    sweep: str
    noise: str | None
    decoder: str
    basis: str | None
    status: str = "ok"
    threshold: float | None = None
    low: float | None = None
    high: float | None = None
    nu: float | None = None
    reason: str | None = None
    method: str | None = None
    nu_low: float | None = None
    nu_high: float | None = None
    chi2: float | None = None
    dof: int | None = None
    p_value: float | None = None
    window: tuple[float, float] | None = None
    points: int | None = None
    schedule: str | None
    crossings: tuple[PairCrossing, ...]
    pseudo_thresholds: tuple[PseudoThreshold, ...]
    suppression: tuple[Suppression, ...]
    rounds: str | None
    family: str
    grouping: str
    left_out: tuple[str, ...] = ()  # The sizes that the estimate does not use.

    def to_json(self) -> dict[str, object]:
        return dict(json.loads(json.dumps(asdict(self))))

    @property
    def title(self) -> str:
        return self.sweep if self.family in ("", self.sweep) else f"{self.sweep}: {self.family}"

    @property
    def text(self) -> str:
        return estimate_text(self.threshold, self.low, self.high)

    @property
    def verdict(self) -> str:
        """The method, or else why there is no number."""
        return self.method or self.status.replace("_", " ")


@dataclass(frozen=True)
class Finding:
    group: Group
    threshold: Threshold


def obstacle_to_scaling(codes: Sequence[Label]) -> str | None:
    """Why these codes are not one system at several sizes, or None if they are."""
    if not all(code.exact for code in codes):
        return "some distances are only bounds"
    if len({code.k for code in codes}) > 1:
        return "k changes with size"
    if len({code.weight for code in codes}) > 1:
        return "the check weight changes with size"
    return "there are fewer than three distances" if len({code.d for code in codes}) < 3 else None


def _crossing_or_none(
    small: Counts, large: Counts
) -> tuple[float | None, float | None, float | None, str]:
    try:
        return (*crossing(small, large), "ok")
    except NoEstimate as error:
        return None, None, None, error.status


def _pseudo_threshold(curve: Series) -> PseudoThreshold:
    """Where the code fails as often as k bare qubits that each flip at rate p in a round."""
    counts, k = curve.counts, curve.label.k or 1
    bare = over_rounds(per_part(counts.p, 1 / k), curve.label.rounds or 1, k)
    certain = np.full(len(counts.p), 1e15)
    found = _crossing_or_none(Counts(counts.p, certain, certain * bare), counts)
    return PseudoThreshold(curve.key, curve.name, *found)


def _suppression(small: Series, large: Series) -> Suppression | None:
    """Lambda: the fall in the rate per round for each 2 of d, at the lowest well-sampled p."""
    usable = [np.where((c.errors >= 10) & (c.rates.rate < 1), c.p, np.nan) for c in (small, large)]
    shared, at_small, at_large = np.intersect1d(usable[0], usable[1], return_indices=True)
    if not len(shared):
        return None
    i, j, per_round = at_small[0], at_large[0], small.label.rounds and large.label.rounds
    one, other = (c.rates.rate_per_round if per_round else c.rates.rate for c in (small, large))
    power = 2 / (large.size - small.size)
    factor = float(one[i] / other[j]) ** power
    spread = float(np.exp(Z95 * power * np.sqrt(1 / small.errors[i] + 1 / large.errors[j])))
    sizes = small.name, large.name
    return Suppression(sizes, float(shared[0]), factor, factor / spread, factor * spread)


def _pairs(ladder: Sequence[Series]) -> list[tuple[Series, Series]]:
    return [
        (small, large) for small, large in itertools.pairwise(ladder) if small.size < large.size
    ]


def _estimated(entry: Threshold, ladder: Sequence[Series]) -> Threshold:
    if not (pairs := _pairs(ladder)):
        raise NoEstimate(
            "too_little_data", "A threshold needs curves over p for two distances or more."
        )
    obstacle = obstacle_to_scaling([curve.label for curve in ladder])
    if obstacle is None:
        guess = crossing(ladder[0].counts, ladder[-1].counts).p
        fit = fit_scaling([c.counts for c in ladder], [c.size for c in ladder], guess)
        if fit is not None:
            if not fit.window[0] <= fit.threshold <= fit.window[1]:
                raise NoEstimate(
                    "outside_range", "The fitted crossing lies outside the sampled range of p."
                )
            poor = "The scaling form fits poorly, so the interval is widened; see the crossings."
            reason = poor if fit.p_value < 0.01 else None
            return replace(entry, **vars(fit), method=SCALING, reason=reason)
        obstacle, pairs = "too few points lie near the crossing", [(ladder[0], ladder[-1])]
    small, large = pairs[-1]
    p, low, high = crossing(small.counts, large.counts)
    reason = f"A {CROSSING} of {small.name} and {large.name}, not a threshold, since {obstacle}."
    return replace(entry, threshold=p, low=low, high=high, method=CROSSING, reason=reason)


def _without_vetoes(entry: Threshold, ladder: Sequence[Series]) -> Threshold:
    """Leave out sizes that have nothing to say, but never one that speaks against the estimate."""
    unusable = {curve.key: why for curve in ladder if (why := why_unusable(curve.counts))}
    usable = [curve for curve in ladder if curve.key not in unusable]
    if not _pairs(usable):
        unusable, usable = {}, list(ladder)
    try:
        found = _estimated(entry, usable)
    except NoEstimate:
        for kept in shorter_ladders(usable):
            with suppress(NoEstimate):
                found = _estimated(entry, kept)
                others = [curve for curve in usable if curve.key not in {c.key for c in kept}]
                counts = [curve.counts for curve in kept]
                if not any(
                    speaks_at(curve.counts, found.threshold or 0, counts) for curve in others
                ):
                    unusable |= {curve.key: "too few shots around the crossing" for curve in others}
                    break
        else:
            raise
    left_out = [curve for curve in ladder if curve.key in unusable]
    notes = [f"{curve.name} is left out: it has {unusable[curve.key]}." for curve in left_out]
    reason = " ".join(filter(None, [found.reason, *notes])) or None
    return replace(found, reason=reason, left_out=tuple(curve.name for curve in left_out))


def _rounds_rule(curves: Sequence[Series]) -> str | None:
    """Such as "d", "3d" or "10"."""
    labels = [curve.label for curve in curves]
    if labels[0].rounds_rule or not all(label.rounds for label in labels):
        return labels[0].rounds_rule
    counts = dict.fromkeys(f"{label.rounds:g}" for label in labels)
    factors = {f"{x.rounds / x.d:g}" if x.rounds and x.d else "" for x in labels}
    if len(counts) > 1 and len(factors) == 1 and (factor := factors.pop()):
        return "d" if factor == "1" else f"{factor}d"
    return ", ".join(counts)


def analyse(group: Group) -> Finding:
    ladder = [curve for curve in group.curves if curve.size and len(curve.counts.p)]
    pairs = _pairs(ladder)
    entry = Threshold(
        sweep=str(group.label.sweep),
        noise=group.label.noise,
        decoder=group.decoder,
        basis=group.label.basis,
        schedule=group.label.schedule,
        rounds=_rounds_rule(group.curves),
        family=group.curves[0].points[0].family,
        grouping=group.curves[0].points[0].grouping,
        crossings=tuple(
            PairCrossing((small.name, large.name), *_crossing_or_none(small.counts, large.counts))
            for small, large in pairs
        ),
        pseudo_thresholds=tuple(map(_pseudo_threshold, ladder)),
        suppression=tuple(filter(None, itertools.starmap(_suppression, pairs))),
    )
    try:
        return Finding(group, _without_vetoes(entry, ladder))
    except NoEstimate as error:
        return Finding(group, replace(entry, status=error.status, reason=error.reason))


def grouping_notes(entries: Sequence[Threshold]) -> list[str]:
    """A sentence for each way in which rows were grouped."""
    counts = Counter(entry.grouping for entry in entries)
    return [
        f"Grouping of {count} of the {len(entries)} results: {how}."
        for how, count in counts.items()
    ]


def estimate_text(value: float | None, low: float | None, high: float | None) -> str:
    """A probability and its interval in per cent, with the digits that the interval supports."""
    if value is None or low is None or high is None:
        return "none"
    digits = int(np.clip(1 - np.floor(np.log10(max(100 * (high - low), 1e-9))), 0, 8))
    return f"{100 * value:.{digits}f}% [{100 * low:.{digits}f}, {100 * high:.{digits}f}]"
