"""Finite-size scaling: near the threshold, all curves are one function of (p - pc) d^(1/nu).

That function is fitted as a polynomial for the log-odds of failure, with binomial weights, on the
widest window around the crossing that it describes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from homqec.core.jit import Array
from homqec.experiments.analysis.rates import Counts

_RESAMPLES = 1_000
_WIDEST = 0.35  # Of |p / pc - 1|, where the grid is fine enough to allow it.
_FEWEST_POINTS = 7
GOOD_FIT = 0.1  # A p-value.


@dataclass(frozen=True)
class Scaling:
    threshold: float
    low: float
    high: float
    nu: float
    nu_low: float
    nu_high: float
    chi2: float
    dof: int
    p_value: float
    window: tuple[float, float]
    points: int


class Window(NamedTuple):
    """The points of every size that lie near a crossing."""

    counts: Counts
    log_size: Array  # Relative to the largest.

    @property
    def terms(self) -> int:
        """Of the polynomial that they can support."""
        return 4 if len(self.log_size) >= 12 else 3


def windows(curves: Sequence[Counts], sizes: Sequence[float], centre: float) -> Iterator[Window]:
    """Ever narrower, for as long as they hold three sizes and p on both sides of `centre`."""
    counts = Counts(*(np.concatenate(column) for column in zip(*curves, strict=True)))
    log_size = np.repeat(np.log(np.divide(sizes, max(sizes))), [len(curve.p) for curve in curves])
    usable = np.flatnonzero((counts.errors >= 5) & (counts.shots - counts.errors >= 5))
    offset = np.abs(counts.p / centre - 1)
    nearest = usable[np.argsort(offset[usable], kind="stable")]
    fewest = max(_FEWEST_POINTS, 3 * len(curves))
    count = max(int(np.sum(offset[usable] <= _WIDEST)), fewest)
    while count >= fewest and len(nearest) >= _FEWEST_POINTS:
        # Whole columns of p stay together.
        kept = nearest[offset[nearest] <= offset[nearest[min(count, len(nearest)) - 1]]]
        p = counts.p[kept]
        if not p.min() < centre < p.max() or min(len(set(log_size[kept])), len(set(p))) < 3:
            return
        yield Window(counts.where(kept), log_size[kept])
        count = int(0.8 * min(count, len(nearest)))


def _model(parameters: Array, p: Array, log_size: Array) -> tuple[Array, Array]:
    """Values (..., points) and the Jacobian. Parameters are pc, 1/nu, then the coefficients."""
    pc, exponent, coefficients = parameters[..., :1], parameters[..., 1:2], parameters[..., 2:]
    stretch = np.exp(exponent * log_size)
    x = (p - pc) * stretch
    degrees = np.arange(coefficients.shape[-1])
    powers = x[..., None] ** degrees
    slope = np.sum(powers[..., :-1] * (coefficients * degrees)[..., None, 1:], axis=-1)
    leading = np.stack([-slope * stretch, slope * x * log_size], axis=-1)
    return np.sum(powers * coefficients[..., None, :], axis=-1), np.concatenate(
        [leading, powers], axis=-1
    )


def _fit(counts: Counts, log_size: Array, terms: int, exponent: float) -> tuple[Array, float]:
    """Fit counts whose p is in units of the first guess at pc."""
    from scipy import optimize  # Slow to import, and many runs fit nothing.

    y, variance = counts.log_odds()
    weight = variance**-0.5
    x = (counts.p - 1) * np.exp(exponent * log_size)
    start = np.linalg.lstsq(np.vander(x, terms, increasing=True) * weight[:, None], y * weight)[0]
    result = optimize.least_squares(
        lambda parameters: (_model(parameters, counts.p, log_size)[0] - y) * weight,
        np.array([1, exponent, *start]),
        jac=lambda parameters: _model(parameters, counts.p, log_size)[1] * weight[:, None],
        bounds=([0, 0.02] + [-np.inf] * terms, [np.inf, 5] + [np.inf] * terms),
    )
    return result.x, 2 * float(result.cost)


def _bootstrap(counts: Counts, log_size: Array, best: Array) -> Array:
    """Refit redrawn counts, all at once, by Gauss-Newton steps from the best fit."""
    redrawn = np.random.default_rng(0).binomial(
        counts.shots.astype(np.int64), counts.rate, size=(_RESAMPLES, len(log_size))
    )
    y, variance = Counts(counts.p, counts.shots, redrawn).log_odds()
    parameters = np.tile(best, (_RESAMPLES, 1))
    for _ in range(6):
        values, jacobian = _model(parameters, counts.p, log_size)
        weighted = (jacobian / variance[..., None]).swapaxes(1, 2)
        normal = weighted @ jacobian + 1e-9 * np.eye(len(best))
        parameters += np.linalg.solve(normal, weighted @ (y - values)[..., None])[..., 0]
        parameters[:, :2] = parameters[:, :2].clip([0, 0.02], [4, 5])
    return parameters


def fit_scaling(curves: Sequence[Counts], sizes: Sequence[float], guess: float) -> Scaling | None:
    """The fit around the crossing at `guess`, or None if too few points lie near it."""
    exponent, fitted = 0.7, None
    for window in windows(curves, sizes, guess):
        counts = window.counts._replace(p=window.counts.p / guess)
        best, chi2 = _fit(counts, window.log_size, window.terms, exponent)
        dof = len(counts.p) - len(best)
        fitted, exponent = window, float(np.clip(best[1], 0.2, 2))
        if special.chdtrc(dof, chi2) > GOOD_FIT:
            break
    if fitted is None:
        return None

    samples = _bootstrap(counts, window.log_size, best)[:, :2]
    # Scatter beyond the binomial widens the interval in proportion.
    spread = (np.percentile(samples, [2.5, 97.5], axis=0) - np.median(samples, axis=0)) * np.sqrt(
        max(1, chi2 / dof)
    )
    (low, exponent_low), (high, exponent_high) = best[:2] + spread
    return Scaling(
        threshold=float(best[0] * guess),
        low=float(max(low, 0) * guess),
        high=float(high * guess),
        nu=float(1 / best[1]),
        nu_low=float(1 / exponent_high),
        nu_high=float(1 / max(exponent_low, 0.02)),
        chi2=chi2,
        dof=dof,
        p_value=float(special.chdtrc(dof, chi2)),
        window=(float(window.counts.p.min()), float(window.counts.p.max())),
        points=len(counts.p),
    )
