"""Whether an error model really is one graph or two, whatever Stim managed to split."""

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.algebra.groups import components
from homqec.core.jit import Array


def graph_count(parts: Errors, owner: Array) -> int | None:
    """1 if every error is an edge; 2 if some are an edge in each of two graphs; else None.

    Stim will split a colour code's errors into edges of one graph, which matching decodes badly,
    and a herald from the error that it announces, which matching then ignores. Neither counts.
    """
    possible = np.flatnonzero(parts.probabilities)
    parts, owner = parts[possible], np.unique(owner[possible], return_inverse=True)[1]
    sizes = gf2.row_weights(parts.detectors)
    if sizes.max(initial=0) > 2:
        return None
    is_whole = np.bincount(owner)[owner] == 1
    if is_whole.all():
        return 1
    if not _are_errors_too(parts, is_whole):
        return None

    ends = parts.detectors[sizes == 2].indices.reshape(-1, 2)
    graph_of = components(ends[:, 0], ends[:, 1], parts.detectors.shape[1])
    owners = gf2.from_entries(owner, np.arange(len(owner)), (owner[-1] + 1, len(owner)))
    fired = gf2.multiply(owners, parts.detectors).tocoo()
    places, counts = np.unique(
        fired.row.astype(np.int64) * len(graph_of) + graph_of[fired.col], return_counts=True
    )
    error, graph = np.divmod(places, len(graph_of))
    graphs = np.bincount(error)[error]
    is_lone = np.bincount(graph_of)[graph] == 1
    if counts.max(initial=0) > 2 or graphs.max(initial=0) > 2 or (is_lone & (graphs > 1)).any():
        return None
    if graphs.max(initial=0) < 2:
        return 1
    return 2 if parts.probabilities.max() <= 0.5 else None  # Correlated matching's limit.


def _are_errors_too(parts: Errors, is_whole: Array) -> bool:
    """Whether each part also happens alone, with the same observables."""
    first, kind = gf2.distinct_rows(parts.effects)
    return len(np.unique(kind[is_whole])) == len(first)
