# Magnesium's symmetric tilts about <11-20>, whose cusps are the twins: see docs/hexagonal.md.
name: mg_tilts
material: {element: Mg, potential: Mg_mm.eam.fs}
families:
  - name: <11-20> tilts
    type: symmetric_tilt
    axis: 11-20
selection: {n_exam: 30}
mobility: false
