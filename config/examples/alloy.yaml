# Tilts in a random alloy of copper and nickel, and where the copper goes: see docs/alloys.md.
name: alloy
material: {element: Cu0.3Ni0.7, potential: CuNi.eam.alloy}
families:
  - {name: 001 tilts, type: symmetric_tilt, axis: [0, 0, 1], max_sigma: 17}
selection: {n_exam: 4}
search: {effort: quick}
segregation: {temperatures_K: 1200, interacting: true}
