"""Minimising a slab in few evaluations, one at a time.

This is L-BFGS, preconditioned by springs along the bonds. They hold the slab's elasticity, so a
thick slab takes no more steps than a thin one. With no line search, it bears noise in the energy.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from gbirr.engines.targets.target import Evaluation, TargetError
from gbirr.materials.material import Material
from gbirr.structures.cells import PeriodicCell, in_vacuum, primitive_cell
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.support.errors import CollapsedError

# In neighbour distances
_BOND, _LONGEST_STEP, _STALE_SPRINGS, _COLLAPSED = 1.45, 0.12, 0.1, 0.6
_SOFTENING, _SIDEWAYS = 6.0, 0.06
_MEMORY, _MOST_SETBACKS, _MOST_ATOMS_TO_FACTOR = 25, 4, 300
_MOST_IDLE = 6  # steps in which neither the energy nor the gain is lower than ever, as in noise
_MOST_UNEXPLAINED = 2  # steps in a row whose change of energy is mostly not the forces' work
_SINGLE_PRECISION, _NOISE_EV = 3e-7, 1e-3


@dataclass(frozen=True, eq=False)
class Point:
    """`gradient_eV_A` has a row for each mobile atom, and a last one for the upper cap's shift.

    `excess_eV` is of one boundary. It comes from the `evaluation` of this `cell`, and from a
    perfect crystal that had `crystal_stress_GPa` in a like cell.
    """

    slab: Slab
    excess_eV: float
    gradient_eV_A: Array
    cell: PeriodicCell
    evaluation: Evaluation
    crystal_stress_GPa: float = 0.0


class Descent:
    """`gain_eV` is what the next step should bring. It is `stalled` if steps bring nothing."""

    def __init__(self, slab: Slab, material: Material, evaluate: Callable[[Slab], Point]) -> None:
        self._material, self._evaluate = material, evaluate
        self._spacing_A = slab.crystal.neighbour_distance_A
        self._history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
        self._noises_eV = deque([0.0] * _MOST_UNEXPLAINED, maxlen=_MOST_UNEXPLAINED)
        self._reach_A, self._setbacks, self.steps = _LONGEST_STEP * self._spacing_A, 0, 0
        self._set_springs(slab)
        self.first = self.point = evaluate(slab)
        self._aim()
        self._records, self._record_step = (self.point.excess_eV, self.gain_eV), 0

    @property
    def stalled(self) -> bool:
        idle = self._setbacks >= _MOST_SETBACKS or self.steps - self._record_step >= _MOST_IDLE
        return idle or self.gain_eV < min(self._noises_eV)

    @property
    def noise_eV(self) -> float:
        """What the last steps have shown of it."""
        return max(self._noises_eV)

    @property
    def largest_force_eV_A(self) -> float:
        """As in a slab's engines, an atom of a cap has the cap's mean force."""
        gradient, (_, cap) = np.abs(self.point.gradient_eV_A), self.point.slab.cap_counts
        return float(max(gradient[:-1].max(), gradient[-1].max() / cap))

    def step(self) -> None:
        old, longest_A = self.point, np.linalg.norm(self._step_A, axis=1).max()
        step_A = self._step_A * min(1.0, self._reach_A / max(longest_A, 1e-30))
        slab = replace(
            old.slab,
            mobile_A=old.slab.mobile_A + step_A[:-1],
            upper_shift_A=old.slab.upper_shift_A + step_A[-1],
        )
        self.steps += 1
        try:
            new = self._evaluate(slab)
        except TargetError:
            self._fall_back(longest_A)
            if self._setbacks >= _MOST_SETBACKS:
                raise
            return
        change = new.gradient_eV_A - old.gradient_eV_A
        if np.vdot(step_A, change) > 0:
            self._history.append((step_A, change))
        # Where the two disagree, the forces tell a small change better than the energies do.
        rise_eV = new.excess_eV - old.excess_eV
        by_forces_eV = np.vdot(step_A, old.gradient_eV_A + change / 2)
        unexplained_eV = abs(rise_eV - by_forces_eV)
        self._noises_eV.append(unexplained_eV if unexplained_eV > abs(by_forces_eV) else 0.0)
        slack_eV = _NOISE_EV + _SINGLE_PRECISION * abs(new.evaluation.energy_eV)
        if rise_eV > (slack_eV if by_forces_eV < 0 else 0):
            self._fall_back(longest_A)
        else:
            self.point, self._setbacks = new, 0
            self._reach_A = min(2 * self._reach_A, _LONGEST_STEP * self._spacing_A)
            moved_A = np.abs(slab.mobile_A - self._springs_at_A).max()
            if moved_A > _STALE_SPRINGS * self._spacing_A:
                self._set_springs(slab)
        self._aim(downhill=np.vdot(step_A, change) <= 0 and self.point is new, last_A=step_A)
        records = min(self._records[0], self.point.excess_eV), min(self._records[1], self.gain_eV)
        if records != self._records:
            self._records, self._record_step = records, self.steps

    def _fall_back(self, longest_A: float) -> None:
        self._setbacks += 1
        self._reach_A = 0.4 * min(self._reach_A, longest_A)

    def _aim(self, *, downhill: bool = False, last_A: Array | None = None) -> None:
        """Where the energy curves `downhill`, the last step is doubled on top."""
        gradient = self.point.gradient_eV_A
        left, weights = gradient.copy(), []
        for step_A, change in reversed(self._history):
            weights.append(np.vdot(step_A, left) / np.vdot(step_A, change))
            left -= weights[-1] * change
        aim_A = self._solve(left.ravel()).reshape(-1, 3)
        for (step_A, change), weight in zip(self._history, reversed(weights), strict=True):
            aim_A += step_A * (weight - np.vdot(change, aim_A) / np.vdot(step_A, change))
        self._step_A = -aim_A + (2 * last_A if downhill and last_A is not None else 0)
        self.gain_eV = float(-np.vdot(gradient, self._step_A) / 2)

    def _set_springs(self, slab: Slab) -> None:
        self._springs_at_A = slab.mobile_A
        springs, solvers = _springs(slab, self._material), scipy.sparse.linalg
        if len(slab.mobile_A) <= _MOST_ATOMS_TO_FACTOR:
            self._solve = solvers.splu(springs).solve
        else:
            scale = scipy.sparse.diags(1 / springs.diagonal())
            self._solve = lambda forces: solvers.cg(springs, forces, rtol=1e-4, M=scale)[0]


def _springs(slab: Slab, material: Material) -> "scipy.sparse.csc_matrix":
    """Their matrix of force constants, in which an atom of the crystal has its true stiffness."""
    spacing_A = slab.crystal.neighbour_distance_A
    slab, bond_A = slab.rescaled(slab.bicrystal, spacing_A), _BOND * spacing_A
    pairs = in_vacuum(slab.cell_A, slab.positions_A(), 2 * bond_A).pairs(bond_A)
    # A small solute is close to its neighbours, and yet no stiffer than they are.
    foreign = ~np.isin(slab.all_species().tolist(), slab.crystal.elements)
    mixed = foreign[pairs.first] | foreign[pairs.second]
    if np.any(pairs.distances_A * (1 + mixed) < _COLLAPSED * spacing_A):
        raise CollapsedError("atoms fell into each other")

    def strength(distances_A: Array) -> Array:
        return np.exp(-_SOFTENING * (distances_A / spacing_A - 1))

    perfect = primitive_cell(slab.crystal)
    in_crystal = strength(perfect.pairs(bond_A).distances_A).sum() / len(perfect)
    unit_eV_A2 = material.stiffness_eV_A2 / in_crystal / (1 / 3 + _SIDEWAYS)
    along = pairs.vectors_A / pairs.distances_A[:, None]
    blocks = along[:, :, None] * along[:, None] + _SIDEWAYS * np.eye(3)
    blocks *= unit_eV_A2 * strength(np.maximum(pairs.distances_A, mixed * spacing_A))[:, None, None]
    # The upper cap is one body. The lower one stands still, so its rows are cut off.
    (lower, upper), mobile = slab.cap_counts, len(slab.mobile_A)
    bodies = np.concatenate([[mobile + 1] * lower, [mobile] * upper, np.arange(mobile)])
    first, second = (3 * bodies[each][:, None, None] for each in (pairs.first, pairs.second))
    across, down = np.broadcast_arrays(np.arange(3), np.arange(3)[:, None])
    rows = np.concatenate([first + down] * 2).ravel()
    columns = np.concatenate([first + across, second + across]).ravel()
    values, size = np.concatenate([blocks, -blocks]).ravel(), 3 * (mobile + 1)
    whole = scipy.sparse.csc_matrix((values, (rows, columns)), (size + 3, size + 3))
    tethers = np.full(size, 1e-4)
    if np.diff(np.sort(slab.mobile_A[:, 2])).max(initial=0) > 2 * bond_A:
        tethers[-3:] = upper  # nothing else holds a grain that has been cleaved off
    return whole[:size, :size] + unit_eV_A2 * scipy.sparse.diags(tethers, format="csc")
