"""rare.json: the rare-event curves of a run."""

import json
import math
from dataclasses import KW_ONLY, asdict, astuple, dataclass, fields, replace
from pathlib import Path
from typing import Any

from homqec.algebra.binomial import interval, rate_text
from homqec.core.files import write_file
from homqec.experiments.plan.labels import NEWEST_FORMAT
from homqec.experiments.store.history import read_json_list

RARE = "rare.json"
COUNTED, STRATA, SPLITTING, CYCLES = "counted", "strata", "splitting", "cycles"
NOT_REACHED, LOWER_BOUND, CHECK_FAILED = "not_reached", "lower_bound", "check_failed"
REVISION = 2
FEWEST_COUNTED = 20  # Failures, for a count to confirm anything.


def status_text(status: str, rate: float | None, low: float | None, high: float | None) -> str:
    """A lower bound's upper end is never shown as if it were an interval's."""
    if status == LOWER_BOUND and low and high:
        return f"at least {low:.2e}, extrapolated to at most {high:.2e}"
    return rate_text(rate, low, high)


@dataclass(frozen=True)
class Comparison:
    """A count, and the rate and ends that cycles give there, under `factor` times the noise."""

    factor: float
    shots: int
    failures: int
    rate: float
    low: float
    high: float

    @property
    def counted(self) -> tuple[float, float, float]:
        low, high = interval(self.failures, self.shots)
        return self.failures / self.shots, float(low), float(high)

    @property
    def excess(self) -> float:
        """The count over cycles."""
        return self.failures / self.shots / (self.rate or 1e-250)

    @property
    def where(self) -> str:
        return "at this noise" if self.factor == 1 else f"under {self.factor:.3g} times the noise"


@dataclass(frozen=True)
class RareRate:
    """Unless `status` is "ok" there is no rate, and `reason` says why."""

    p: float | None
    rate: float | None
    low: float | None
    high: float | None
    _: KW_ONLY
    extrapolated: bool = False
    decoder_p: float | None
    method: str = STRATA
    status: str = "ok"
    reason: str | None = None
    rate_per_observable: float | None = None
    rate_per_observable_low: float | None = None
    rate_per_observable_high: float | None = None
    shots: int | None = None  # That were decoded.
    fewest_faults: int | None = None  # In a failure that was seen.
    # The comparison that decides the check of `cycles`: a count, and cycles at the same noise.
    check_factor: float | None = None
    check_direct: float | None = None
    check_direct_low: float | None = None
    check_direct_high: float | None = None
    check_rate: float | None = None
    check_low: float | None = None
    check_high: float | None = None
    missed: float | None = None  # What the cycles are estimated to miss, relative to the rate.
    checks: str | None = None  # All that in words, with what cannot be ruled out.
    comparisons: tuple[Comparison, ...] = ()  # All of them, from the weakest noise up.

    @property
    def text(self) -> str:
        return status_text(self.status, self.rate, self.low, self.high)

    @property
    def text_per_observable(self) -> str:
        ends = self.rate_per_observable_low, self.rate_per_observable_high
        return status_text(self.status, self.rate_per_observable, *ends)

    def refused(self, status: str, reason: str) -> "RareRate":
        """With no number at all."""
        blank = replace(self, low=None, high=None).per_observable(None, None, None)
        return blank.withheld(status, reason)

    def per_observable(
        self, rate: float | None, low: float | None, high: float | None
    ) -> "RareRate":
        return replace(
            self,
            rate_per_observable=rate,
            rate_per_observable_low=low,
            rate_per_observable_high=high,
        )

    def withheld(self, status: str, reason: str) -> "RareRate":
        """Without its rates. The intervals stay."""
        unknown = replace(self, rate=None, rate_per_observable=None, extrapolated=False)
        return replace(unknown, status=status, reason=reason)

    def as_lower_bound(self, why: str) -> "RareRate":
        """With its lower ends alone."""
        bound = self.withheld(LOWER_BOUND, f"This is only a lower bound: {why}.")
        return replace(bound, high=None, rate_per_observable_high=None)

    @property
    def is_finite(self) -> bool:
        return all(math.isfinite(value) for value in astuple(self) if isinstance(value, float))


@dataclass(frozen=True)
class RareCurve:
    id: str
    sweep: str
    code: str
    decoder: str
    group: str
    shots: int | None  # The budget, if one was given.
    seed: int
    points: tuple[RareRate, ...]
    revision: int = 0  # Of the methods that found it.

    @property
    def is_doubtful(self) -> bool:
        if self.revision >= REVISION:
            return False
        from homqec.experiments.legacy.rare_rates import is_doubtful

        return any(is_doubtful(point, self.revision) for point in self.points)


def _read_rate(point: dict[str, Any]) -> RareRate:
    if "comparisons" in point:
        comparisons = tuple(Comparison(**each) for each in point["comparisons"])
        return replace(RareRate(**point), comparisons=comparisons)
    from homqec.experiments.legacy.rare_rates import held_to_its_check

    return held_to_its_check(RareRate(**point))


def read_rare_curves(folder: Path) -> list[RareCurve]:
    """From the oldest to the most recently asked for."""
    settings = {field.name for field in fields(RareCurve)} - {"points"}
    return [
        RareCurve(
            **{name: entry[name] for name in settings & set(entry)},
            points=tuple(map(_read_rate, entry["points"])),
        )
        for entry in read_json_list(folder / RARE)
    ]


def add_rare_curve(folder: Path, curve: RareCurve) -> None:
    """It goes last. What the file holds stays as it was written, also of an earlier revision."""
    entries = list(read_json_list(folder / RARE))
    same = [e for e in entries if (e["id"], e.get("revision", 0)) == (curve.id, curve.revision)]
    others = [entry for entry in entries if entry not in same]
    last = same[-1] if same else {"format": NEWEST_FORMAT, **asdict(curve)}
    write_file(folder / RARE, json.dumps([*others, last], indent=1) + "\n")
