"""The decoder for a model's shape: one graph, two or neither."""

import numpy as np

from homqec.algebra.dem import MAX_ERRORS, Folded
from homqec.decoders.ensemble.decoder import ensemble
from homqec.decoders.interface.decoder import Decoder
from homqec.decoders.matching.decoder import first_hyperedge, matching
from homqec.decoders.matching.shapes import graph_count
from homqec.decoders.matching.single_faults import least_fooled


def by_shape(folded: Folded) -> Decoder:
    """`matching` for one graph, with correlations for two, unless it misses single faults that
    another decoder corrects. Otherwise `ensemble`.
    """
    if first_hyperedge(folded.written) is not None:
        return ensemble()
    first = slice(int(np.searchsorted(folded.owners, MAX_ERRORS)))
    parts, owner = folded[first], folded.owners[first].astype(np.int64)
    graphs = graph_count(parts, owner)
    if graphs is None:
        return ensemble()
    if graphs == 1:
        return least_fooled([matching(), ensemble()], parts, owner)
    return least_fooled([matching(correlated=True), ensemble(), matching()], parts, owner)
