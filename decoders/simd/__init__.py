"""Vectors of int16 and of float32 for kernels."""
