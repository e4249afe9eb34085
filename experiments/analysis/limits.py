"""The threshold at infinite size: the scaling form, with a term for what finite size adds.

The log-odds of failure is a polynomial in (p - pc) d^(1/nu), plus D d^-omega. Given pc and nu that
is linear, so the least chi-squared can be traced for every pc. The interval holds each pc that the
counts cannot rule out, for any of several omega, and is as lopsided or as wide as they leave it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from homqec.core.jit import Array
from homqec.experiments.analysis.rates import Z95, Counts
from homqec.experiments.analysis.scaling import GOOD_FIT, Scaling, Window, windows

_USUAL_OMEGAS = 1.0, 2.0
# How many standard errors each omega's interval has: if the counts show no drift, and if they do.
# Without a drift, a slowly falling term would only magnify the noise.
_SIGMAS = {0.25: (0, 0.5), 0.5: (1, Z95), 1.0: (Z95, Z95), 2.0: (Z95, Z95), 3.0: (1, Z95)}
_RULED_OUT = 9  # An omega whose chi-squared is this far above the best.
_OFFSETS = np.geomspace(1e-3, 1, 20)  # Of trial thresholds, relative to the plain one.


@dataclass(frozen=True)
class Correction:
    """The fit at one omega."""

    omega: float
    threshold: float
    low: float
    high: float
    sigmas: float  # The standard errors from `threshold` to each end.
    nu: float
    chi2: float
    dof: int


@dataclass(frozen=True)
class Limit:
    threshold: float
    low: float
    high: float  # 1 where the counts set no upper end.
    corrections: tuple[Correction, ...]  # Those whose intervals were joined.

    @property
    def p_value(self) -> float:
        return max(float(special.chdtrc(fit.dof, fit.chi2)) for fit in self.corrections)


class _Profile:
    """The least chi-squared at each trial threshold, for one omega."""

    def __init__(self, window: Window, omega: float, plain: Scaling) -> None:
        self._window, self._omega = window, omega
        log_odds, variance = window.counts.log_odds()
        self._weight, self._wanted = variance**-0.5, log_odds * variance**-0.5
        self.dof = len(log_odds) - window.terms - 3
        self._pc = plain.threshold * (1 + np.concatenate([-_OFFSETS[::-1], [0], _OFFSETS]))
        self._chi2, self._exponents = self._least(self._pc, np.clip(1 / plain.nu, 0.3, 2))
        for _ in range(2):
            best = int(self._chi2.argmin())
            self._refine([(best - 1, best + 1)])

    @property
    def chi2(self) -> float:
        return float(self._chi2.min())

    @property
    def scatter(self) -> float:
        """Scatter beyond the binomial widens intervals in proportion."""
        return max(1, self.chi2 / self.dof)

    def _solve(self, design: Array) -> tuple[Array, Array]:
        design = design * self._weight[:, None]
        normal = design.swapaxes(1, 2) @ design
        normal += (1e-13 * normal + 1e-30) * np.eye(normal.shape[-1])
        solution = np.linalg.solve(normal, (self._wanted @ design)[..., None])
        return solution[..., 0], np.sum(((design @ solution)[..., 0] - self._wanted) ** 2, axis=1)

    def _least(self, pc: Array, exponent: float) -> tuple[Array, Array]:
        """For each pc, with the 1/nu that gives it, by Gauss-Newton steps from `exponent`."""
        p, log_size, terms = self._window.counts.p, self._window.log_size, self._window.terms
        correction = np.tile(np.exp(-self._omega * log_size)[:, None], (len(pc), 1, 1))
        best, exponents = np.full(len(pc), np.inf), np.full(len(pc), exponent)
        best_exponents = exponents
        for _ in range(5):
            x = (p - pc[:, None]) / np.ptp(p) * np.exp(exponents[:, None] * log_size)
            powers = np.vander(x.ravel(), terms, increasing=True).reshape(*x.shape, terms)
            design = np.concatenate([powers, correction], axis=2)
            coefficients, chi2 = self._solve(design)
            best_exponents = np.where(chi2 < best, exponents, best_exponents)
            best = np.fmin(best, chi2)
            slope = powers @ (coefficients[:, :terms] * np.arange(terms))[..., None]
            steps = self._solve(np.concatenate([design, slope * log_size[:, None]], axis=2))[0]
            exponents = (exponents + steps[:, -1].clip(-0.3, 0.3)).clip(0.2, 2.5)
        return best, best_exponents

    def _refine(self, spans: Sequence[tuple[int, int]]) -> None:
        starts, stops = self._pc.take(spans, mode="clip").T
        pc = np.linspace(starts, stops, 10).ravel()
        chi2, exponents = self._least(pc, self._exponents[self._chi2.argmin()])
        self._pc, order = np.unique(np.append(self._pc, pc), return_index=True)
        self._chi2 = np.append(self._chi2, chi2)[order]
        self._exponents = np.append(self._exponents, exponents)[order]

    def correction(self, z: float) -> Correction:
        """With the interval of `z` standard errors."""
        for refining in (True, True, False):
            first, last = np.flatnonzero(self._chi2 <= self.chi2 + z**2 * self.scatter)[[0, -1]]
            if refining:
                self._refine([(first - 1, first), (last, last + 1)])
        low, high = np.concatenate([[0], self._pc, [1]])[[first, last + 2]].clip(0, 1).tolist()
        best = self._chi2.argmin()
        pc, nu = min(float(self._pc[best]), high), float(1 / self._exponents[best])
        return Correction(self._omega, pc, low, high, z, nu, self.chi2, self.dof)


def _central(fits: Sequence[Correction], plain: float) -> float:
    """The fits' mean by likelihood. A shift that is mostly noise is drawn back towards `plain`."""
    values = np.array([(fit.threshold, fit.low, fit.high, fit.chi2) for fit in fits]).T
    weights = np.exp((values[3].min() - values[3]) / 2)
    shift = np.average(values[0], weights=weights) - plain
    error = np.average(values[2] - values[1], weights=weights) / (2 * Z95)
    return float(
        np.clip(plain + shift**3 / (shift**2 + error**2), values[1].min(), values[2].max())
    )


def fit_limit(curves: Sequence[Counts], sizes: Sequence[float], plain: Scaling) -> Limit | None:
    """On the widest window that the form describes; None if too few points lie near `plain`."""
    profiles: dict[float, _Profile] = {}
    for window in windows(curves, sizes, plain.threshold):
        profiles = {omega: _Profile(window, omega, plain) for omega in _SIGMAS}
        best = min(profiles.values(), key=lambda profile: profile.chi2)
        if special.chdtrc(best.dof, best.chi2) > GOOD_FIT:
            break
    if not profiles:
        return None
    first = profiles[1.0].correction(Z95)
    drifts, most = (
        not first.low <= plain.threshold <= first.high,
        best.chi2 + _RULED_OUT * best.scatter,
    )
    kept = {omega: profile for omega, profile in profiles.items() if profile.chi2 <= most}
    usual = set(kept) & set(_USUAL_OMEGAS)
    column = 1 if drifts else 0
    sigmas = {omega: _SIGMAS[omega][column] if usual else Z95 for omega in kept}
    fits = tuple(kept[omega].correction(z) for omega, z in sigmas.items() if z)
    central = _central([fit for fit in fits if fit.sigmas == Z95], plain.threshold)
    return Limit(central, min(fit.low for fit in fits), max(fit.high for fit in fits), fits)
