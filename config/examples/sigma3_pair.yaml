# A new reference pair from an axis and Σ alone: from the coherent twin (φ = 0°) to {112} (φ = 90°).
name: sigma3_pair
material: {element: Cu, potential: Cu_mishin1.eam.alloy}
families:
  - name: sigma3
    axis: [1, 1, 1]
    sigma: 3
selection: {n_exam: 6, threshold: 0.5, weight: 0.1}
mobility: false
