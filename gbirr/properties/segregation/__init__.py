"""Solutes at a boundary: their sites, energies, spectra and isotherms, and the cohesion."""
