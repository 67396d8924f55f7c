"""Exact crystallography of CSL boundaries, in integers."""
