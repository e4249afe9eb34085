"""A factor on each error's intensity, from the estimates of the sets.

The unknowns are the factors' logarithms. Their prior is Student's, so that a few errors may be far
from the model. It is centred on how much more often an error's own detectors fire than the model
says, and its width comes from the errors that the shots determine, by MacKay's rule.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from homqec.algebra import gf2
from homqec.algebra.learning.counts import Estimates
from homqec.core.jit import Array

_STEPS, _INNER_STEPS, _SETTLED = 25, 50, 2e-3
_FREEDOM, _NARROWEST = 4, 0.03  # Of the prior.
_FEW_EVENTS = 5  # A detector's rate counts for little below so many.


class Factors(NamedTuple):
    values: Array
    least_errors: Array  # Relative standard errors from the shots, were all other factors known.


def _centres(terms: gf2.Sparse, measured: Estimates, detectors: int, shots: int) -> Array:
    floor, singles = _FEW_EVENTS / shots, terms[:detectors]
    expected = singles @ np.ones(terms.shape[1])
    ratios = np.log((measured.intensities[:detectors] + floor) / (expected + floor))
    is_used = np.isfinite(measured.variances[:detectors]).astype(float)
    return np.asarray(singles.T @ (ratios * is_used) / (singles.T @ is_used).clip(1e-300))


def _step(jacobian: gf2.Sparse, slope: Array, damping: Array, curvature: Array) -> Array:
    """Gauss and Newton's, by conjugate gradients."""
    shape, transposed = (len(slope), len(slope)), jacobian.T
    normal = LinearOperator(shape, lambda v: transposed @ (jacobian @ v) + damping * v)
    guide = sparse.diags(1 / (curvature + damping))
    return np.asarray(cg(normal, slope, rtol=1e-4, maxiter=_INNER_STEPS, M=guide)[0].clip(-1, 1))


def solve(terms: gf2.Sparse, measured: Estimates, detectors: int, shots: int) -> Factors:
    """`terms` (sets, unknowns) gives the sets' intensities from the factors."""
    centres = _centres(terms, measured, detectors, shots)
    logs, width = centres.copy(), 1.0
    for _ in range(_STEPS):
        expected = terms @ np.exp(logs)
        residuals = measured.intensities - expected
        # A set that fired seldom by chance must not seem precise for that.
        variances = np.maximum(measured.variances - measured.slopes * residuals, expected)
        weights = np.sqrt(shots / (variances + 1 / shots))
        jacobian = (sparse.diags(weights) @ terms @ sparse.diags(np.exp(logs))).tocsr()
        pull, offsets = jacobian.T @ (weights * residuals), logs - centres
        curvature = np.bincount(jacobian.indices, jacobian.data**2, len(logs))
        prior = (_FREEDOM + 1) / (_FREEDOM * width**2 + offsets**2)
        step = _step(jacobian, pull - prior * offsets, prior + (-pull).clip(0), curvature)
        logs += step
        known, old = (curvature / (curvature + prior)).sum(), width
        squares = (prior * width**2 * (logs - centres) ** 2).sum()
        width = max(float(np.sqrt((squares + 1) / (known + 1))), _NARROWEST)
        if np.sqrt(np.mean(step**2)) < _SETTLED and abs(width / old - 1) < 10 * _SETTLED:
            break
    return Factors(np.exp(logs), 1 / np.sqrt(curvature.clip(1e-300)))
