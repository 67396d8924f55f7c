"""Figures and the HTML report, from the tables of `results`."""
