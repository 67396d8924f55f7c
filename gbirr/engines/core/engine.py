"""The engine that runs on the compiled core."""

from math import isqrt

import numpy as np
from ase import units

from gbirr.engines.core import binding
from gbirr.engines.core.tiers import Tiers
from gbirr.engines.engine import Engine, Heating, Loaded, Reading
from gbirr.materials.eam_file import EamFunctions
from gbirr.materials.material import PS, Material
from gbirr.structures.grain import Array, types_of
from gbirr.structures.slab import Slab
from gbirr.support.errors import SimulationError

_INTERVALS = 2048
_SKIN_A = 0.8
_SPOT_SETTLING, _APPROACH = (0.03, 20), (3e-4, 300)  # a force in eV/Å, and steps
_LEAST_DISTANCE_A = 0.2  # the pair energy is singular at zero
_EASED_A = 0.01  # it changes a bond by 0.03 meV at most, for a jump of 0.02 eV/Å
_MOST_STEPS = 2**31 - 1
_FAILURES = {
    binding.BLOWN_UP: "the slab blew up or lost atoms",
    binding.NO_MEMORY: "the core ran out of memory",
    binding.BAD_ARGUMENT: "the core has no usable slab",
}


class CoreEngine(Engine):
    """`path` is one of `vector_paths()`; by default the fastest.

    The elements are the material's species, and then `nothing`, which no atom feels.
    """

    name = "core"
    least_force_eV_A = 2e-4

    def __init__(self, material: Material, eam: EamFunctions, path: str | None = None) -> None:
        super().__init__(material)
        self._calls, paths = binding.library(), binding.vector_paths()
        self.path, self.eam, self._count = path or paths[0], eam, 0
        pairs, self.cutoff_A = [eam, *eam.alloy], eam.cutoff_A
        self.nothing = count = isqrt(len(pairs))
        pair_rows = np.zeros((count + 1, count + 1, _INTERVALS + 1, 4))
        pair_rows[:-1, :-1] = np.reshape([*map(_pair_rows, pairs)], (count, count, -1, 4))
        cubics = [each.embedding_eV.cubics() for each in pairs[::count]]
        embedding_rows = np.array([*cubics, np.zeros_like(cubics[0])])
        self._tiers = tiers = Tiers.of(material.crystal, eam)
        tables = binding.Eam(
            cutoff_A=eam.cutoff_A,
            skin_A=_SKIN_A,
            elements=count + 1,
            pair_intervals=_INTERVALS,
            pair_rows=pair_rows.ctypes.data,
            embedding_intervals=embedding_rows.shape[1],
            density_step=eam.embedding_eV.step,
            embedding_rows=embedding_rows.ctypes.data,
            crystal_densities=tiers.crystal_densities,
            near_A=tiers.near_A,
            near_count=tiers.near_count,
        )
        self.handle = self._calls.gbirr_create(tables, paths.index(self.path))
        if not self.handle:
            raise SimulationError("the core cannot take this potential's tables")

    def close(self) -> None:
        self._calls.gbirr_destroy(self.handle)
        self.handle = None

    def minimise(self, max_force_eV_A: float, max_steps: int) -> None:
        self.call("minimise", max_force_eV_A, min(2 * max_steps, _MOST_STEPS))

    def settle(self, max_force_eV_A: float, max_steps: int) -> None:
        if self._settling:
            self.call(
                "settle", self._tiers.settling, max_force_eV_A, min(2 * max_steps, _MOST_STEPS)
            )
        else:
            self.minimise(max_force_eV_A, max_steps)

    def approach_the_minimum(self) -> None:
        self.settle(*_APPROACH)

    def read_settled(self) -> Reading:
        return self._reading(*self._read(self._settling))

    def annealed_spot(self, before: Loaded, start: Loaded, heating: Heating) -> tuple[Array, float]:
        self._load(before)
        before_eV = self._read(self._settling)[2].sum()
        self._heat(start, heating)
        self.settle(*_SPOT_SETTLING)
        positions_A, _, energies_eV = self._read(self._settling)
        added_eV = (len(start.species) - len(before.species)) * self.material.energy_eV_atom
        drift_A = positions_A[0] - start.positions_A[0]
        return positions_A[start.caps[0] :] - drift_A, energies_eV.sum() - added_eV - before_eV

    @property
    def _settling(self) -> binding.Tiering | None:
        """The far tier of ions is too stiff to lag behind a minimiser."""
        return (
            self._tiers.settling if self._has_tiers and not self.material.crystal.is_ionic else None
        )

    def densities(self) -> Array:
        """Of all atoms, as last read."""
        found = np.empty(self._count)
        self.call("read_densities", self._count, found)
        return found

    def virial_eV(self) -> float:
        """The energy's slope with a strain along all axes."""
        self.call("read_virial", found_eV := np.empty(1))
        return float(found_eV[0])

    def load_piece(self, positions_A: Array, densities: Array, shell: int, last: int = 0) -> None:
        """Of a larger structure, about the origin. Its first atoms form a rigid shell.

        `last` is the element of the last atom. All others are hosts.
        """
        half_A = np.abs(positions_A[:, :2]).max() + self.cutoff_A + 2 * _SKIN_A
        self._count, edges_A = len(positions_A), np.array([2 * half_A, 0, 2 * half_A])
        elements = np.zeros(self._count, np.int32)
        elements[-1] = last
        self.call(
            "load_piece", self._count, shell, positions_A + half_A, elements, edges_A, densities
        )

    def offsets_A(self, count: int) -> Array:
        """How far the last atoms of a piece have moved, as seen from its shell."""
        found_A = np.empty((count, 3))
        self.call("read_offsets", count, found_A)
        return found_A

    @property
    def energy_eV(self) -> float:
        """Of a piece, as loaded or last minimised, apart from a constant."""
        return float(self._calls.gbirr_energy(self.handle))

    def load_atoms(self, atoms: Loaded) -> None:
        self._load(atoms)

    def _load(self, atoms: Loaded) -> None:
        self._count = len(atoms.positions_A)
        edges_A = np.array([atoms.cell_A[0, 0], *atoms.cell_A[1]])
        elements = types_of(atoms.species, self.material.species).astype(np.int32)
        own = min(len(self.material.crystal.elements), binding.MOST_IN_TIERS)
        self._has_tiers, positions_A = (
            elements.max(initial=0) < own,
            np.ascontiguousarray(atoms.positions_A),
        )
        self.call("load", self._count, *atoms.caps, positions_A, elements, edges_A)

    def _anneal(self, velocities_A_ps: Array, heating: Heating) -> None:
        dynamics = binding.Dynamics(
            step_A2_eV=(self.step_ps * PS) ** 2 / self.material.mass_amu,
            thermostat=binding.LANGEVIN,
            friction=heating.friction,
            seed=heating.seed,
            tiering=self._tiers.annealing if self._has_tiers else binding.Tiering(far_every=0),
            skin_A=_SKIN_A,
        )
        self.call("launch", dynamics, velocities_A_ps * self.step_ps)
        steps = min(heating.steps, _MOST_STEPS)
        self.call("integrate", steps, units.kB * heating.start_K, units.kB * heating.end_K)

    def frame_depth_A(self, slab: Slab) -> float:
        return self._tiers.annealing.reach_A  # they cost next to nothing

    def _moved_A(self, start_A: Array) -> Array:
        return self.offsets_A(self._count)

    def _read(self, tiering: binding.Tiering | None = None) -> tuple[Array, Array, Array]:
        arrays = np.empty((self._count, 3)), np.empty((self._count, 3)), np.empty(self._count)
        self.call("read", tiering, *arrays)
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
    density, density_slope = _eased(density, density_slope, r_A)
    pair_eV, pair_slope = _eased(pair_eV, pair_slope, r_A)
    return np.column_stack([density, density_slope / (2 * r_A), pair_eV, pair_slope / (2 * r_A)])


def _eased(values: Array, slopes: Array, r_A: Array) -> tuple[Array, Array]:
    """In some files the force jumps at the cutoff, and no minimiser would come to rest there."""
    x = np.minimum((r_A[-1] - r_A) / _EASED_A, 1)
    return values + slopes[-1] * _EASED_A * x * (1 - x) ** 2, slopes - slopes[-1] * (1 - x) * (
        1 - 3 * x
    )


def _radii_A(eam: EamFunctions) -> Array:
    return np.maximum(eam.cutoff_A * np.sqrt(np.linspace(0, 1, _INTERVALS + 1)), _LEAST_DISTANCE_A)
