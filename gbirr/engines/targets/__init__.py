"""A target is a costly source of total energies and forces: an ASE calculator, or LAMMPS."""
