"""The paper's bounded search for the cell (Eq. 4), against which the exact cell is tested."""

from itertools import product
from math import gcd, sqrt

from gbirr.geometry.cell import orthogonal_edges
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import CRYSTALS
from gbirr.geometry.integers import combine, cross, dot, red

REACH = 40  # of α and β


def equation_4_area(character: Character) -> float:
    """From the two least max(|red uᵖ|, |red u^q|), with a sine in Eq. 6."""
    # As long in P as in Q, which the paper requires.
    x, y = orthogonal_edges(character, CRYSTALS["sc"])
    trials = []
    for alpha, beta in product(range(REACH + 1), range(-REACH, REACH + 1)):
        if gcd(alpha, beta) == 1:
            u_p = red(combine(alpha, x, beta, y))
            u_q = character.rotation.direction_in_q(u_p)
            trials.append((max(dot(u_p, u_p), dot(u_q, u_q)), u_p))
    (w_squared, w), *others = sorted(trials)
    v_squared, v = next(trial for trial in others if any(cross(w, trial[1])))
    normal = cross(w, v)
    return sqrt(w_squared * v_squared * dot(normal, normal) / dot(w, w) / dot(v, v))
