# Four boundaries in copper, up to 600 K. The first changes its phase from "domino" to "pearl".
# Langenohl et al., Nat. Commun. 13 (2022) 3331, saw both in the microscope.
name: temperature

material:
  element: Cu
  potential: Cu_mishin1.eam.alloy

families:
  - name: tilts
    type: list
    boundaries: ["Σ37(1 10 11)", "Σ19(178)", "Σ5(310)", "Σ11(113)"]

mobility: false

free_energy:
  temperatures_K: [0, 200, 400, 600]

# Remove the # to measure diffusion along the boundary too.
# diffusion:
#   temperatures_K: [1100, 1000, 900]
