"""What an alloy's equilibrium will cost."""

from gbirr.alloying.approach import WIDTH
from gbirr.alloying.equilibrium import FIRST_SWEEPS, MOST_SWEEPS
from gbirr.alloying.run import IN_CLUSTERS_SHARE, STEPS_PER_SWEEP
from gbirr.alloying.settings import State
from gbirr.materials.formula import is_alloy
from gbirr.materials.material import Material

_THICKNESS = 28.0  # with the caps, in neighbour distances
_USUAL_GROWTH, _RUNS = 2.0, 5.0  # the second counts the grains and Gibbs's ladder too
_GROWTH_IN_AN_ALLOY = 8.0  # its grains are noisy, and its profile is wide
_SWEEP_STEPS, _CLUSTER_ATOMS = 24, 500  # a sweep on the core costs so many steps


def equilibrium_size(
    area_a2: float, alloy: Material, state: State, step_s: float, on_the_core: bool
) -> tuple[int, float]:
    """Its atoms and CPU-seconds, from those of one atom's step."""
    crystal = alloy.crystal
    spacing_A = crystal.neighbour_distance_A
    area_A2 = max(area_a2 * crystal.a_A**2, 1.2 * (WIDTH * spacing_A) ** 2)
    atoms = round(area_A2 * _THICKNESS * spacing_A / crystal.volume_A3_atom)
    trials = IN_CLUSTERS_SHARE * len(alloy.species) * _CLUSTER_ATOMS
    steps = STEPS_PER_SWEEP + (_SWEEP_STEPS if on_the_core else trials)
    growth = _GROWTH_IN_AN_ALLOY if is_alloy(alloy.element) else _USUAL_GROWTH
    sweeps = _RUNS * min(growth * FIRST_SWEEPS, state.max_sweeps or MOST_SWEEPS)
    return atoms, sweeps * steps * atoms * step_s
