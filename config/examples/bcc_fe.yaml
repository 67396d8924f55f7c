# bcc iron: a twist series, and the asymmetric tilts of one misorientation.
name: bcc_fe
material: {element: Fe, lattice: bcc, potential: Fe_mm.eam.fs}
families:
  - name: twists
    type: twist
    axis: [1, 1, 0]
    max_sigma: 51
  - name: sigma3_tilts
    type: asymmetric_tilt
    axis: [1, 1, 0]
    angle: 70.53
    max_area_a2: 15
selection: {n_exam: 5}
mobility: false
