"""Choosing which candidates to simulate."""
