# Copper's ⟨110⟩ symmetric tilts, with their cusps at Σ11 (113), 50.48°, and Σ3 (111), 109.47°.
name: cu_110_tilts
material: {element: Cu, potential: Cu_mishin1.eam.alloy}
families:
  - name: Cu 110 symmetric tilts
    type: symmetric_tilt
    axis: [1, 1, 0]
    max_sigma: 200
selection: {n_exam: 20, threshold: 1.7} # a series is sized by its plain area, in a²
mobility: false
