"""Elimination within clusters, for the ensemble, BP and erasures."""
