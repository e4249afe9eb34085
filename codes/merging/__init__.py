"""Measuring a logical operator by surgery.

After Williamson and Yoder, "Low-overhead fault-tolerant quantum computation by gauging logical
operators", and Ide, Gowda, Nadkarni and Dauphinais, "Fault-tolerant logical measurements via
homological measurement". `operators.py` reads the operator and finds light representatives,
`cone.py` makes the merged code of a graph, and `graphs.py` searches the graph.
"""
