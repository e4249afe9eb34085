"""Stratified sampling by the number of faults in a shot, which gives every p from one sample.

With independent faults of chances p_i and odds o_i = p_i / (1 - p_i), the failure rate is

    P = Σ_w P(w) F_w,    P(w) = e_w(o) Π_i (1 - p_i),

where F_w is the chance of failure given exactly w faults, the *stratum* w, and e_w is the
elementary symmetric polynomial. So P(w) is exact (`fault_counts.py`), by the recurrence
e_w(o_i, o_{i+1}, ...) = e_w(o_{i+1}, ...) + o_i e_{w-1}(o_{i+1}, ...).

**Drawing.** Given w, a set E has the chance q(E) = Π_{i ∈ E} o_i / e_w(o). Its lowest fault is i or
higher with the chance e_w(o_i, ...) / e_w(o), so the same table draws its faults one by one. A
stratum with few sets is listed in full, and is then exact.

**Other noise strengths.** Sets are drawn, and decoded, at one *reference* p. For each *target* p a
failure weighs q_target(E) / q_reference(E), and the mean weight estimates that target's F_w. Its
Clopper-Pearson interval takes (Σ weight)² / Σ weight² as the number of failures.

**Allocation** (`sampler.py`). Up to half of the shots go up from w = 1 until failures appear, and
follow them down. Each further batch goes to the stratum whose share of the interval's upper end,
squared, is largest for the batch's cost.

**The interval** (`estimate.py`) rests on no fit. The errors of strata with failures add in
quadrature. A stratum without any adds its whole upper bound, and an unsampled one all of P(w).

**The fit** (`fit.py`) moves the rate alone, which is then marked as extrapolated. Low strata that
showed no failure get F_w = a C(w, w_0)^b, fitted to the counts in the lowest that did.

No constant in this folder is fitted: each was chosen by hand.
"""
