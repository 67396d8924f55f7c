# Pinning, shear coupling and activation energies of four [001] tilts in copper, up to 0.9 of melting.
name: cu_mobility
material: {element: Cu, potential: Cu_mishin1.eam.alloy}
families:
  - name: tilts
    type: list
    boundaries: ["Σ13(510)[001]", "Σ17(410)[001]", "Σ5(310)[001]", "Σ5(210)[001]"]
search: {effort: quick}
mobility: {temperatures_K: [800, 1000, 1200]}
