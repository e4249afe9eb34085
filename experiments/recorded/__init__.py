"""Shots that were recorded elsewhere. Start at `decoding.py` or `fitting.py`."""
