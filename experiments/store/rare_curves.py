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
NOT_REACHED, LOWER_BOUND = "not_reached", "lower_bound"
REVISION = 1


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

    def per_observable(self, rate: float | None, low: float, high: float) -> "RareRate":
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

    @property
    def is_finite(self) -> bool:
        return all(math.isfinite(value) for value in astuple(self) if isinstance(value, float))


def _is_doubtful(found: RareRate) -> bool:
    """Whether a rate of revision 0 may have been called ok without being reached."""
    if found.rate is None or found.high is None:
        return False
    if found.method == SPLITTING:
        return found.fewest_faults == 1
    is_unreached = not found.extrapolated and found.high > max(1000 * found.rate, 1e-250)
    return is_unreached or not found.is_finite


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
        return self.revision < REVISION and any(map(_is_doubtful, self.points))


def read_rare_curves(folder: Path) -> list[RareCurve]:
    """From the oldest to the most recently asked for."""
    settings = {field.name for field in fields(RareCurve)} - {"points"}
    return [
        RareCurve(
            **{name: entry[name] for name in settings & set(entry)},
            points=tuple(RareRate(**point) for point in entry["points"]),
        )
        for entry in read_json_list(folder / RARE)
    ]


def add_rare_curve(folder: Path, curve: RareCurve) -> None:
    curves = [*(other for other in read_rare_curves(folder) if other.id != curve.id), curve]
    entries = [{"format": NEWEST_FORMAT, **asdict(entry)} for entry in curves]
    write_file(folder / RARE, json.dumps(entries, indent=1) + "\n")
