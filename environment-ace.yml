# With conda-forge's LAMMPS, which runs ACE. It comes without LAMMPS's own potential files.
# conda env create -f environment-ace.yml && conda activate gbirr-ace
name: gbirr-ace
channels:
  - conda-forge
dependencies:
  - python=3.11
  - lammps=2025.07.22=cpu*
  - pip
  - pip:
      - --editable .
