"""Decoding with heralds."""
