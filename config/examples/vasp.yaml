# Iron's coherent twin with VASP, on a SLURM cluster. See docs/calculators.md.
# Set VASP_PP_PATH, and ASE_VASP_COMMAND to the like of "srun vasp_std".
name: vasp
material:
  element: Fe
  calculator: ase.calculators.vasp:Vasp
  calculator_args:
    xc: pbe
    setups: {Fe: _pv}
    encut: 400
    kspacing: 0.15 # a spacing, since the cells differ in size
    ismear: 1
    sigma: 0.1
    ediff: 1e-6
    nelm: 200
    prec: Accurate
    nsw: 0 # gbirr moves the atoms
    isif: 2 # and needs the stress
    isym: 0
    lwave: false # the next cell may be another
    lcharg: false
families:
  - name: Fe
    type: list
    boundaries: [Σ3(112)]
search: {effort: quick, guide: Fe_mm.eam.fs}
resources: {ranks: 32, memory_mb: 64000, runtime_min: 720}
