"""A target as an engine: in periodic cells, or, if it has atoms' energies, in a capped slab."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from math import sqrt

import numpy as np
import scipy
from ase import units

from gbirr.engines.engine import MJ_M2_PER_EV_A2, Engine, Heating, Loaded, Reading
from gbirr.engines.targets.descent import Descent, Point
from gbirr.engines.targets.reference import Reference, reference_in, traction_eV_A
from gbirr.engines.targets.target import Evaluation, Target, TargetError
from gbirr.materials.material import PS, Material
from gbirr.structures.cells import (
    PeriodicCell,
    bicrystal_cell,
    in_vacuum,
    joints,
    perfect_cell,
    slab_in_vacuum,
)
from gbirr.structures.disorder import disorder
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.support.errors import SimulationError

PERIODIC_DEPTH_a = 0.05  # a periodic cell has no surface, so its caps are as thin as can be
_NUDGE_A = 0.02
_EASING_STEPS, _LONGEST_MOVE_A = 4, 0.3
_HELD_EVALUATIONS = 200
_ROOM, _COLLAPSED = 0.8, 0.55  # in neighbour distances
_SETTLED_EV_A, _SETTLED_MJ_M2, _SETTLED_IN_NOISE_MJ_M2, _STALLED_MJ_M2 = 0.01, 0.01, 0.1, 20.0


class TargetEngine(Engine):
    """Unless it is `strict`, a minimisation also ends once γ has settled.

    Anneals run in a slab with vacuum, which has the fewest atoms and needs only forces.
    """

    least_force_eV_A = 1e-3

    def __init__(self, material: Material, target: Target) -> None:
        super().__init__(material)
        self.target, self.strict = target, False
        self.points = 0  # the structures evaluated, each with whatever else it needed
        self.name = "calculator" if material.has_calculator else "lammps"
        self.lammps_version = target.source.lammps_version

    @abstractmethod
    def point(self, slab: Slab, start: Slab | None = None) -> Point:
        """`start` is where the descent began that has come to this slab."""

    @abstractmethod
    def energies_eV(self, point: Point) -> Array: ...

    def descent(self, slab: Slab) -> Descent:
        """If the target fails on the slab itself, it starts from one nearby."""
        try:
            return Descent(slab, self.material, partial(self.point, start=slab))
        except TargetError:
            steps_A = np.random.default_rng(0).normal(0, _NUDGE_A, slab.mobile_A.shape)
            nearby = replace(slab, mobile_A=slab.mobile_A + steps_A)
            return Descent(nearby, self.material, partial(self.point, start=slab))

    def load(self, slab: Slab) -> None:
        self.loaded = self.descent(slab)

    def minimise(self, max_force_eV_A: float, max_steps: int) -> None:
        descent = self.loaded
        for _ in range(max_steps):
            if descent.largest_force_eV_A < max_force_eV_A or self._is_settled(descent):
                return
            if descent.stalled:
                if gain_mJ_m2(descent) > _STALLED_MJ_M2:
                    raise SimulationError(
                        f"the forces of {self.target.source.name} do not lead to a lower energy; "
                        "tighten its convergence"
                    )
                return
            descent.step()

    def read(self) -> Reading:
        point, (lower, upper) = self.loaded.point, self.loaded.point.slab.cap_counts
        slab = replace(point.slab, mobile_A=point.slab.wrapped(point.slab.mobile_A))
        on_caps = [point.gradient_eV_A.sum(axis=0) / lower, -point.gradient_eV_A[-1] / upper]
        forces_eV_A = np.vstack([np.repeat(on_caps, (lower, upper), 0), -point.gradient_eV_A[:-1]])
        unsettled_mJ_m2, stress_GPa = gain_mJ_m2(self.loaded), point.crystal_stress_GPa
        return Reading(slab, forces_eV_A, self.energies_eV(point), unsettled_mJ_m2, stress_GPa)

    def held(self, slab: Slab) -> tuple[Slab, float]:
        def at(flat_A: Array) -> tuple[float, Array]:
            moved = replace(slab, mobile_A=flat_A.reshape(-1, 3))
            found = self._evaluated(slab_in_vacuum(moved, 2 * self.material.cutoff_A))
            return found.energy_eV - start_eV, -found.forces_eV_A[-len(slab.mobile_A) :].ravel()

        start_eV = len(slab.positions_A()) * self.material.energy_eV_atom
        limits = {"gtol": self.least_force_eV_A, "ftol": 0, "maxfun": _HELD_EVALUATIONS}
        end = scipy.optimize.minimize(
            at, slab.mobile_A.ravel(), jac=True, method="L-BFGS-B", options=limits
        )
        return replace(slab, mobile_A=end.x.reshape(-1, 3)), float(end.fun + start_eV)

    def close(self) -> None:
        """The target is its owner's to close."""

    def _is_settled(self, descent: Descent) -> bool:
        """Single precision, or a loose self-consistency, may keep the forces from any limit."""
        calm = descent.largest_force_eV_A < _SETTLED_EV_A
        enough_mJ_m2 = (
            _SETTLED_IN_NOISE_MJ_M2 if descent.gain_eV < descent.noise_eV else _SETTLED_MJ_M2
        )
        return calm and not self.strict and gain_mJ_m2(descent) < enough_mJ_m2

    def _evaluated(self, cell: PeriodicCell, *, atomic: bool = False) -> Evaluation:
        self._tally(1, len(cell))
        return self.target.evaluate(cell, atomic=atomic)

    def _load(self, atoms: Loaded) -> None:
        self._atoms, self._positions_A = atoms, atoms.positions_A.copy()
        self._caps = slice(atoms.caps[0]), slice(atoms.caps[0], sum(atoms.caps))

    def _ease(self) -> None:
        """A learned potential may have no core, so it must never see an overlap."""
        room_A = _ROOM * self.material.crystal.neighbour_distance_A
        for _ in range(_EASING_STEPS):
            pairs = self._in_vacuum().pairs(room_A)
            pushes_A = pairs.vectors_A * (1 - room_A / pairs.distances_A[:, None]) / 2
            free = pairs.first >= self._caps[1].stop
            np.add.at(self._positions_A, pairs.first[free], pushes_A[free])
        for _ in range(_EASING_STEPS):
            self._move(0.4 * self._forces_eV_A() / self.material.stiffness_eV_A2)

    def _anneal(self, velocities_A_ps: Array, heating: Heating) -> None:
        rng, free = np.random.default_rng(heating.seed), slice(self._caps[1].stop, None)
        steps_A = velocities_A_ps * self.step_ps
        step_A2_eV = (self.step_ps * PS) ** 2 / self.material.mass_amu
        for temperature_K in np.linspace(heating.start_K, heating.end_K, heating.steps):
            kick_A = sqrt(2 * heating.friction * units.kB * temperature_K * step_A2_eV)
            kicks_A = rng.normal(0, kick_A, steps_A[free].shape)
            steps_A[free] += kicks_A - kicks_A.mean(axis=0) - heating.friction * steps_A[free]
            steps_A += step_A2_eV * self._forces_eV_A()
            self._move(steps_A)

    def _read(self) -> tuple[Array, Array, Array]:
        return self._positions_A, np.zeros(0), np.zeros(0)

    def _move(self, steps_A: Array) -> None:
        self._positions_A += steps_A.clip(-_LONGEST_MOVE_A, _LONGEST_MOVE_A)

    def _in_vacuum(self) -> PeriodicCell:
        vacuum_A = 1.5 * self.material.cutoff_A
        return in_vacuum(self._atoms.cell_A, self._positions_A, vacuum_A, self._atoms.species)

    def _forces_eV_A(self) -> Array:
        cell = self._in_vacuum()
        if len(cell.pairs(_COLLAPSED * self.material.crystal.neighbour_distance_A).first):
            raise SimulationError("atoms fell into each other")
        self.points += 1
        forces_eV_A = self._evaluated(cell).forces_eV_A
        for cap in (each for each in self._caps if len(forces_eV_A[each])):
            forces_eV_A[cap] = forces_eV_A[cap].mean(axis=0)
        return forces_eV_A


class PeriodicEngine(TargetEngine):
    """It evaluates the slab together with its inverted image, and needs only total energies.

    The atoms' energies that it reads are nominal: the true total, shared out by their disorder.
    """

    def __init__(self, material: Material, target: Target) -> None:
        depth_A = PERIODIC_DEPTH_a * material.lattice_constant_A
        super().__init__(replace(material, surface_depth_A=depth_A, site_energies_eV=()), target)
        self._references: dict[object, Reference] = {}

    def point(self, slab: Slab, start: Slab | None = None) -> Point:
        if not slab.is_stoichiometric:
            raise SimulationError("a periodic cell must have the crystal's formula")
        # An equivalent third edge would bring other k-points, and so a jump in the energy.
        cell = bicrystal_cell(slab, bicrystal_cell(start) if start else None)
        lower, upper = slab.cap_counts
        self.points += 1
        found, half, (between, below) = (
            self._evaluated(cell),
            lower + upper + len(slab.mobile_A),
            joints(slab),
        )
        forces_eV_A = found.forces_eV_A - found.forces_eV_A.mean(axis=0)
        # As the upper cap shifts, the third edge and the inverted half go twice as far.
        counts = [lower, upper, len(slab.mobile_A)] * 2 + [below, len(between.mobile_A) - below]
        motions = np.repeat([0, 1, 0, 2, 1, 2, 0, 1], counts)
        against_the_cell = motions - 2 * cell.fractions[:, 2]
        on_shift = traction_eV_A(cell, found, self._evaluated) - against_the_cell @ forces_eV_A / 2
        on_mobile = (forces_eV_A[half : 2 * half] - forces_eV_A[:half])[lower + upper :] / 2
        # The crystal within a cap is rigid, so it gains nothing where the reference does.
        heights, reference = cell.fractions[:, 2], self._reference(slab)
        free = 2 * (heights[lower : lower + upper].min() - heights[:lower].max())
        excess_eV = (
            found.energy_eV - len(cell) * (reference.energy_eV - free * reference.gain_eV)
        ) / 2
        gradient_eV_A = np.vstack([on_mobile, on_shift])
        return Point(slab, excess_eV, gradient_eV_A, cell, found, reference.stress_GPa)

    def energies_eV(self, point: Point) -> Array:
        return nominal_energies_eV(point.slab, point.excess_eV, self.material)

    def _reference(self, slab: Slab) -> Reference:
        if not self.material.needs_periodic_cells:
            return Reference(self.material.energy_eV_atom)
        # Slabs whose thickness differs by less than about a lattice constant share their bulk.
        (low, high), both = slab.inner_faces, slab.bicrystal
        thickness_A = high * both.upper.height_unit_A - low * both.lower.height_unit_A
        size = round(thickness_A / self.material.lattice_constant_A)
        key = slab.cell_A.tobytes(), size if self.material.has_calculator else slab.faces
        if key not in self._references:
            # Grains that are strained to fit each other differ a little.
            grains = (slab.bicrystal.lower, slab.bicrystal.upper)[: 1 + bool(slab.bicrystal.strain)]
            found = [
                reference_in(perfect_cell(slab, grain), self.material, self._evaluated)
                for grain in grains
            ]
            self._references[key] = Reference(*np.mean(found, axis=0).tolist())
        return self._references[key]


class CappedEngine(TargetEngine):
    """The slab of `LammpsEngine`, with its true energies of atoms, in far fewer evaluations."""

    def point(self, slab: Slab, start: Slab | None = None) -> Point:
        cell = slab_in_vacuum(slab, 2 * self.material.cutoff_A)
        found, (lower, upper) = self._evaluated(cell, atomic=True), slab.cap_counts
        on_cap = found.forces_eV_A[lower : lower + upper].sum(axis=0)
        gradient_eV_A = -np.vstack([found.forces_eV_A[lower + upper :], on_cap])
        excess_eV = found.energy_eV - len(cell) * self.material.energy_eV_atom
        return Point(slab, excess_eV, gradient_eV_A, cell, found)

    def energies_eV(self, point: Point) -> Array:
        assert point.evaluation.energies_eV is not None
        return point.evaluation.energies_eV


def nominal_energies_eV(slab: Slab, excess_eV: float, material: Material) -> Array:
    z_A, depth_A = slab.positions_A()[:, 2], material.surface_depth_A
    shares = (disorder(slab) + 1e-12) * ((z_A > z_A.min() + depth_A) & (z_A < z_A.max() - depth_A))
    return material.energy_eV_atom + excess_eV * shares / shares.sum()


def energy_mJ_m2(point: Point) -> float:
    return point.excess_eV / point.slab.area_A2 * MJ_M2_PER_EV_A2


def gain_mJ_m2(descent: Descent) -> float:
    return descent.gain_eV / descent.point.slab.area_A2 * MJ_M2_PER_EV_A2
