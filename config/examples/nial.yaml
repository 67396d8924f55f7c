# From a reference pair to its figure, in the intermetallic NiAl: see docs/compounds.md.
name: nial
material: {element: NiAl, lattice: B2, potential: NiAlH_jea.eam.alloy}
families:
  - name: sigma5
    x_p: [3, 1, 0]
    y_p: [-1, 3, 0]
    x_q: [3, -1, 0]
    y_q: [1, 3, 0]
    z: [0, 0, 1]
    max_f_r: 12
    max_f_s: 12
selection: {n_exam: 5}
search: {effort: quick}
mobility: {protocol: short, temperatures_K: 1300, forces_eV_atom: 0.032}
