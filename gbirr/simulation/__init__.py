"""Atoms and LAMMPS. Internal: the public API is in `gbirr`."""
