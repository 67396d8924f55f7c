name: paper
material:
  element: Al
  potential: Al99
  pair_coeff: []
  extra_files: []
families:
- name: sigma5
  type: pair
  selection: {n_exam: 23, threshold: 2.5, weight: 0.5, size: conventional, per_sigma: true,
    spread: coordinate}
  x_p: [3, 1, 0]
  y_p: [-1, 3, 0]
  x_q: [3, -1, 0]
  y_q: [1, 3, 0]
  z: [0, 0, 1]
  ratios: [0/1, 1/40, 1/20, 1/15, 2/25, 1/10, 2/15, 5/30, 1/5, 5/20, 4/15, 3/10, 5/15,
    2/5, 7/15, 5/10, 3/5, 4/5, 5/5, 6/5, 8/5, 9/5, 13/5, 19/5, 1/0]
- name: sigma9
  type: pair
  selection: {n_exam: 23, threshold: 2.5, weight: 0.5, size: conventional, per_sigma: true,
    spread: coordinate}
  x_p: [4, 1, -1]
  y_p: [-1, 2, -2]
  x_q: [4, -1, 1]
  y_q: [1, 2, -2]
  z: [0, 1, 1]
  ratios: [0/1, 1/27, 2/27, 3/27, 4/27, 5/27, 6/27, 7/27, 8/27, 9/27, 10/27, 11/27,
    12/27, 15/27, 18/27, 21/27, 24/27, 27/27, 30/27, 36/27, 42/27, 54/27, 81/27, 108/27,
    1/0]
search: {effort: standard, seed: 1, engine: auto, thickness_factor: 1.0, max_trials: 1000,
  starts_per_round: 16, patience: 40, recurrences: 4, anneal_steps: 280, max_repeat_area_a2: 20.0,
  structures_kept: 3, guide: none}
plots:
  formats: [png, pdf]
  dpi: 300
resources: {ranks: 1, threads: 1, gpus: 0}
batch_minutes: 20.0
mobility:
  enabled: false
  protocol: standard
  temperatures_K: [300.0]
  forces_eV_atom: auto
  seeds: [1]
  direction: forward
  eco_eta: 0.25
  extra_thickness_a: 0.0
  relative_error: 0.1
  repeats: 4
  driving_force: auto
  engine: auto
  lammps: {ranks: 1}
solutes: []
segregation:
  temperatures_K: [300.0, 600.0, 900.0]
  concentrations: [1.0e-06, 1.0e-05, 0.0001, 0.001, 0.01]
  check_sites: 4
work_of_separation: false
model: false
