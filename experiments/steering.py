"""Which points to sample next: all at once, or for p = "auto" by what the counts so far show.

The search brackets the crossing with few shots, then spends the rest where they narrow the result.
Each stage depends only on the counts of the stages before it, which are reproducible, so a resumed
run chooses the same points.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from homqec.experiments.analysis.break_even import bare_qubits
from homqec.experiments.analysis.crossings import NoEstimate, crossing
from homqec.experiments.analysis.limits import fit_limit
from homqec.experiments.analysis.rates import Counts, z_scores
from homqec.experiments.analysis.relatives import relatives
from homqec.experiments.analysis.scaling import fit_scaling
from homqec.experiments.analysis.sizes import by_parity, obstacle_to_scaling
from homqec.experiments.plan.sweeps import Plan
from homqec.experiments.sampling.collector import Request, Stages, Tally

if TYPE_CHECKING:
    from homqec.experiments.plan.from_codes import Curve

FIRST_GUESS = {
    "final": 0.06,
    "direct": 0.02,
    "cx": 0.004,
    "cz": 0.002,
    "cx+cz": 0.004,
    "pairs": 0.004,
}
_STEP = 1.5
_MOST_STEPS = 14
_PROBE_SHOTS, _PROBE_ERRORS = 4_096, 200
_LEAST_SHARE = 1 / 8
_REACH = 0.01, 0.04  # The least and the most between the last points, relative to p.


def _rounded(values: Sequence[float], max_p: float) -> list[float]:
    return sorted({min(float(f"{p:.4g}"), max_p) for p in values})


def _counts(p: Sequence[float], tallies: Sequence[Tally]) -> Counts:
    return Counts(np.array(p), *np.array(tallies, dtype=float).T)


def _side_of_crossing(small: Counts, large: Counts) -> int:
    """-1 if the larger code wins, and 1 if it loses or both are hopeless."""
    z = z_scores(small, large)[0]
    return -1 if z < -2.5 else 1 if z > 2.5 or min(small.rate[0], large.rate[0]) > 0.45 else 0


def _bracket(
    curves: Sequence["Curve"], shots: int, side_of: Callable[..., int]
) -> Generator[list[Request], list[Tally], tuple[float, float]]:
    """Step until `side_of` the curves' counts has been negative at one p and positive above it."""
    max_p, side = curves[0].noise.max_p, {}
    p = min(FIRST_GUESS[curves[0].noise.extraction], max_p)
    for _ in range(_MOST_STEPS):
        tallies = yield [Request(curve.point(p), shots, _PROBE_ERRORS) for curve in curves]
        side[p] = side_of(*(_counts([p], [tally]) for tally in tallies))
        below = [q for q in side if side[q] < 0]
        above = [q for q in side if side[q] > 0 and q > max(below, default=0)]
        if below and above:
            return max(below), min(above)
        if not above and max(side) < max_p:
            (p,) = _rounded([max(side) * _STEP], max_p)
        elif not below:
            (p,) = _rounded([min(side) / _STEP], max_p)
        else:
            break
    return min(side), max(side)


def _shares(sizes: Sequence[float]) -> list[float]:
    """Of the limits, for each size: the weight that its log-odds has in the infinite-size fit."""
    d = np.divide(sizes, max(sizes))
    weights = np.abs(np.linalg.pinv(np.stack([d ** (2 / 3), d**0, 1 / d], axis=1))[0])
    return [max(round(weight / weights.max(), 2), _LEAST_SHARE) for weight in weights.tolist()]


class _Search:
    """One ladder's stages. The limits are those of the final points."""

    def __init__(self, curves: Sequence["Curve"], max_shots: int, max_errors: int) -> None:
        self._curves, self._limits = curves, (max_shots, max_errors)
        self._fitted = by_parity(curves)[0]
        self._scales = not obstacle_to_scaling([curve.label for curve in self._fitted])
        self._large = self._fitted[-1]
        smaller = [curve for curve in self._fitted if curve.distance < self._large.distance]
        self._small = smaller[0] if self._scales else smaller[-1]
        self._tallies: dict[Curve, dict[float, Tally]] = {curve: {} for curve in curves}

    def _sample(
        self, grid: Sequence[float], shares: Mapping["Curve", float], rest: float
    ) -> Stages:
        """Curves that `shares` leaves out get the share `rest` of the limits."""
        others = {curve: rest for curve in self._curves if curve not in shares}
        wanted = [(c, p, share) for c, share in {**shares, **others}.items() for p in grid]
        tallies = yield [
            Request(curve.point(p), *(max(1, int(limit * share)) for limit in self._limits))
            for curve, p, share in wanted
        ]
        for (curve, p, _), tally in zip(wanted, tallies, strict=True):
            self._tallies[curve][p] = tally

    def _counts(self, curve: "Curve") -> Counts:
        grid = sorted(self._tallies[curve])
        return _counts(grid, [self._tallies[curve][p] for p in grid])

    def _narrow_the_limit(self, centre: float, reach: float) -> Stages:
        """A quarter of the limits around the crossing, and then all around where that points."""
        sizes = [curve.distance for curve in self._fitted]
        for fraction in (1 / 4, 1):
            reach = float(np.clip(reach, *np.multiply(_REACH, centre)))
            grid = _rounded([centre - reach, centre, centre + reach], self._large.noise.max_p)
            shares = dict(zip(self._fitted, np.multiply(_shares(sizes), fraction), strict=True))
            yield from self._sample(grid, shares, fraction * _LEAST_SHARE)
            counts = [self._counts(curve) for curve in self._fitted]
            plain = fit_scaling(counts, sizes, centre) if fraction < 1 else None
            if plain and (limit := fit_limit(counts, sizes, plain)):
                centre = float(np.clip(limit.threshold, 0.8 * centre, 1.2 * centre))
                reach = (limit.high - limit.low) / 4

    def stages(self) -> Stages:
        pair, max_p = (self._small, self._large), self._large.noise.max_p
        low, high = yield from _bracket(pair, min(self._limits[0], _PROBE_SHOTS), _side_of_crossing)
        grid = _rounded(np.geomspace(low, high, 5).tolist(), max_p)
        for share in (1 / 16, 1 / 4, 1):
            yield from self._sample(grid, dict.fromkeys(pair, share), min(share, _LEAST_SHARE))
            try:
                found = crossing(*map(self._counts, pair))
            except NoEstimate:
                continue
            reach = (found.high - found.low) / 2
            if self._scales:
                yield from self._narrow_the_limit(found.p, reach)
            else:  # Other sizes say nothing of where the deciding pair crosses.
                final = _rounded([max(found.p - reach, low), found.p, found.p + reach], max_p)
                yield from self._sample(final, dict.fromkeys(pair, 1), _LEAST_SHARE)
            return


def _around_break_even(curve: "Curve", max_shots: int, max_errors: int) -> Stages:
    """A code without relatives has no crossing to find, but it has a pseudo-threshold."""

    def side_of(counts: Counts) -> int:
        return _side_of_crossing(bare_qubits(curve.label, counts.p), counts)

    # Rates are lower there than at a threshold, so the probes need more shots.
    low, high = yield from _bracket([curve], min(max_shots, 4 * _PROBE_SHOTS), side_of)
    grid = _rounded(np.geomspace(low, high, 5).tolist(), curve.noise.max_p)
    yield [Request(curve.point(p), max_shots, max_errors) for p in grid]


def _all_at_once(plan: Plan) -> Stages:
    yield [Request(point, plan.max_shots, plan.max_errors) for point in plan.points]


def stages_of(plan: Plan) -> list[Stages]:
    if plan.sweep.p != "auto":
        return [_all_at_once(plan)]
    searches, limits = [], (plan.max_shots, plan.max_errors)
    for ladder in plan.ladders:
        for family in relatives([curve.label for curve in ladder]):
            curves = [ladder[index] for index in family.members]
            if family.has_sizes:
                searches.append(_Search(curves, *limits).stages())
            else:
                searches += [_around_break_even(curve, *limits) for curve in curves]
    return searches
