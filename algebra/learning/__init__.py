"""Learning the chances of a model's errors from detection events.

An error of chance p has the *intensity* -log(1 - 2p) / 2. For a set T of detectors, let m(T) be the
mean of (-1)^(their parity). Each error that flips that parity multiplies m(T) by 1 - 2p, so

    the total intensity of the errors that fire all of S  =  2^-|S| sum of (-1)^|T| log m(T)

over the subsets T of S. That is one linear equation for any set S. For pairs it is the formula of
Spitz, Tarasinski, Beenakker and O'Brien, "Adaptive weight estimator for quantum error correction
in a time-dependent environment".

1. `equations.py` gives each error a set of up to five of its detectors, chosen so that the other
   errors which fire them all are few. So the work does not grow with an error's size.
2. `counts.py` counts, as the shots go by, how often each subset fires together, and every pair.
3. `solving.py` finds a factor on each error's intensity by weighted least squares, with a prior
   that holds an error near its neighbours where the shots say little.
"""
