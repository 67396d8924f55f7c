# A table of your own, sampled along one of its columns. Without n_exam it is taken whole.
name: table
material: {element: Al, potential: Al_mm.eam.fs}
families:
  - name: my_boundaries
    type: table
    file: table.csv
    coordinate: tilt_deg
selection: {n_exam: 4}
search: {effort: quick}
mobility: false
