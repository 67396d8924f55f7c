# The demo: both of the paper's reference pairs, in a few minutes on two cores.
# Every key is described in docs/config.md.

name: demo # results go to results/demo/

material:
  element: Al
  potential: Al_mm.eam.fs # ships with LAMMPS; a path works too

# Each pair is a twist boundary (normal z) and a tilt boundary (normal y) of one misorientation.
# Mixed boundaries between them have the normal f_s·z + f_r·y.
families:
  - name: sigma5
    x_p: [3, 1, 0]
    y_p: [-1, 3, 0]
    x_q: [3, -1, 0]
    y_q: [1, 3, 0]
    z: [0, 0, 1]
    max_f_r: 30 # the candidates are all f_r/f_s up to these
    max_f_s: 30
  - name: sigma9
    x_p: [4, 1, -1]
    y_p: [-1, 2, -2]
    x_q: [4, -1, 1]
    y_q: [1, 2, -2]
    z: [0, 1, 1]
    max_f_r: 30
    max_f_s: 30

selection:
  n_exam: 5 # boundaries for each family, besides its two references
  threshold: 0.4 # a boundary is special if its area/Σ is at most this
  weight: 0.1 # W of Eq. 7: the area/Σ that one degree nearer to the target is worth

search:
  effort: quick # quick, standard or thorough
  seed: 1

mobility: # `enabled: false` gives energies only
  only: reference # leave this out to drive every boundary
  protocol: short # a smaller cell and shorter runs than the default
  temperatures_K: [750] # hot enough that weak forces move these boundaries; at 300 K they pin
