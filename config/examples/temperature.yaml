# A boundary in copper that changes its phase on heating, from "domino" to "pearl".
# Langenohl et al., Nat. Commun. 13 (2022) 3331, saw both in the microscope.
name: temperature

material:
  element: Cu
  potential: Cu_mishin1.eam.alloy

families:
  - name: domino and pearl
    type: list
    boundaries: ["Σ37(1 10 11)"]

mobility: false

free_energy:
  temperatures_K: [0, 200, 400, 600]

# Remove the # to measure diffusion along the boundary too.
# diffusion:
#   temperatures_K: [1100, 1000, 900]
