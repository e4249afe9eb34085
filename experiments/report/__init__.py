"""Plots and the HTML page, from the records of the analysis."""
