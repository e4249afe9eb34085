"""Trying decoders on the single faults of a model that is split into edges.

Matching sees a fault's edges and not the fault, so it can miss one that the likeliest error would
explain, and then fails in proportion to p. The fault and its answer make a logical error of a few
edges, so in a large model only the surroundings of such errors are tried.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, pack_shots
from homqec.decoders.interface.decoder import ErrorDecoder
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.matching.decoder import matching

_MOST_ERRORS_ALL_TRIED = 5_000
_EXCERPT_ERRORS, _EXCERPT_FAULTS = 20_000, 2_000  # An excerpt stops growing at either.
_WALKS_AT_ONCE = 1 << 20
_BITS_AT_ONCE = 1 << 24
# A sweep keeps one decoder for all its p, and correlations mislead most where noise is weak.
_WEAK_NOISE = 1e-5


@dataclass(frozen=True)
class _Trial:
    parts: Errors
    owner: Array
    faults: Errors

    def missed(self, decoder: matching | ErrorDecoder) -> float:
        """The total probability of the faults that it gets wrong, as they are or at weak noise."""
        wrong, chances = np.zeros(len(self.faults), dtype=bool), self.parts.probabilities
        for scale in {1.0, min(1.0, _WEAK_NOISE / chances.max())}:
            parts = replace(self.parts, probabilities=scale * chances)
            if isinstance(decoder, matching):
                compiled = decoder.compile_parts(parts, self.owner)
            else:
                model = ErrorModel.of(_joined(parts, self.owner)).relevant()
                compiled = Compiled(model, decoder.solver_for)
            step = max(1, _BITS_AT_ONCE // parts.detectors.shape[1])
            for rows in np.split(np.arange(len(wrong)), range(step, len(wrong), step)):
                faults = self.faults[rows]
                shots, truth = (
                    pack_shots(m.toarray()) for m in (faults.detectors, faults.observables)
                )
                found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
                wrong[rows] |= (found != truth).any(axis=1)
        return float(self.faults.probabilities[wrong].sum())


def least_fooled(
    candidates: Sequence[matching | ErrorDecoder], parts: Errors, owner: Array
) -> matching | ErrorDecoder:
    """The first of those that miss the least probability of single faults.

    Every part must be an edge, and also an error of its own.
    """
    possible = np.flatnonzero(parts.probabilities)
    parts, owner = parts[possible], np.cumsum(np.diff(owner[possible], prepend=-1) > 0) - 1
    # Without splits matching is exact. A fault that is likelier than not is never alone.
    if not len(owner) or owner[-1] + 1 == len(owner) or parts.probabilities.max() > 0.5:
        return candidates[0]
    best, least, trial = candidates[0], np.inf, _trial(parts, owner)
    for decoder in candidates:
        if trial is None or not least:
            break
        if (missed := trial.missed(decoder)) < least * (1 - 1e-6):
            best, least = decoder, missed
    return best


def _joined(parts: Errors, owner: Array) -> Errors:
    bounds = np.append(np.flatnonzero(np.diff(owner, prepend=-1)), len(owner))
    sums = sparse.csr_matrix((np.ones(len(owner), dtype=np.uint8), np.arange(len(owner)), bounds))
    detectors, observables = (gf2.multiply(sums, m) for m in (parts.detectors, parts.observables))
    return Errors(detectors, observables, parts.probabilities[bounds[:-1]])


def _trial(parts: Errors, owner: Array) -> _Trial | None:
    """None if no fault is near a short logical error."""
    if owner[-1] < _MOST_ERRORS_ALL_TRIED:
        kept = tried = np.ones(owner[-1] + 1, dtype=bool)
        errors = _joined(parts, owner)
    else:
        centres = _on_short_logicals(parts[np.flatnonzero(np.bincount(owner)[owner] == 1)])
        if not len(centres):
            return None
        errors = _joined(parts, owner)
        kept, tried = _excerpt(errors, centres)
    parts, owner = parts[np.flatnonzero(kept[owner])], owner[kept[owner]]
    used = np.flatnonzero(gf2.column_weights(parts.detectors))
    faults = errors[np.flatnonzero(tried & (gf2.row_weights(errors.detectors) > 0))].merged()[0]
    if not faults.observables.shape[1] or not len(faults):
        return None
    parts, faults = (
        replace(table, detectors=table.detectors[:, used]) for table in (parts, faults)
    )
    return _Trial(parts, owner, faults)


def _on_short_logicals(edges: Errors) -> Array:
    """Detectors such that each logical error of up to four edges is within two edges of one.

    From such a detector, two walks of up to two edges end in one place with different observables.
    """
    edges = edges[np.flatnonzero(gf2.row_weights(edges.detectors))]
    checks, boundary = edges.detectors, edges.detectors.shape[1]
    labels, near = gf2.row_hashes(edges.observables), checks.T.tocsr()
    near.resize(boundary + 1, len(edges))  # No walk leaves the boundary.
    degrees = gf2.row_weights(near)
    # An edge leads from one end to the sum of both less that one.
    sums = checks @ np.arange(boundary) + boundary * (gf2.row_weights(checks) == 1)
    targets = sums[near.indices] - np.repeat(np.arange(boundary + 1), degrees)
    neighbours = sparse.csr_matrix((near.data, targets, near.indptr), (boundary + 1,) * 2)

    flipping = np.unique(checks[np.flatnonzero(labels)].indices)
    sources = np.union1d(flipping, neighbours[flipping].indices)
    batch = np.cumsum((neighbours @ degrees.astype(np.int64))[sources]) // _WALKS_AT_ONCE
    found = []
    for origins in np.split(sources.astype(np.int64), np.flatnonzero(np.diff(batch)) + 1):
        walks = [(origins, origins, np.zeros(len(origins), dtype=np.uint64))]
        for _ in range(2):
            origin, end, label = walks[-1]
            walk = np.repeat(np.arange(len(end)), degrees[end])
            step = np.arange(len(walk)) + (near.indptr[end + 1] - np.cumsum(degrees[end]))[walk]
            walks.append((origin[walk], targets[step], label[walk] ^ labels[near.indices[step]]))
        origin, end, label = map(np.concatenate, zip(*walks, strict=True))
        order = np.argsort(pairs := origin * (boundary + 1) + end)
        differs = (np.diff(pairs[order]) == 0) & (np.diff(label[order]) != 0)
        found.append(np.unique(origin[order[1:][differs]]))
    return np.concatenate(found)


def _excerpt(errors: Errors, centres: Array) -> tuple[Array, Array]:
    """Which errors to keep, and which of those to try: one of each kind near the `centres`."""
    checks, near = errors.detectors, errors.detectors.T.tocsr()

    def around(detectors: Array, steps: int) -> Array:
        """The errors that fire a detector within these many steps."""
        for _ in range(steps):
            detectors = np.flatnonzero(np.bincount(checks[around(detectors, 0)].indices))
        return np.flatnonzero(np.bincount(near[detectors].indices))

    suspects, kinds = around(centres, 2), np.full(len(errors), -1)
    _, first, kinds[suspects] = np.unique(
        _surroundings(errors)[suspects], return_index=True, return_inverse=True
    )
    kept, tried = np.zeros((2, len(errors)), dtype=bool)
    done = np.append(np.zeros(len(first), dtype=bool), True)  # The last is for kind -1.
    for fault in suspects[first].tolist():
        if done[kinds[fault]]:
            continue
        fired = checks[fault].indices
        kept[around(fired, 3)] = True
        new = (core := around(fired, 1))[~done[kinds[core]]]
        tried[new[np.unique(kinds[new], return_index=True)[1]]] = done[kinds[new]] = True
        if kept.sum() > _EXCERPT_ERRORS or tried.sum() > _EXCERPT_FAULTS:
            break
    return kept, tried


def _surroundings(errors: Errors) -> Array:
    """For each error, a hash of it and of the errors around it that no numbering changes."""

    def mixed(words: Array) -> Array:
        words = (words ^ words >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
        return np.asarray(words ^ words >> np.uint64(29))

    checks = errors.detectors.astype(np.uint64)
    chances = errors.probabilities.astype(np.float32).view(np.uint32).astype(np.uint64)
    hashes = mixed(mixed(chances) + gf2.row_weights(errors.observables).astype(np.uint64))
    for _ in range(2):
        hashes = mixed(hashes + checks @ mixed(checks.T @ hashes))
    return hashes
