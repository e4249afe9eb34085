"""The atlas's answer: which code needs the fewest qubits for a target rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from atlas_steps import read_json

import homqec
from homqec import codes
from homqec.experiments.analysis.rates import Z95, over_rounds
from homqec.experiments.store.rare_curves import RareRate

TARGETS = (1e-6, 1e-9, 1e-12)
NOISES = ("sd6", "si1000")
COUNTED, CYCLES, EXTRAPOLATED = "counted", "cycles", "extrapolated"
SURFACE = "rotated surface"
# By how a spec starts. Any other code is named as in its spec, and is a rival block.
_OURS = {
    "hyperbolic_color": "hyperbolic colour",
    "hyperbolic_surface": "hyperbolic surface",
    "subdivide(code=hyperbolic_color": "subdivided colour",
    "subdivide(code=hyperbolic_surface": "subdivided surface",
    "subsystem_color": "subsystem colour",
    "khovanov_unlink": "Khovanov unlink",
    "khovanov_unknot": "Khovanov unknot",
    "khovanov_torus": "Khovanov torus link",
    "optimal_toric": "optimal toric",
    "toric": "toric",
    "planar_disc": "planar",
    "homological_product": "homological product",
}
_RIVALS = {"bivariate_bicycle": "bicycle", "two_block": "twisted torus", "rotated_surface": SURFACE}
OURS = tuple(_OURS.values())
_LATTICES = {SURFACE: codes.rotated_surface, "optimal toric": codes.optimal_toric}
_FITTED = 4  # A lattice's largest sizes.
_FURTHEST = 2  # Times the largest distance that was sampled.


def family_order(family: str) -> tuple[int, str]:
    """Ours, then the rivals, then any others by name."""
    listed = [*OURS, *_RIVALS.values()]
    return (listed.index(family) if family in listed else len(listed)), family


@dataclass(frozen=True)
class Rate:
    """With its 95% interval. A lower bound has no value and no upper end."""

    value: float | None
    low: float
    high: float | None

    def per_round(self, rounds: int, times: int = 1) -> "Rate":
        """Two flips cancel, so a rate that may be a half only bounds that of a round."""

        def each(rate: float) -> float:
            return times * float(over_rounds(rate, 1 / rounds, 1))

        if self.high is not None and self.high >= 0.5:
            return Rate(None, each(self.low), None)
        return Rate(self.value and each(self.value), each(self.low), self.high and each(self.high))

    def __str__(self) -> str:
        if self.high is None:
            return f"over {short(self.low)}"
        if not self.value:
            return f"under {short(self.high)}"
        return f"{short(self.value)} [{short(self.low)}, {short(self.high)}]"


def short(rate: float, digits: int = 1) -> str:
    return f"{rate:.{digits}e}".replace("e-0", "e-")


@dataclass(frozen=True)
class Measured:
    code: str
    n: int
    k: int
    d: int
    noise: str
    schedule: str
    overhead: float  # Data and ancilla qubits for each logical one.
    method: str
    flips: Rate  # Of a logical qubit in a round, X and Z together.
    failures: Rate | None  # Of a shot.
    d_lower: int | None = None
    cycles: RareRate | None = None  # With its checks.

    @property
    def family(self) -> str:
        starts = (_OURS | _RIVALS).items()
        listed = (name for start, name in starts if self.code.startswith(f"{start}("))
        return next(listed, self.code.partition("(")[0].replace("_", " "))

    @property
    def size(self) -> str:
        d = self.d if self.d_lower in (None, self.d) else f"{self.d_lower}..{self.d}"
        return f"[[{self.n},{self.k},{d}]]"

    def meets(self, target: float) -> bool:
        """Only if the whole of its interval does."""
        return self.flips.high is not None and self.flips.high <= target


@dataclass(frozen=True)
class Sampled:
    row: Any  # Of the counts.
    cycles: RareRate | None
    failures: Rate  # Of a shot.
    flips: Rate  # Of an observable in a shot.

    @property
    def method(self) -> str:
        return CYCLES if self.cycles else COUNTED


def sampled_points(counts: Path) -> Iterator[Sampled]:
    curves = read_json(counts.with_suffix(".rare.json"), [])
    rare = {curve["sweep"]: RareRate(**curve["points"][0]).held_to_its_check() for curve in curves}
    table = homqec.read_stats(counts).fillna({"schedule": "auto"})  # Gauges have no choice of one.
    for row in table.itertuples():
        found = rare.get(row.sweep, row)
        if found.low is None:
            raise ValueError(f"{row.sweep} has no rate: {found.reason}")
        ends = found.rate_per_observable_low, found.rate_per_observable_high
        failures = Rate(found.rate, found.low, found.high)
        yield Sampled(row, rare.get(row.sweep), failures, Rate(found.rate_per_observable, *ends))


def _extrapolated(sampled: Sequence[Measured]) -> Iterator[Measured]:
    """Along a line through the logarithms of the largest sizes, until the last target is met.

    There is none if one of those is only a bound, which leaves the line's slope open.
    """
    used = sorted(sampled, key=lambda m: m.d)[-_FITTED:]
    if len(used) < _FITTED or not all(m.flips.value for m in used):
        return
    last, logs = used[-1], np.log([m.flips.value for m in used])
    errors = np.log([m.flips.high / m.flips.low for m in used]) / (2 * Z95)
    sizes = np.array([m.d for m in used])
    line, covariance = np.polyfit(sizes, logs, 1, w=1 / errors, cov="unscaled")
    misfit = np.sum(((np.polyval(line, sizes) - logs) / errors) ** 2) / (len(used) - 2)
    for d in range(last.d + 2, _FURTHEST * last.d + 1, 2):
        if last.meets(min(TARGETS)):
            return
        error = math.sqrt(max(misfit, 1) * np.array([d, 1]) @ covariance @ np.array([d, 1]))
        rate, spread = math.exp(np.polyval(line, d)), math.exp(Z95 * error)
        code = _LATTICES[last.family](d)
        qubits = code.n + code.hx.shape[0] + code.hz.shape[0]
        flips = Rate(rate, rate / spread, rate * spread)
        last = replace(last, code=code.spec, n=code.n, d=d, overhead=qubits / code.k, flips=flips)
        yield replace(last, method=EXTRAPOLATED, failures=None, d_lower=None, cycles=None)


def _measured(point: Sampled) -> Measured:
    row = point.row
    return Measured(
        *(row.code, int(row.n), int(row.k), int(row.d), row.noise, row.schedule),
        overhead=row.qubits / row.k,
        method=point.method,
        flips=point.flips.per_round(row.rounds, times=2),
        failures=point.failures,
        d_lower=int(row.d_lower),
        cycles=point.cycles,
    )


def measured(counts: Path) -> list[Measured]:
    found = list(map(_measured, sampled_points(counts)))
    for key in [(noise, family, "auto") for noise in NOISES for family in _LATTICES]:
        found += list(_extrapolated([m for m in found if (m.noise, m.family, m.schedule) == key]))
    return sorted(found, key=lambda m: (m.noise, m.schedule, family_order(m.family), m.overhead))


@dataclass(frozen=True)
class Answer:
    noise: str
    target: float
    cheapest: tuple[Measured | None, ...]  # Of our families, of the block rivals, of the surface.
    # For each of those: the cheaper codes that neither meet the target nor are shown to miss it.
    undecided: tuple[tuple[Measured, ...], ...]


def _column(point: Measured) -> int:
    return 0 if point.family in OURS else 2 if point.family == SURFACE else 1


def answers(points: Sequence[Measured]) -> Iterator[Answer]:
    points = sorted((m for m in points if m.schedule == "auto"), key=lambda m: m.overhead)
    for noise, target in [(noise, target) for noise in NOISES for target in TARGETS]:
        cheapest, undecided = [], []
        for column in range(3):
            entered = [m for m in points if (m.noise, _column(m)) == (noise, column)]
            first = next((i for i, m in enumerate(entered) if m.meets(target)), len(entered))
            cheapest.append(entered[first] if first < len(entered) else None)
            undecided.append(tuple(m for m in entered[:first] if m.flips.low <= target))
        yield Answer(noise, target, tuple(cheapest), tuple(undecided))
