# Where aluminium sits at the symmetric tilts of nickel: see docs/solutes.md.
name: solutes
material: {element: Ni, potential: NiAlH_jea.eam.alloy}
families:
  - {name: Ni 110 tilts, type: symmetric_tilt, axis: [1, 1, 0], max_sigma: 60}
selection: {n_exam: 8}
search: {effort: quick}
solutes: [Al]
mobility: false
