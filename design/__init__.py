"""Choosing a circuit: everything that searches or samples to do so. Start at `experiment.py`."""
