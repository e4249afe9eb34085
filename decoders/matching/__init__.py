"""Matching on graphs and on colour codes."""
