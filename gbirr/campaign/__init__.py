"""Campaigns: what to simulate, what is stored, and what is left to do. Free of Snakemake."""
