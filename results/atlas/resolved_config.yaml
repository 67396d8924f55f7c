name: al_atlas
material:
  element: Al
  potential: Al99
  pair_coeff: []
  extra_files: []
families:
- name: aluminium
  type: atlas
  selection: {threshold: 2.1650635094611, weight: 0.5, size: primitive, per_sigma: false,
    spread: distance, budget_cpu_h: 1.0}
  max_area_a2: 20.0
  low_angle_area_a2: 80.0
  min_disorientation_deg: 0.0
  max_disorientation_deg: 62.8
  random_share: 0.1
search: {effort: quick, seed: 1, engine: auto, thickness_factor: 1.0, max_trials: 110,
  starts_per_round: 8, patience: 16, recurrences: 3, anneal_steps: 200, max_repeat_area_a2: 0.0,
  structures_kept: 2}
mobility:
  enabled: false
  protocol: steady
  temperatures_K: [300.0]
  forces_eV_atom: [0.025, 0.05, 0.075, 0.1, 0.125]
  seeds: [1]
  direction: forward
  eco_eta: 0.25
  extra_thickness_a: 0.0
  driving_force: auto
  engine: auto
  lammps: {ranks: 1}
plots:
  formats: [png]
  dpi: 200
batch_minutes: 20.0
model: true
