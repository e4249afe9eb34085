"""Extrapolating the chance of failure to the low strata, in which none was seen."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from homqec.core.jit import Array
from homqec.experiments.rare.strata.sampler import Stratum

_POWERS = np.linspace(1, 3, 81)  # The values of b that are tried.
_LOG_LIKELIHOOD_SLACK = 2  # Within it of the best fit, the counts allow an onset.


def fitted_strata(strata: Sequence[Stratum]) -> Sequence[Stratum]:
    """The lowest, up to the fourth with three failures or more; none unless two have so many."""
    sizes = [size for size, stratum in enumerate(strata) if size and stratum.failures >= 3][:4]
    return strata[: sizes[-1] + 1] if len(sizes) > 1 else []


def failure_chances(strata: Sequence[Stratum], distance: float) -> Array:
    """F_w = a C(w, w_0)^b for each of the `fitted_strata`, by Poisson maximum likelihood.

    The onset w_0 is the highest that the counts allow. Some set of half the `distance` must fail,
    but a decoder may fail on fewer, so it can be as low as 1.
    """
    shots, failures = np.array([(s.shots, s.failures) for s in strata], dtype=float).T
    lightest = next(size for size, stratum in enumerate(strata) if size and stratum.failures)
    onsets = np.arange(min(lightest, math.ceil(distance / 2)), 0, -1)
    subsets = special.comb(np.arange(len(strata)), onsets[:, None])
    shapes = (subsets / subsets[:, -1:])[:, None] ** _POWERS[:, None]  # (onsets, powers, strata)
    curves = shapes * failures[1:].sum() / (shapes @ shots)[..., None]
    log_likelihoods = special.xlogy(failures[1:], curves[..., 1:]).sum(axis=2)
    is_allowed = log_likelihoods.max(axis=1) >= log_likelihoods.max() - _LOG_LIKELIHOOD_SLACK
    onset = np.argmax(is_allowed)
    return np.asarray(curves[onset, log_likelihoods[onset].argmax()])
