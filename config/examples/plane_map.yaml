# Every Σ3 plane up to a size, drawn on a stereographic projection.
name: plane_map
material: {element: Cu, potential: Cu_mishin1.eam.alloy}
families:
  - name: sigma3_planes
    type: plane_map
    axis: [1, 1, 1]
    sigma: 3
    max_area_a2: 4
selection: {n_exam: all}
search: {effort: quick}
mobility: false
