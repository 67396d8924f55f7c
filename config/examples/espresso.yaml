# Silicon's coherent twin with Quantum ESPRESSO, on two MPI ranks. See docs/calculators.md.
name: espresso
material:
  element: Si
  calculator: espresso_mpi:make # espresso_mpi.py lies beside this file
  calculator_args:
    pseudo_dir: /usr/share/espresso/pseudo # where Debian's quantum-espresso-data puts them
    pseudopotentials: {Si: Si.pz-vbc.UPF} # names within that folder
    kspacing: 0.055 # a spacing, since the cells differ in size; 0.07 stresses the crystal
    input_data:
      control: {tprnfor: true, tstress: true, disk_io: none} # or it prints no forces and no stress
      # So low a cutoff must be smoothed, or it stresses the crystal by gigapascals.
      system:
        {ecutwfc: 13, ecfixed: 10, qcutz: 150, q2sigma: 1.5, occupations: smearing, degauss: 0.002}
      electrons: {conv_thr: 1e-6, mixing_beta: 0.4, mixing_mode: local-TF}
families:
  - name: Si
    type: list
    boundaries: [Σ3(111)]
search: {effort: quick, guide: Si.sw, candidates: 1, structures_kept: 1, thickness_factor: 0.6}
resources: {ranks: 2}
