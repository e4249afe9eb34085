"""The competitors of matchings, with their odds."""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.interface.gaps import COMPETITORS, Competitors, slope_of
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.matching.competitors import Results, find_competitors, lightest_cycles
from homqec.decoders.matching.cycle_graph import Graph, Weights
from homqec.decoders.matching.paths import Paths

# For `slope_of`. Fitted with its own constants; see benchmarks/gaps.py.
_STRAIGHT, _STRAIGHT_IF_CORRELATED = 5, 8
_UNIT_WEIGHT = 1 / (1 + np.e)  # The chance of an error that weighs one nat.


class CycleSearch:
    """For a graphlike model. Not for use by two threads at once.

    Call `reweight` before `margins` or `competitors`, and again after `calibrate`.
    """

    def __init__(self, model: ErrorModel, is_correlated: bool) -> None:
        self._graph = graph = Graph.of(model)
        self._paths, connected = Paths.of(graph), model.components
        self._count, self._observables = connected.count, gf2.row_weights(connected.observables)
        from_boundary = np.arange(graph.starts[-2], len(graph.heads))
        self._component_of_return = graph.component_of[graph.edge_of[from_boundary]]
        # A cycle with a source at both ends is found from both.
        self._share_of_return = np.where(np.isin(from_boundary, graph.sources), 0.5, 1)
        edges, nodes = np.bincount(connected.of_error), np.bincount(connected.of_row)
        self._branching = (edges[: self._count] - 1) / nodes[: self._count]
        self._straight = _STRAIGHT_IF_CORRELATED if is_correlated else _STRAIGHT
        self._distances = self._lightest(np.full(len(graph.arc_of), _UNIT_WEIGHT))
        self.calibrate(model.probabilities)

    def reweight(self, chances: Array, together: sparse.csr_matrix | None) -> None:
        """Take new chances of the edges, and of one error having both of two edges."""
        self._weights = Weights.of(self._graph, chances, together)
        self._inner_weights, self._returning = lightest_cycles(
            self._graph, self._weights, self._paths
        )

    def _lightest(self, chances: Array) -> Array:
        """For each component, the least weight of an inner cycle, or else of any logical one."""
        self.reweight(chances, None)
        through_boundary = np.full(self._count + 1, np.inf)
        np.minimum.at(through_boundary, self._component_of_return, self._returning)
        return np.where(self._inner_weights < np.inf, self._inner_weights, through_boundary[:-1])

    def calibrate(self, chances: Array) -> None:
        """Find the slopes, and the odds of the empty syndrome's cycles, for a model like this."""
        shapes = zip(self._distances, self._lightest(chances), self._branching, strict=True)
        self._slopes = np.array([slope_of(*shape, self._straight) for shape in shapes])
        odds, largest = np.exp(-self._returning), np.zeros(self._count + 1)
        np.maximum.at(largest, self._component_of_return, odds)
        totals = np.bincount(self._component_of_return, self._share_of_return * odds, len(largest))
        self._background_odds = (totals - largest)[:-1].clip(0)

    def margins(self, matchings: gf2.Matrix) -> Results:
        """`matchings` has a row of edges for each shot."""
        shape = matchings.shape[0], self._count, COMPETITORS
        results = Results(np.zeros(shape), np.zeros(shape, np.uint64), np.zeros(shape[:2]))
        starts, edges = matchings.indptr.astype(np.int64), matchings.indices.astype(np.int32)
        row_keys = np.repeat(np.arange(shape[0]) * (self._count + 1), np.diff(starts))
        edges = edges[np.argsort(row_keys + self._graph.component_of[edges], kind="stable")]
        graph, weights, paths = self._graph, self._weights, self._paths
        find_competitors(
            graph, weights, paths, self._inner_weights, self._slopes, starts, edges, results
        )
        return results

    def competitors(self, matchings: gf2.Matrix) -> Competitors:
        found = self.margins(matchings)
        further_odds = found.further_odds + self._background_odds
        return Competitors.from_margins(
            found.labels, found.margins, self._slopes, further_odds, self._observables
        )
