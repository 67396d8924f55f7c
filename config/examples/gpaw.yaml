# Aluminium's coherent twin by DFT. It needs the extra `gpaw`: see docs/calculators.md.
name: gpaw
material:
  element: Al
  calculator: gpaw:GPAW
  calculator_args:
    mode: {name: pw, ecut: 200}
    xc: PBE
    kpts: {density: 4.5, gamma: true} # a density, since the cells differ in size
    occupations: {name: marzari-vanderbilt, width: 0.3}
    symmetry: {point_group: false}
families:
  - name: Al
    type: list
    boundaries: [Σ3(111)]
search: {effort: quick, guide: Al99, candidates: 2, structures_kept: 1}
resources: {memory_mb: 4000, runtime_min: 120}
