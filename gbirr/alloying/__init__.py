"""Alloys at real concentrations: Monte Carlo with dynamics, and random solid solutions."""
