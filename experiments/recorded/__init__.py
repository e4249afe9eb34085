"""Decoding shots that were recorded elsewhere. Start at `decoding.py`."""
