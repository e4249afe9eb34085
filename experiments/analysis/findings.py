"""What the analysis of a group finds, as records and as text."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from homqec.experiments.analysis.limits import Correction
from homqec.experiments.analysis.series import Group

SCALING = "finite-size scaling"
CROSSING = "finite-size crossing"
BRACKETED, UNRELATED = "bracketed", "unrelated_codes"
PSEUDO_THRESHOLD = (
    "A pseudo-threshold is the p at which a code fails as often in a shot as k bare qubits would, "
    "if each flipped with probability p in each of its rounds."
)
_MUCH_OF_THE_FAILURES = 0.25


@dataclass(frozen=True)
class Estimate:
    threshold: float
    low: float
    high: float

    @property
    def text(self) -> str:
        return estimate_text(self.threshold, self.low, self.high)


@dataclass(frozen=True)
class PairCrossing:
    sizes: tuple[str, str]
    p: float | None
    low: float | None
    high: float | None
    status: str
    distances: tuple[float, float]


@dataclass(frozen=True)
class PseudoThreshold:
    code: str
    label: str
    p: float | None
    low: float | None
    high: float | None
    status: str
    above: float | None = None  # The last sampled p at which the code clearly beats bare qubits,
    below: float | None = None  # and the first at which it clearly loses.

    @property
    def text(self) -> str:
        if self.p is None and (self.above or self.below):
            return bracket_text(self.above, self.below)
        return estimate_text(self.p, self.low, self.high)


@dataclass(frozen=True)
class Suppression:
    sizes: tuple[str, str]
    p: float
    factor: float
    low: float
    high: float
    per: str  # "shot", or "observable" between codes of different k.


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """One entry of thresholds.json. `nu`, and `nu_low` to `points`, are the uncorrected fit's."""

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
    measured: str | None = None  # "gauges" or "stabilizers".
    family: str
    grouping: str
    left_out: tuple[str, ...] = ()  # The sizes that the estimate does not use.
    uncorrected: Estimate | None = None
    corrections: tuple[Correction, ...] = ()
    suggested_sizes: tuple[float, ...] = ()  # Distances that would narrow a wide interval.
    crossings_per_observable: tuple[PairCrossing, ...] = ()  # Where k changes with size.

    def to_json(self) -> dict[str, object]:
        return dict(json.loads(json.dumps(asdict(self))))

    @property
    def title(self) -> str:
        return self.sweep if self.family in ("", self.sweep) else f"{self.sweep}: {self.family}"

    @property
    def text(self) -> str:
        if self.status == BRACKETED:
            return bracket_text(self.low, self.high)
        return estimate_text(self.threshold, self.low, self.high)

    @property
    def verdict(self) -> str:
        """The method, or else why there is no number."""
        return self.method or self.status.replace("_", " ")


@dataclass(frozen=True)
class Finding:
    group: Group
    threshold: Threshold


def grouping_notes(entries: Sequence[Threshold]) -> list[str]:
    """A sentence for each way in which rows were grouped."""
    counts = Counter(entry.grouping for entry in entries)
    return [
        f"Grouping of {count} of the {len(entries)} results: {how}."
        for how, count in counts.items()
    ]


def bracket_text(low: float | None, high: float | None) -> str:
    if low and high:
        return f"between {100 * low:g}% and {100 * high:g}%"
    return f"above {100 * low:g}%" if low else f"below {100 * (high or 1):g}%"


def estimate_text(value: float | None, low: float | None, high: float | None) -> str:
    """A probability and its interval in per cent, with the digits that the interval supports."""
    if value is None or low is None or high is None:
        return "none"
    digits = int(np.clip(1 - np.floor(np.log10(max(100 * (high - low), 1e-9))), 0, 8))
    return f"{100 * value:.{digits}f}% [{100 * low:.{digits}f}, {100 * high:.{digits}f}]"


def decoder_notes(group: Group) -> list[str]:
    """For each code, the points where the decoder gave up on much of the failures."""
    notes = []
    for curve in group.curves:
        points = [
            point
            for point in curve.points
            if point.total.gave_up.errors >= max(_MUCH_OF_THE_FAILURES * point.total.errors, 1)
        ]
        if points:
            listed = ", ".join(
                f"{point.label.p:g}" for point in points if point.label.p is not None
            )
            place = f"{curve.name} at p = {listed}" if listed else curve.name
            own = sum(point.total.gave_up.errors for point in points)
            failures = sum(point.total.errors for point in points)
            notes.append(
                f"{place}: the decoder gave up on {own:,} of the {failures:,} shots that failed. "
                "The rate is the decoder's, and the code's may be lower. Raise its effort."
            )
    return notes
