"""Multilevel splitting: follow failures from strong noise down to the noise that was asked about.

See Bravyi and Vargo, "Simulation of rare events in quantum error correction", and for the form used
here Dau and Chopin, "Waste-free sequential Monte Carlo". The noise is in Poisson form (`shared/`).

**Levels** (`levels.py`). Multiply all rates by factors f_0 > f_1 > ... > f_L = 1, where about 1% of
shots fail at f_0. Call the rates at level l λ^l, and the failure rate there P_l. The decoder is the
same throughout, so for a set E of faults that is drawn from the failures of level l,

    P_{l+1} / P_l = mean of w(E),
    w(E) = exp(Σ_i (λ^l_i - λ^{l+1}_i)) Π_{i ∈ E} λ^{l+1}_i / λ^l_i.

Levels are spaced so that log w has a standard deviation of about 0.75.

**A chain** (`chains.py`) is one run of sequential Monte Carlo:

1. Sample level 0 directly. The share of failures estimates P_0, and they are the first *particles*.
2. Multiply the estimate by the particles' mean w, and resample them in proportion to w.
3. Move each by Metropolis steps that leave the failures of the next level invariant (`moves.py`):
   propose a change that is in detailed balance with the noise, and keep it if the set still fails.
   Eight snapshots of each walk are the next particles. Go to 2, until level L is reached.

The product is an unbiased estimate of P_L. At least 32 independent chains give the mean and its
interval (`estimate.py`).

**Failures that strong noise hides.** A kind of failure on few, unlikely faults can be absent at
level 0 and yet dominate at level L. Two kinds are therefore sampled apart, by `shared/unions.py`:

- Shots with a malignant fault. If those faults' rates add up to Λ, the chains run without them, and
  the rate is exp(-Λ) P_L + P(failure, and some malignant fault).
- Shots that contain a known *minimal failing set* (`failing_sets.py`), which walks from the
  likeliest logical errors find. Their direct estimate replaces the particles' own.

**Diagnostics** (`diagnostics.py`). No rate is given if the chains scatter too much, if their
particles have not mixed, or if they miss the known sets and those have many unlisted relatives.
Nor is one that lies below what an ideal decoder achieves (`shared/ideal_decoder.py`).

No constant in this folder is fitted by a script. Each was chosen by hand, on the surface codes of
`benchmarks/rare.py depth`; its `split-*` parts measure how often the intervals hold.
"""
