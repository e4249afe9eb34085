"""Which points to sample next: all at once, or for p = "auto" by what the counts so far show.

The search brackets the crossing with few shots, then spends the rest on it.
Each stage depends only on the counts of the stages before it, which are reproducible, so a resumed
run chooses the same points.
"""

from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from homqec.experiments.analysis.crossings import NoEstimate, crossing
from homqec.experiments.analysis.rates import Counts, z_scores
from homqec.experiments.analysis.thresholds import obstacle_to_scaling
from homqec.experiments.plan.sweeps import Plan
from homqec.experiments.sampling.collector import Request, Stages, Tally

if TYPE_CHECKING:
    from homqec.experiments.plan.curves import Curve

_FIRST_GUESS = {"final": 0.06, "direct": 0.02, "cx": 0.004, "cz": 0.002}
_STEP = 1.5
_MOST_STEPS = 14
_PROBE_SHOTS, _PROBE_ERRORS = 4_096, 200


def _rounded(values: Sequence[float], max_p: float) -> list[float]:
    return sorted({min(float(f"{p:.4g}"), max_p) for p in values})


def _counts(p: Sequence[float], tallies: Sequence[Tally]) -> Counts:
    return Counts(np.array(p), *np.array(tallies, dtype=float).T)


def _bracket(
    small: "Curve", large: "Curve", max_shots: int
) -> Generator[list[Request], list[Tally], tuple[float, float]]:
    """Step down until the larger code wins, then up until it loses or both are hopeless."""
    max_p, side = small.noise.max_p, {}
    p = min(_FIRST_GUESS[small.noise.extraction], max_p)
    for _ in range(_MOST_STEPS):
        tallies = yield [
            Request(c.point(p), min(max_shots, _PROBE_SHOTS), _PROBE_ERRORS) for c in (small, large)
        ]
        one, other = (_counts([p], [tally]) for tally in tallies)
        z = z_scores(one, other)[0]
        side[p] = -1 if z < -2.5 else 1 if z > 2.5 or min(one.rate[0], other.rate[0]) > 0.45 else 0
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


def _search_crossing(curves: Sequence["Curve"], max_shots: int, max_errors: int) -> Stages:
    """Yields requests and is sent their tallies. The limits are those of the final points."""
    large = curves[-1]
    smaller = [curve for curve in curves if curve.distance < large.distance]
    small = smaller[-1] if obstacle_to_scaling([curve.label for curve in curves]) else smaller[0]
    max_p = large.noise.max_p

    def requests(grid: list[float], share: int, share_of_others: int) -> list[Request]:
        # The deciding pair comes first. Sizes in between say little about where curves cross.
        others = [(curve, share_of_others) for curve in curves if curve not in (small, large)]
        return [
            Request(curve.point(p), max(1, max_shots // part), max(1, max_errors // part))
            for curve, part in [(small, share), (large, share), *others]
            for p in grid
        ]

    low, high = yield from _bracket(small, large, max_shots)
    grid = _rounded(np.geomspace(low, high, 5).tolist(), max_p)
    for share in (16, 4, 1):
        tallies = yield requests(grid, share, max(share, 8))
        try:
            found = crossing(
                _counts(grid, tallies[: len(grid)]),
                _counts(grid, tallies[len(grid) : 2 * len(grid)]),
            )
        except NoEstimate:
            continue
        reach = (found.high - found.low) / 2
        final = _rounded([max(found.p - reach, low), found.p, found.p + reach], max_p)
        yield requests(final, 1, 8)
        return


def _all_at_once(plan: Plan) -> Stages:
    yield [Request(point, plan.max_shots, plan.max_errors) for point in plan.points]


def stages_of(plan: Plan) -> list[Stages]:
    if plan.sweep.p != "auto":
        return [_all_at_once(plan)]
    return [_search_crossing(ladder, plan.max_shots, plan.max_errors) for ladder in plan.ladders]
