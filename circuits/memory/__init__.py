"""Rounds, detectors and observables, for every kind of code."""
