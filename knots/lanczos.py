"""The low end and the density of the spectrum of a large positive semidefinite matrix."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg

from homqec.core.errors import TooLargeError
from homqec.core.jit import Array

ZERO_BELOW = 1e-9
_RESIDUAL = 1e-8
_MOST_STEPS = 20_000


def _coefficients(apply: Callable[[Array], Array], start: Array) -> Iterator[tuple[float, float]]:
    """Lanczos's three-term recurrence. It ends if the vectors span an invariant subspace."""
    previous, vector, beta = np.zeros_like(start), start / np.linalg.norm(start), 0.0
    while True:
        image = apply(vector) - beta * previous
        alpha = float((image * vector).sum())  # BLAS threads cost more than they save here.
        image -= alpha * vector
        beta = float(np.sqrt((image * image).sum()))
        yield alpha, beta
        if beta < _RESIDUAL:
            return
        previous, vector = vector, image / beta


def least_positive(apply: Callable[[Array], Array], size: int) -> float:
    """The least eigenvalue above zero, to within 1e-8, from a seeded random start.

    Without reorthogonalisation, further copies of zero appear and sink through the gap. On their
    way they have large residuals, so waiting for a small one is enough to tell them apart.
    """
    steps = _coefficients(apply, apply(np.random.default_rng(0).standard_normal(size)))
    found: list[tuple[float, float]] = []
    while len(found) < _MOST_STEPS and (more := list(itertools.islice(steps, 20))):
        found += more
        alphas, betas = np.array(found).T
        index = int(np.sum(linalg.eigvalsh_tridiagonal(alphas, betas[:-1]) < ZERO_BELOW))
        value, vector = linalg.eigh_tridiagonal(
            alphas, betas[:-1], select="i", select_range=(index, index)
        )
        if abs(betas[-1] * vector[-1, 0]) < min(_RESIDUAL, value[0] / 100):
            return float(value[0])
    raise TooLargeError(f"The least eigenvalue did not settle in {len(found):,} Lanczos steps.")


def sampled_spectrum(
    apply: Callable[[Array], Array], size: int, probes: int = 8, steps: int = 200
) -> tuple[Array, Array]:
    """Energies, and how many eigenvalues each stands for, by stochastic Lanczos quadrature."""
    energies, counts = [], []
    for start in np.random.default_rng(0).choice([-1.0, 1.0], (probes, size)):
        alphas, betas = np.array(list(itertools.islice(_coefficients(apply, start), steps))).T
        values, vectors = linalg.eigh_tridiagonal(alphas, betas[:-1])
        energies.append(values)
        counts.append(vectors[0] ** 2 * size / probes)
    return np.concatenate(energies), np.concatenate(counts)
