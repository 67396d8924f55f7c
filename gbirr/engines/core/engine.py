"""The engine that runs on the compiled core."""

from math import isqrt

import numpy as np
from ase import units

from gbirr.engines.core import binding
from gbirr.engines.engine import Engine, Heating, Loaded
from gbirr.materials.eam_file import EamFunctions
from gbirr.materials.material import PS, Material
from gbirr.structures.grain import Array, types_of
from gbirr.support.errors import SimulationError

_INTERVALS = 2048
_SKIN_A, _ANNEAL_SKIN_A, _MOST_SLACK_A = 0.8, 0.3, 2.5
_NEGLIGIBLE_EV_A = 0.1  # a third of the random force that the bath puts on a hot atom
_LEAST_DISTANCE_A = 0.2  # the pair energy is singular at zero
_MOST_STEPS = 2**31 - 1
_FAILURES = {
    binding.BLOWN_UP: "the slab blew up or lost atoms",
    binding.NO_MEMORY: "the core ran out of memory",
    binding.BAD_ARGUMENT: "the core has no usable slab",
}


class CoreEngine(Engine):
    """`path` is one of `vector_paths()`; by default the fastest."""

    name = "core"
    least_force_eV_A = 2e-4

    def __init__(self, material: Material, eam: EamFunctions, path: str | None = None) -> None:
        super().__init__(material)
        self._calls, paths = binding.library(), binding.vector_paths()
        self.path, self._count = path or paths[0], 0
        pairs, self.cutoff_A = [eam, *eam.alloy], eam.cutoff_A
        elements, pair_rows = isqrt(len(pairs)), np.array([*map(_pair_rows, pairs)])
        embedding_rows = np.array([each.embedding_eV.cubics() for each in pairs[::elements]])
        self._slack_A = min(eam.cutoff_A - _strong_within_A(material, eam), _MOST_SLACK_A)
        tables = binding.Eam(
            cutoff_A=eam.cutoff_A,
            skin_A=_SKIN_A,
            elements=elements,
            pair_intervals=_INTERVALS,
            pair_rows=pair_rows.ctypes.data,
            embedding_intervals=embedding_rows.shape[1],
            density_step=eam.embedding_eV.step,
            embedding_rows=embedding_rows.ctypes.data,
        )
        self.handle = self._calls.gbirr_create(tables, paths.index(self.path))
        if not self.handle:
            raise SimulationError("the core cannot take this potential's tables")

    def close(self) -> None:
        self._calls.gbirr_destroy(self.handle)
        self.handle = None

    def minimise(self, max_force_eV_A: float, max_steps: int) -> None:
        self.call("minimise", max_force_eV_A, min(2 * max_steps, _MOST_STEPS))

    def densities(self) -> Array:
        """Of all atoms, as last read."""
        found = np.empty(self._count)
        self.call("read_densities", self._count, found)
        return found

    def load_piece(self, positions_A: Array, densities: Array, shell: int) -> None:
        """Of a larger structure, about the origin. Its first atoms form a rigid shell."""
        half_A = np.abs(positions_A[:, :2]).max() + self.cutoff_A + 2 * _SKIN_A
        self._count, edges_A = len(positions_A), np.array([2 * half_A, 0, 2 * half_A])
        self.call("load_piece", self._count, shell, positions_A + half_A, edges_A, densities)

    def offsets_A(self, count: int) -> Array:
        """How far the last atoms of a piece have moved, as seen from its shell."""
        found_A = np.empty((count, 3))
        self.call("read_offsets", count, found_A)
        return found_A

    @property
    def energy_eV(self) -> float:
        """Of a piece, as loaded or last minimised, apart from a constant."""
        return float(self._calls.gbirr_energy(self.handle))

    def _load(self, atoms: Loaded) -> None:
        self._count = len(atoms.positions_A)
        edges_A = np.array([atoms.cell_A[0, 0], *atoms.cell_A[1]])
        self.call("load", self._count, *atoms.caps, atoms.positions_A, edges_A)
        types = types_of(atoms.species, self.material.species)
        for atom in np.flatnonzero(types):
            self.call("substitute", atom, types[atom])

    def _anneal(self, velocities_A_ps: Array, heating: Heating) -> None:
        dynamics = binding.Dynamics(
            steps=min(heating.steps, _MOST_STEPS),
            step_A2_eV=(self.step_ps * PS) ** 2 / self.material.mass_amu,
            start_kT_eV=units.kB * heating.start_K,
            end_kT_eV=units.kB * heating.end_K,
            friction=heating.friction,
            skin_A=_ANNEAL_SKIN_A,
            slack_A=self._slack_A if heating.friction else 0,
            seed=heating.seed,
        )
        per_step_A = velocities_A_ps * self.step_ps
        self.call("anneal", dynamics, per_step_A)
        velocities_A_ps[:] = per_step_A / self.step_ps

    def _read(self) -> tuple[Array, Array, Array]:
        arrays = np.empty((self._count, 3)), np.empty((self._count, 3)), np.empty(self._count)
        self.call("read", *arrays)
        return arrays

    def call(self, name: str, *arguments: object) -> None:
        if not self.handle:
            raise ValueError("the engine is closed")
        before = self._calls.gbirr_evaluations(self.handle)
        status = getattr(self._calls, f"gbirr_{name}")(self.handle, *arguments)
        self._tally(self._calls.gbirr_evaluations(self.handle) - before, self._count)
        if status != binding.OK:
            raise SimulationError(_FAILURES[status])


def _pair_rows(eam: EamFunctions) -> Array:
    """Over the square of the distance, so that the core takes no root."""
    r_A = _radii_A(eam)
    (density, density_slope), (scaled, scaled_slope) = eam.density.at(r_A), eam.pair_eV_A.at(r_A)
    pair_eV = scaled / r_A
    pair_slope = (scaled_slope - pair_eV) / r_A
    return np.column_stack([density, density_slope / (2 * r_A), pair_eV, pair_slope / (2 * r_A)])


def _strong_within_A(material: Material, eam: EamFunctions) -> float:
    """Further apart, the force between two atoms of the crystal is lost in an anneal's noise."""
    crystal, a_A = material.crystal, material.crystal.a_A
    reach = np.arange(-(cells := int(2 * eam.cutoff_A / a_A) + 1), cells + 1)
    steps = np.stack(np.meshgrid(reach, reach, reach), axis=-1).reshape(-1, 1, 3)
    sites = steps @ np.array(crystal.translations) + np.array(crystal.basis)
    shells_A = np.linalg.norm(crystal.cartesian(sites), axis=-1) * a_A / crystal.divisions
    bulk_density = eam.density.at(shells_A[(shells_A > 0) & (shells_A < eam.cutoff_A)])[0].sum()
    embedding_slope = eam.embedding_eV.at(np.array([max(bulk_density, 0)]))[1]
    r_A, (_, density_slope, _, pair_slope) = _radii_A(eam), _pair_rows(eam).T
    forces_eV_A = 2 * r_A * (pair_slope + 2 * embedding_slope * density_slope)
    return float(r_A[np.abs(forces_eV_A) > _NEGLIGIBLE_EV_A].max(initial=0))


def _radii_A(eam: EamFunctions) -> Array:
    return np.maximum(eam.cutoff_A * np.sqrt(np.linspace(0, 1, _INTERVALS + 1)), _LEAST_DISTANCE_A)
