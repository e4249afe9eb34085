"""Finite-size scaling: near the threshold, all curves are one function of (p - pc) d^(1/nu).

That function is fitted as a polynomial for the log-odds of failure, with binomial weights, on the
widest window around the crossing that it describes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from homqec.core.jit import Array
from homqec.experiments.analysis.rates import Counts

_RESAMPLES = 1_000
_WIDEST = 0.35  # Of |p / pc - 1|, where the grid is fine enough to allow it.
_FEWEST_POINTS = 7
_GOOD_FIT = 0.1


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


def _fit(counts: Counts, log_size: Array, exponent: float) -> tuple[Array, float]:
    """Fit counts whose p is in units of the first guess at pc."""
    from scipy import optimize  # Slow to import, and many runs fit nothing.

    y, variance = counts.log_odds()
    weight, terms = variance**-0.5, 4 if len(y) >= 12 else 3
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
    p, shots, errors = (np.concatenate(column) for column in zip(*curves, strict=True))
    counts = Counts(p / guess, shots, errors)
    log_size = np.repeat(np.log(np.divide(sizes, max(sizes))), [len(curve.p) for curve in curves])
    usable = np.flatnonzero((errors >= 5) & (shots - errors >= 5))
    offset = np.abs(counts.p - 1)
    nearest = usable[np.argsort(offset[usable], kind="stable")]
    fewest = max(_FEWEST_POINTS, 3 * len(curves))
    count, exponent, fitted = max(int(np.sum(offset[usable] <= _WIDEST)), fewest), 0.7, None

    while fitted is None or count >= fewest:
        if len(nearest) < _FEWEST_POINTS:
            return None
        # Whole columns of p stay together.
        window = nearest[offset[nearest] <= offset[nearest[min(count, len(nearest)) - 1]]]
        spans = counts.p[window].min() < 1 < counts.p[window].max()
        if not spans or len(np.unique(log_size[window])) < 3 or len(np.unique(p[window])) < 3:
            break
        best, chi2 = _fit(counts.where(window), log_size[window], exponent)
        dof = len(window) - len(best)
        fitted, exponent = (window, best, chi2, dof), float(np.clip(best[1], 0.2, 2))
        if special.chdtrc(dof, chi2) > _GOOD_FIT:
            break
        count = int(0.8 * min(count, len(nearest)))
    if fitted is None:
        return None

    window, best, chi2, dof = fitted
    samples = _bootstrap(counts.where(window), log_size[window], best)[:, :2]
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
        window=(float(p[window].min()), float(p[window].max())),
        points=len(window),
    )
