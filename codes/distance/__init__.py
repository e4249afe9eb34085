"""The least weight of a vector that passes every check and flips a logical operator.

The same engine gives a code's distance and a circuit's fault distance.
"""
