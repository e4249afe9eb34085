"""Where two curves cross, if the counts show that they do."""

from typing import NamedTuple

import numpy as np
from scipy import special

from homqec.core.jit import Array
from homqec.experiments.analysis.rates import Z95, Counts, z_scores

# Standard errors by which the larger code must win on one side and lose on the other. It is above
# the usual 2 because the most convincing run of points is picked.
EVIDENCE = 2.8
_REACH = 3  # Points on each side of the sign change that the local fit may use.


class Crossing(NamedTuple):
    p: float
    low: float
    high: float


class NoEstimate(Exception):
    """The data support no number."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason


def _resampled(counts: Counts, p: Array) -> Counts:
    """The curve at other strengths, interpolated in log-odds and no surer than its neighbours."""
    after = np.searchsorted(counts.p, p)
    before = np.where(counts.p[after] == p, after, after - 1)
    shots = np.minimum(counts.shots[before], counts.shots[after])
    rate = special.expit(np.interp(np.log(p), np.log(counts.p), counts.log_odds()[0]))
    return Counts(p, shots, np.where(before == after, counts.errors[after], rate * shots))


def aligned(small: Counts, large: Counts) -> tuple[Counts, Counts]:
    p = np.intersect1d(small.p, large.p)
    if len(p) < 2 and len(small.p) and len(large.p):
        inside = [
            c.p[(c.p >= o.p[0]) & (c.p <= o.p[-1])] for c, o in ((small, large), (large, small))
        ]
        p = min(inside, key=lambda values: (len(values) < 2, len(values)))
    if len(p) < 2:
        raise NoEstimate(
            "too_little_data", "A crossing needs two curves that share two values of p."
        )
    return _resampled(small, p), _resampled(large, p)


def _strongest_run(z: Array) -> float:
    """The largest combined score of consecutive points."""
    sums = np.append(0, np.cumsum(z))
    return max(float((sums[n:] - sums[:-n]).max() / np.sqrt(n)) for n in range(1, len(sums)))


def _split(p: Array, z: Array) -> int:
    """The number of points below the crossing."""
    better, worse = _strongest_run(-z) >= EVIDENCE, _strongest_run(z) >= EVIDENCE
    span = f"from p = {p[0]:g} to {p[-1]:g}"
    if not (better or worse):
        raise NoEstimate(
            "too_little_data", f"The curves cannot be told apart {span}. Take more shots."
        )
    if not (better and worse):
        verdict, side = ("better", "above") if better else ("worse", "below")
        raise NoEstimate(
            "no_crossing",
            f"The curves do not cross {span}: wherever they differ, the larger code is {verdict}. "
            f"Any crossing is outside the sampled range, {side} it, or needs more shots to show.",
        )
    # The split that agrees best with "better below, worse above" is where the running sum is least.
    split = int(np.argmin(np.cumsum(z * np.abs(z))[:-1])) + 1
    if min(_strongest_run(-z[:split]), _strongest_run(z[split:])) < EVIDENCE:
        raise NoEstimate(
            "no_crossing", f"The curves cross the wrong way {span}: the larger code loses at low p."
        )
    return split


def _local_fit(x: Array, gap: Array, sigma: Array, grid: Array) -> tuple[Array, Array, float]:
    """A weighted parabola (or line) and its standard error on `grid`, and the fit's p-value."""
    terms = min(3, len(x))
    design = np.vander(x, terms) / sigma[:, None]
    solver = np.linalg.pinv(design)
    coefficients, spare = solver @ (gap / sigma), len(x) - terms
    chi2 = float(np.sum((design @ coefficients - gap / sigma) ** 2))
    basis = np.vander(grid, terms)
    error = np.linalg.norm(basis @ solver, axis=1) * np.sqrt(max(1, chi2 / spare) if spare else 1)
    return basis @ coefficients, error, float(special.chdtrc(spare, chi2)) if spare else 1.0


def crossing(small: Counts, large: Counts) -> Crossing:
    """The root of a local fit to the gap in log-odds, with every p that the fit cannot rule out."""
    small, large = aligned(small, large)
    z = z_scores(small, large)
    split = _split(small.p, z)
    (y_small, var_small), (y_large, var_large) = small.log_odds(), large.log_odds()
    gap, sigma, x = (
        y_large - y_small,
        np.sqrt(var_small + var_large),
        np.log(small.p / small.p[split]),
    )

    # The crossing lies between the nearest points that are clearly on either side.
    below, above = (
        np.flatnonzero(z[:split] < -EVIDENCE),
        split + np.flatnonzero(z[split:] > EVIDENCE),
    )
    first, last = below[-1] if len(below) else 0, above[0] if len(above) else len(z) - 1
    informative = np.all([(c.errors > 0) & (c.errors < c.shots) for c in (small, large)], axis=0)
    window = np.arange(
        max(0, min(first, split - _REACH)), min(len(z), max(last + 1, split + _REACH))
    )
    window = window[informative[window]]
    if len(window) < 2 or window[0] >= split or window[-1] < split:
        raise NoEstimate(
            "too_little_data",
            f"The curves cross between p = {small.p[first]:g} and {small.p[last]:g}, but too few "
            "points there have both failures and successes. Add points or shots.",
        )
    grid = np.linspace(x[first], x[last], 4001)
    while True:
        fit, error, agreement = _local_fit(x[window], gap[window], sigma[window], grid)
        if agreement > 0.05 or len(window) <= 3:
            break
        window = window[1:] if np.sum(window < split) > np.sum(window >= split) else window[:-1]
    rising = np.flatnonzero((fit[:-1] < 0) & (fit[1:] >= 0))
    if not len(rising):
        raise NoEstimate(
            "too_little_data", "The curves are too noisy near their crossing. Take more shots."
        )
    i = rising[0]
    root = np.interp(0, fit[i : i + 2], grid[i : i + 2])
    # On a coarse grid the curve's shape between points matters; a straight line shows how much.
    pair = slice(split - 1, split + 1)
    chord = np.interp(0, gap[pair], x[pair]) if (first, last) == (split - 1, split) else root
    allowed = np.append(grid[np.abs(fit) <= Z95 * error], [grid[i], grid[i + 1], chord])
    p, low, high = small.p[split] * np.exp([root, allowed.min(), allowed.max()])
    return Crossing(float(p), float(low), float(high))
