# The energy of any boundary in aluminium: see docs/atlas.md.
name: al_atlas
material: {element: Al, potential: Al99}
families:
  - {name: aluminium, type: atlas, max_area_a2: 20}
selection: {budget_cpu_h: 1}
search: {effort: quick}
mobility: false
plots: {formats: [png], dpi: 200}
