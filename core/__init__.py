"""Algebra, spec parsing and errors that every layer shares. Not public."""
