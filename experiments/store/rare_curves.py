"""rare.json: the rare-event curves of a run."""

import json
import math
from dataclasses import KW_ONLY, asdict, astuple, dataclass, fields, replace
from pathlib import Path

from homqec.core.files import write_file
from homqec.experiments.plan.labels import NEWEST_FORMAT
from homqec.experiments.store.history import read_json_list

RARE = "rare.json"
STRATA, SPLITTING, CYCLES = "strata", "splitting", "cycles"
NOT_REACHED, LOWER_BOUND, CHECK_FAILED = "not_reached", "lower_bound", "check_failed"
REVISION = 2
FEWEST_COUNTED = 5  # Failures, for a count to confirm anything.
_LOOSEST_COUNT = 0.3  # A count's lower end over its value: 0.27 for four failures, 0.32 for five.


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
    # The checks of `cycles`: direct sampling and the same method, with every fault likelier.
    check_factor: float | None = None
    check_direct: float | None = None
    check_direct_low: float | None = None
    check_direct_high: float | None = None
    check_rate: float | None = None
    check_low: float | None = None
    check_high: float | None = None
    missed: float | None = None  # What the cycles are estimated to miss, relative to the rate.
    checks: str | None = None  # All that in words, with what cannot be ruled out.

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

    def held_to_its_check(self) -> "RareRate":
        """A rate from cycles stands only if they agree with the count under stronger noise.

        Their estimate there must reach the count's interval. Their own upper end is no excuse: it
        grows with the heaviest weight, so the worst samples would pass most easily.
        """
        if self.method != CYCLES or self.status not in ("ok", LOWER_BOUND):
            return self
        counted, least, cycles = self.check_direct, self.check_direct_low, self.check_rate
        if counted and least and cycles and (self.check_low or 0) > (self.check_direct_high or 1):
            reason = (
                f"In their check, cycles give {cycles / counted:.2g} times the rate that direct "
                "sampling counts, beyond both intervals. Try another seed or method."
            )
            ends = replace(self, low=None, high=None).per_observable(None, None, None)
            return ends.withheld(CHECK_FAILED, reason)
        if self.status != "ok":
            return self
        if not counted or not least or cycles is None or least < _LOOSEST_COUNT * counted:
            return self.as_lower_bound("direct sampling found too few failures to check it")
        if cycles < least:
            return self.as_lower_bound(
                f"in their check, cycles give {cycles / counted:.2g} of the rate that direct "
                "sampling counts, which is below the count's interval"
            )
        return self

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


def read_rare_curves(folder: Path) -> list[RareCurve]:
    """From the oldest to the most recently asked for, each rate held to its stored check."""
    settings = {field.name for field in fields(RareCurve)} - {"points"}
    return [
        RareCurve(
            **{name: entry[name] for name in settings & set(entry)},
            points=tuple(RareRate(**point).held_to_its_check() for point in entry["points"]),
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
