"""Minimum-weight matching by PyMatching, and the gaps of its answers.

`decoder.py` is the decoder, `matchers.py` its calls to PyMatching, and `colors.py` concatenated
matching for colour codes. `shapes.py` and `single_faults.py` tell `auto` whether matching suits a
model, and `edges.py` splits heralded errors into edges. The other four files find gaps, as follows.

**The problem.** Detectors are nodes, errors are edges of weight w = log((1 - p) / p), and an error
with one detector ends at a boundary node. Each edge has a *label*, a 64-bit hash of the observables
that it flips, so that labels add by XOR. Any other solution is the matching M plus cycles, and a
cycle is *logical* if its label is not 0. Its *margin* is w(cycle outside M) - w(cycle within M).
The least margin is the complementary gap. PyMatching can find that by making the observable a node,
but only on planar codes and for one observable at a time. Here the cycles are searched for.

1. **Layout** (`cycle_graph.py`, once for a model). Add a potential to each node so that the edges
   of a spanning forest have label 0, and likewise one boundary edge of each component. No cycle's
   label changes. A logical cycle through the boundary then has a boundary edge with a label, a
   *source*; one that avoids the boundary, an *inner* cycle, has some other edge with a label, a
   *seam* edge.
2. **Weights for a shot** (`competitors.py`). Matched edges get weight -w. Under correlations an
   edge that shares an error with a matched one first gets the weight of its conditional chance.
3. **Paths** (`paths.py`). Shortest paths by label correction, as in Bellman and Ford's method. A
   node keeps its two best paths with different labels, since the best one alone may close a cycle
   that is not logical. A path remembers its matched edges and takes none twice, for going back and
   forth over one would gain without end.
4. **Through the boundary:** one search from all sources at once, which ends at the boundary.
5. **Inner cycles:** a search from each matched edge, in each direction, back to its tail. An inner
   cycle of margin m and length L has a start from which every prefix has a margin of at most m / L
   of its length (the cycle lemma), so paths beyond that are dropped. Inner cycles are sought up to
   a ceiling, which stands in for the margin where none is found.
6. **Odds** (`gaps.py`). Each connected component yields its four nearest classes. Competing cycles
   in other places count too: each matched edge has the odds of the best cycle through it, divided
   by that cycle's number of matched edges, and the cycles of the empty syndrome are added, one for
   each boundary edge. `interface/gaps.py` turns these into gaps.
"""
