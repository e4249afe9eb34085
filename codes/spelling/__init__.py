"""Generators, matrices and polynomials as people write them, in files and in arguments."""
