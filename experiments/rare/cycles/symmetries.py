"""Maps that take cycles to cycles: a shift in time, and the symmetries of a side's checks."""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.codes.distance.symmetry import find_symmetries
from homqec.core.jit import Array
from homqec.experiments.rare.cycles.classes import Classes

_ANCHORS, _CANDIDATES = 8, 32
_MOST_GENERATORS = 6


def compact(detectors: gf2.Matrix) -> gf2.Matrix:
    """Without the detectors that none of these rows fires."""
    own = detectors[:, np.flatnonzero(gf2.column_weights(detectors))]
    own.sort_indices()
    return own


def extents(detectors: gf2.Matrix) -> tuple[Array, Array]:
    """The first and the last detector of each row."""
    return detectors.indices[detectors.indptr[:-1]], detectors.indices[detectors.indptr[1:] - 1]


def _moved(detectors: gf2.Matrix, shifts: Array) -> Array:
    """The hash of each row, with its detectors numbered higher by its shift."""
    count = detectors.shape[1]
    columns = detectors.indices + np.repeat(shifts, gf2.row_weights(detectors)) + count
    shape = detectors.shape[0], 3 * count
    return gf2.row_hashes(sparse.csr_matrix((detectors.data, columns, detectors.indptr), shape))


def period(detectors: gf2.Matrix) -> int:
    """After how many detectors the classes repeat, as rounds do; 0 if they do not."""
    (first, last), count = extents(detectors), detectors.shape[1]
    shapes = np.zeros(count, dtype=np.uint64)  # Of all the classes that start at a detector.
    np.add.at(shapes, first, _moved(detectors, -first) | np.uint64(1))
    anchors = np.linspace(0, count // 2, _ANCHORS).astype(int)
    repeats = (np.flatnonzero(shapes[anchor:] == shapes[anchor]) for anchor in anchors)
    # A measurement error spans a round, so shorter steps are in space.
    shortest = max(np.quantile(last - first, 0.9) / 2, 1)
    steps = sorted({int(step) for own in repeats for step in own[own >= shortest][:_CANDIDATES]})
    matches = [np.count_nonzero(shapes[step:] == shapes[:-step]) for step in steps]
    return steps[np.argmax(matches)] if steps and max(matches) >= count / 8 else 0


def find_maps(classes: Classes) -> Array:
    """A row for each map, with each class's image or -1. An image need not be a logical cycle."""
    maps = np.full((2 + _MOST_GENERATORS, len(classes)), -1, dtype=np.int32)
    for side in np.unique(classes.side):
        own = classes.on(side)
        detectors, still = compact(classes.detectors[own]), np.zeros(len(own), dtype=np.int64)
        found = find_symmetries([detectors.T.tocsr()], ())[1 : 1 + _MOST_GENERATORS]
        if step := period(detectors):
            here = _moved(detectors, still)
            found += [gf2.places(here, _moved(detectors, still + shift)) for shift in (step, -step)]
        for row, images in zip(maps, found, strict=False):
            row[own] = np.where(images >= 0, own[images], -1)
    return np.ascontiguousarray(maps[(maps >= 0).any(axis=1)])
