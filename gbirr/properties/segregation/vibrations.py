"""The harmonic free energy of a site and its neighbours, and what its volume does to the rest."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from ase import units
from ase.data import atomic_masses, atomic_numbers

from gbirr.engines.forces import Forces
from gbirr.materials.eam_file import eam_style, read_eam
from gbirr.properties.segregation.local_hessian import Cluster, LocalHessian
from gbirr.properties.segregation.records import GRID_K
from gbirr.structures.cells import (
    PeriodicCell,
    ball_in_vacuum,
    bicrystal_cell,
    primitive_cell,
    slab_in_vacuum,
)
from gbirr.structures.grain import Array, Species, types_of
from gbirr.structures.slab import Slab
from gbirr.thermal.harmonic import bulk_stiffnesses_eV_A2

_HBAR_EV = units._hbar * units.J * units.s
_CLASSICAL_AMU = 1e6  # for a label that is no element, and so has no known mass
# The least number of neighbours: of an atom, of a hole, and where each costs three evaluations
_AROUND_AN_ATOM, _AROUND_A_HOLE, _BY_FORCES = 50, 38, 6
_SHELLS_APART, _WIDEST_SWING = 0.04, 0.2  # in neighbour distances
_STEP_A, _STRAIN, _WARM_STRAIN = 0.01, 0.002, 0.01
_IMAGE_SHARE = 0.38  # for a Poisson's ratio of 0.3: Eshelby, J. Appl. Phys. 25 (1954) 255


class Vibrations:
    """Each result is a free energy in eV, with the zero-point energy, for all of `GRID_K`."""

    def __init__(self, forces: Forces) -> None:
        self._forces, self._material = forces, forces.material
        self._spacing_A = self._material.crystal.neighbour_distance_A
        # The sites of one pure slab share their neighbours.
        self._kept_response_eV_A2 = lru_cache(maxsize=256)(self._response_eV_A2)

    def neighbours(self, distances_A: Array, *, of_a_hole: bool) -> int:
        """How many vibrate: whole shells of a site in the crystal that has these distances."""
        least = _BY_FORCES if not self.hessian else _AROUND_A_HOLE if of_a_hole else _AROUND_AN_ATOM
        return least + int(
            np.argmax(np.diff(distances_A[least - 1 :]) > _SHELLS_APART * self._spacing_A)
        )

    @cached_property
    def hessian(self) -> LocalHessian | None:
        """For one plain EAM file, whichever engine relaxes the sites."""
        potential = self._material.potential
        if self._forces.core:
            return LocalHessian(self._forces.core.eam, self._spacing_A)
        if eam_style(potential) not in ("eam/alloy", "eam/fs") or self._forces.note:
            return None
        return LocalHessian(read_eam(potential), self._spacing_A)

    @cached_property
    def of_a_host_eV(self) -> Array:
        """In the crystal, which takes the atom that a solute has replaced."""
        return self._of_the_crystal(0.0)[1]

    def of_the_rest_eV(self, virial_eV: float, swelling_A3: float = 0.0) -> Array:
        """Part of a solute's volume is spread over the whole body, and softens all of it.

        The solute has added `virial_eV` to a cell that it has swollen by so much.
        """
        stiffness_eV, strains = self._expansion
        held_eV = virial_eV - stiffness_eV / 3 * swelling_A3 / self._material.crystal.volume_A3_atom
        return np.asarray(_IMAGE_SHARE * held_eV * strains)

    def virial_eV(self, slab: Slab) -> float:
        """The energy's slope with a strain along all axes."""
        material, evaluate = self._material, self._forces.target.evaluate
        cell = (
            bicrystal_cell(slab)
            if material.has_calculator
            else slab_in_vacuum(slab, 2 * material.cutoff_A)
        )
        wider, narrower = (
            evaluate(cell.strained(e * np.eye(3))).energy_eV for e in (_STRAIN, -_STRAIN)
        )
        return (wider - narrower) / (2 * _STRAIN) / (1 + material.has_calculator)

    @cached_property
    def _expansion(self) -> tuple[float, Array]:
        """An atom's stiffness against a strain along all axes, and the strain that heat gives."""
        (narrow_eV, cold_eV), (wide_eV, warm_eV) = map(
            self._of_the_crystal, (-_WARM_STRAIN, _WARM_STRAIN)
        )
        rest_eV = self._forces.target.per_atom_eV(primitive_cell(self._material.crystal))
        stiffness_eV = (narrow_eV + wide_eV - 2 * rest_eV) / _WARM_STRAIN**2
        return stiffness_eV, (cold_eV - warm_eV) / (2 * _WARM_STRAIN * stiffness_eV)

    def _of_the_crystal(self, strain: float) -> tuple[float, Array]:
        """An atom's energy and its vibrations."""
        crystal = self._material.crystal.scaled(self._material.lattice_constant_A * (1 + strain))
        stiffnesses_eV_A2, weights = bulk_stiffnesses_eV_A2(crystal, self._forces)
        each_eV = _of_modes_eV(stiffnesses_eV_A2 / self._material.mass_amu)
        return self._forces.target.per_atom_eV(primitive_cell(crystal)), each_eV.sum(
            axis=-1
        ) @ weights

    def of_cluster_eV(self, cluster: Cluster, atoms: np.ndarray) -> Array:
        assert self.hessian
        species = np.array(self._material.species)[cluster.types[atoms]]
        return self._of_matrix_eV(self.hessian.matrix_eV_A2(cluster, atoms), species)

    def of_slab_eV(self, slab: Slab, atoms: np.ndarray) -> Array:
        """Of these mobile atoms, which lie close together."""
        atoms = atoms + sum(slab.cap_counts)
        if self._material.has_calculator:
            cell = bicrystal_cell(slab)
            rows = [self._kept_response_eV_A2(slab, atom) for atom in atoms]
        else:
            cell, atoms = self._cut_out(slab, atoms)
            if self.hessian:
                types = types_of(cell.species, self._material.species)
                return self.of_cluster_eV(self.hessian.cluster(cell, types), atoms)
            rows = self._responses_eV_A2(cell, atoms)
        matrix_eV_A2 = np.concatenate(rows)[:, atoms].reshape(3 * len(atoms), -1)
        return self._of_matrix_eV((matrix_eV_A2 + matrix_eV_A2.T) / 2, cell.species[atoms])

    def _cut_out(self, slab: Slab, atoms: np.ndarray) -> tuple[PeriodicCell, np.ndarray]:
        """A sphere in vacuum, whose surface these atoms do not feel. They get new numbers."""
        material = self._material
        depth_A = (
            2 * material.cutoff_A if self.hessian else material.surface_depth_A + self._spacing_A
        )
        reach_A = depth_A + (len(atoms) * material.crystal.volume_A3_atom) ** (1 / 3)
        whole_A = slab.positions_A()
        ball, owners = ball_in_vacuum(
            slab.cell_A, whole_A, slab.all_species(), whole_A[atoms[0]], reach_A
        )
        return ball, np.argmax(owners == atoms[:, None], axis=1)

    def _response_eV_A2(self, slab: Slab, atom: int) -> Array:
        return self._responses_eV_A2(bicrystal_cell(slab), np.array([atom]))[0]

    def _responses_eV_A2(self, cell: PeriodicCell, atoms: np.ndarray) -> list[Array]:
        """For each of the atoms and each axis, how the forces on all atoms fall as it moves."""

        def forces_eV_A(atom: int, step_A: Array) -> Array:
            moved_A = cell.positions_A.copy()
            moved_A[atom] += step_A
            return self._forces.target.evaluate(replace(cell, positions_A=moved_A)).forces_eV_A

        steps_A = _STEP_A * np.eye(3)
        return [
            np.array([forces_eV_A(atom, -each) - forces_eV_A(atom, each) for each in steps_A])
            / (2 * _STEP_A)
            for atom in atoms
        ]

    def _of_matrix_eV(self, matrix_eV_A2: Array, species: Species) -> Array:
        """A mode that is softer than the floor would swing out of its well, and counts as that."""
        known = [atomic_numbers.get(each) for each in species.tolist()]
        masses_amu = np.repeat([atomic_masses[z] if z else _CLASSICAL_AMU for z in known], 3)
        scales = masses_amu**-0.5
        weighted, melting_K = matrix_eV_A2 * scales * scales[:, None], self._material.melting_K
        floor_eV_A2 = units.kB * melting_K / 2 / (_WIDEST_SWING * self._spacing_A) ** 2
        try:  # mostly none is so soft, and then the modes' shapes are not needed
            np.linalg.cholesky(matrix_eV_A2 - floor_eV_A2 * np.eye(len(scales)))
            squares = np.linalg.eigvalsh(weighted)
        except np.linalg.LinAlgError:
            squares, modes = np.linalg.eigh(weighted)
            squares = np.maximum(squares, floor_eV_A2 * (scales**2 @ modes**2))
        return np.asarray(_of_modes_eV(squares).sum(axis=-1))


def _of_modes_eV(squared_frequencies: Array) -> Array:
    """With a new first axis for the temperatures. The frequencies are in ASE's units."""
    quanta_eV = _HBAR_EV * np.sqrt(squared_frequencies)
    kT_eV = (units.kB * np.array(GRID_K) + 1e-12).reshape(-1, *[1] * quanta_eV.ndim)
    return np.asarray(quanta_eV / 2 + kT_eV * np.log(-np.expm1(-quanta_eV / kT_eV)))
