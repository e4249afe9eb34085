"""Rare failures, from the light logical cycles that cause them. Start at `estimate.py`."""
