# A small atlas of bcc iron, in a few minutes: see docs/atlas.md.
name: bcc_atlas
material: {element: Fe, potential: Fe_mm.eam.fs}
families:
  - {name: iron, type: atlas, max_area_a2: 12, low_angle_area_a2: 30}
selection: {n_exam: 200}
search: {effort: quick}
mobility: false
