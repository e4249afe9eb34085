"""Importance sampling around light logical cycles.

A *cycle* is a set of faults that fires no detector. It is *logical* if it flips an observable, and
else a *loop*. A good decoder fails when a shot holds about half of a light logical cycle, so the
proposal adds half of one to an ordinary shot. The noise is in Poisson form (`shared/`).

**Classes** (`classes.py`). Under circuit noise the detectors fall into two *sides*, X and Z. Faults
that flip the same on one side form a *class* j, whose rate λ_j is the sum of theirs. Cycles are
sets of classes. A class has the weight

    u_j = min(2 √λ_j, 1) · exp(tilt_j - penalty),

and a cycle c the weight τ(c) = Π_{j ∈ c} u_j. But for the last factor, that is the Bhattacharyya
bound on mistaking one half of c for the other. Z is the sum of τ over all logical cycles.

**Drawing a cycle.** BP-OSD finds light cycles (`search.py`). With their images under the model's
symmetries and their lightest neighbours they form the *library* L (`library.py`), whose weight τ(L)
is known. A Metropolis walk that adds loops has τ as its stationary measure (`walks.py`). Start it
in L, in proportion to τ, and stop when it is back. By Kac's formula such an *excursion* visits each
cycle c on average τ(c) / τ(L) times. So excursions both estimate Z and draw from τ / Z.

**The proposal** (`injection.py`). Draw an ordinary shot. Each class j of c then adds, with the
chance h = 0.45, one of its faults i, which has the mean m_ji. The density of c and the shot E is

    q(c, E) = P(E) k(c, E) / Z,    k(c, E) = Π_{j ∈ c} u_j (1 - h + Σ_{i ∈ E} m_ji / λ_i).

Each other class of c adds a Poisson number of *partner faults*, which look like the other side of
one of its Y faults, and so make the decoder find that class cheap. A plain likelihood ratio undoes
those.

**The weight** (`proposal.py`). For any set N(E) of cycles that depends on the shot alone,

    weight(c, E) = Z · [c ∈ N(E)] / Σ_{c' ∈ N(E)} k(c', E)

has the mean P(failure) over the failures, provided that N(E) is not empty and that excursions reach
its cycles. N(E) is made of the cycles with the largest k: those of the library that share the most
classes with E, those in the *residual* of E and the decoder's correction (`residuals.py`), and
their neighbours. Given E, c is a draw from k, and so is each step of a walk from it under k. The
share of that walk within N(E) therefore replaces the indicator, with less variance.

**Thinning** (`thinning.py`). Decoding costs most, so each proposed shot is kept with a chance that
grows with its predicted weight and its predicted chance to fail, and is divided by that chance.

**The run** (`estimate.py`, with the shots that `budget.py` allows):

1. Search twice, independently, and go on until the second search adds under 5% of Z.
2. Find the malignant faults. Shots that hold one are sampled apart, by `shared/unions.py`.
3. Fit the penalty, and how often Y faults are added, to the failures of pilots (`tuning.py`).
4. Sample in independent groups (`sampling.py`), whose scatter gives the interval (`pooling.py`).
   One library serves any noise with the same faults: each p, and each count.
5. Give the rate only if counts confirm it (`checks.py`, `coverage.py`). Every failure that this
   method misses lowers the estimate, so otherwise it is a lower bound.

**Constants.** Those of the proposal change the variance and not the mean. The coefficients in
`thinning.py`, and two in `injection.py`, come from regressions on the failures of five circuits,
which no script here repeats. All others were chosen by hand, on the circuits of
`benchmarks/rare.py`, which measures their effect: the time to a precision, and the coverage.
"""
