"""What the rare-event methods share.

A *fault* is an error of the detector error model, after those with equal effects are merged. If one
is likelier than not, it is taken to happen, and its absence is the fault.

Cycles and splitting write the noise in Poisson form: a fault of chance p happens a Poisson number
of times with the *rate* λ = -log(1 - 2p) / 2, and two occurrences cancel. That is the same noise,
but adding a fault to a shot, or scaling all rates, then changes its density by a simple factor.

A fault is *malignant* if it fails when it is the only one in a shot.
"""
