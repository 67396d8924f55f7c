# Aluminium's coherent twin by DFT. It takes hours, and needs the extra `gpaw`:
# see docs/calculators.md.
name: gpaw
material:
  element: Al
  calculator: gpaw:GPAW
  calculator_args:
    mode: {name: pw, ecut: 180}
    xc: PBE
    kpts: {density: 5.5, gamma: true} # at 4.5 and below, the crystal is stressed by 0.5 GPa
    occupations: {name: marzari-vanderbilt, width: 1.0} # wide, to spare k-points
    nbands: 160%
    symmetry: {point_group: false} # or GPAW gives a long, slanted cell a huge grid
    mixer: {backend: pulay, beta: 0.05, nmaxold: 16, weight: 100} # charge sloshes in a long cell
    convergence: {density: 1e-4, eigenstates: 1e-6}
families:
  - name: Al
    type: list
    boundaries: [Σ3(111)]
search: {effort: quick, guide: Al99, candidates: 1, structures_kept: 1, thickness_factor: 0.6}
resources: {memory_mb: 12000, runtime_min: 1440}
