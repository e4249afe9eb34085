"""The ensemble decoder: many quick runs of BP-OSD, whose solutions are merged into one answer.

**The problem.** Given a check matrix H, a syndrome s and a weight w = log((1 - p) / p) for each
error, find the lightest set of errors e with He = s. Its *logical class* is the set of observables
that it flips, stored as a *label*: a 64-bit hash of them, so that labels add by XOR.

**1. Two sides** (`sides.py`, `unions.py`, `parts.py`; once for a model). Join the detectors of each
error that is not the disjoint union of two others, and share the resulting components between two
*sides*. In a CSS circuit these are its X and Z detectors. What an error fires on one side is a
*part*, and an error with a part on both is a *pair*, such as a Y fault. Many errors share a part,
so the Tanner graph of parts is small and has few short cycles. A *solution* is a set of parts that
explains the syndrome. Its weight is that of its parts alone, less the savings of pairs among them,
which are formed greedily. Exact *weights* decide between solutions; int16 *costs* guide the search.

**2. Belief propagation** (`belief_propagation.py`). Layered, scaled min-sum runs on each side in
turn. Before each turn, a part's prior becomes min(cost alone, min over its pairs of the pair's cost
plus the evidence for its other part). The output, a part's *belief*, is a moving average of its
posterior log-likelihood ratio, and is negative if the part seems present.

**3. Ordered statistics** (`ordered_statistics.py`). On each side, sort the parts by belief and run
Gaussian elimination until the syndrome is spanned and some hundred dependent parts are known. Each
of those closes a *cycle* with the pivots: a set of parts that fires nothing. Add any cycle that
lowers the cost and exchange its part into the basis, until none does. One side goes first, with its
priors as costs. Then each is improved with costs conditional on the other's solution.

Steps 2 and 3 are one *member* (`members.py`). Members differ in their scaling, in noise on their
priors, and in jitter on their sort. Each proposes its solution and, where that is cheap, the
solution plus each side's cheapest logical cycle.

**4. Solution merging** (`merging.py`, `best_by_class.py`). The difference of two solutions falls
into *pieces* that share no check, and each can be taken from either. A shot keeps its lightest
solution in each of four classes, and each proposal is merged into them. The lightest is the answer.

**5. Spending members.** On a small model (`whole.py`), the first member's beliefs are taken as they
are if they plainly explain the syndrome. Otherwise the members double, in *waves*, for as long as a
shot shows one of three signs: *conflict*, the amount by which its solution overrules a belief; a
near *competitor*, which is any class but the answer's; or *dissent*, the share of members that
ended in another class. On a large model (`regional.py`) one member runs on the whole, with
elimination in clusters only. The others work on *regions* (`regions.py`, `region_members.py`):
small models cut out around the conflicts, with the solution outside held fixed.

**6. The long search** (`long_search.py`), on a *heavy* model, whose parts have 4 or more checks on
average (`routes.py`). It replaces the later waves of a whole model, and the later stages of
regions. Sixteen lanes of step 2 run on one shot, in *legs* of a few iterations, and keep their
messages from leg to leg. They run on a *working set* (`working_set.py`): the parts of the known
solutions, and those whose belief is lowest in any lane. A part outside is priced by the messages
that its checks would send it, and the set is renewed before each leg. After each, one lane goes
through steps 3 and 4. A lane *confirms* a part of the answer if it believes it and satisfies its
checks, and the *doubt* is the cost of the largest connected set of unconfirmed parts
(`plausibility.py`). The search ends when the doubt is small by five lanes; or when it has been
small by one, and the answer has lasted eight times as long as it took to find. Otherwise it *gives
up*, at a bound on the legs.

**7. Single faults** (`single_faults.py`). A syndrome that is one error's is also looked up.

**Gaps** (`competitors.py`, `gaps.py`). Further members get priors that are biased against the
answer, and a logical cycle is forced on their solutions. Merging gives the nearest competitors.

`solver.py` puts these together, `reweighted.py` does so for priors that change between shots, and
`parted_model.py` translates between errors and parts. Sixteen members share each vector instruction
in *lanes*. All arithmetic that decides an answer is on integers, so every processor gives the same.

**Constants.** No script fits those in this folder. They were chosen by trial, and each names the
benchmark in which a change to it would show. One that changes an answer needs a new
`Decoder.revision`.
"""
