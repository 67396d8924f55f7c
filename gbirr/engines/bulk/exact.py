"""The floor of a LAMMPS potential. A scan finds the wells, and the zero of the pressure a floor."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from gbirr.engines.bulk.wells import Floor, Well, find_wells
from gbirr.engines.lammps_box import LammpsBox
from gbirr.engines.lammps_instance import crystal_region
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.hexagonal import PLAUSIBLE_C_OVER_A
from gbirr.materials.potential import Potential
from gbirr.materials.spacing import covalent_lattice_constant_A
from gbirr.support.errors import SimulationError

_CELLS, _DIMERS, _RESOLUTION = 3, 12, 1e-13
_NUDGE_A, _RATIO_STEP = 0.01, 0.01
_OTHER_WELL = "--lattice-constant (material.lattice_constant_A)"


def exact_floor(known: Crystal, potential: Potential, start_A: float) -> Floor:
    """Of the stable well that is nearest to the start."""
    guess_A = covalent_lattice_constant_A(known.element, known.name)
    region = crystal_region(known.scaled(guess_A), [_CELLS] * 3)
    with closing(LammpsBox(potential, [known.element], "create_atoms 1 box", region=region)) as box:
        scan, unstable_A = _Scan(box, known), list[float]()
        wells = find_wells(scan.energy_eV_atom, guess_A, start_A)
        for well in wells:
            if not scan.holds_a_zero(*well.bracket_A):
                continue
            size_A, ratio = scan.floor(well)
            crystal, energy_eV = scan.crystal(size_A, ratio), scan.energy_eV_atom(size_A, ratio)
            if (stiffness_eV_A2 := _stiffness_eV_A2(box)) <= 0:
                unstable_A.append(crystal.a_A)
                continue
            remarks = [f"the nearer one at {each_A:.2f} Å is unstable" for each_A in unstable_A]
            remarks += _about_a_deeper(energy_eV, [each for each in wells if each is not well])
            if not (range_A := reach_A(box, crystal.a_A)):
                raise SimulationError("two atoms exert no force on each other")
            facts = {"cutoff_A": range_A, "surface_depth_A": range_A}
            return Floor(crystal, energy_eV, stiffness_eV_A2, remarks, facts)
    if unstable_A:
        raise SimulationError("the lattice is unstable")
    raise SimulationError("the energy has no minimum at a plausible lattice constant")


@dataclass(frozen=True)
class _Scan:
    """A size is a, at the known c/a. Another ratio keeps the volume."""

    box: LammpsBox
    known: Crystal

    def crystal(self, size_A: float, ratio: float | None) -> Crystal:
        narrower = ((self.known.c_over_a or 1) / ratio) ** (1 / 3) if ratio else 1
        return self.known.scaled(size_A * narrower, ratio)

    def thermo(self, size_A: float, keyword: str, ratio: float | None = None) -> float:
        crystal = self.crystal(size_A, ratio)
        edges = zip("xyz", crystal.box_a, strict=True)
        box = " ".join(f"{axis} final 0 {_CELLS * crystal.a_A * a:.17g}" for axis, a in edges)
        self.box.run(f"change_box all {box} remap units box", "run 0 post no")
        return self.box.thermo(keyword)

    def energy_eV_atom(self, size_A: float, ratio: float | None = None) -> float:
        return self.thermo(size_A, "pe", ratio) / int(self.box.lmp.get_natoms())

    def holds_a_zero(self, low_A: float, high_A: float, ratio: float | None = None) -> bool:
        return self.thermo(low_A, "press", ratio) > 0 > self.thermo(high_A, "press", ratio)

    def floor(self, well: Well) -> tuple[float, float | None]:
        """Its size, and its c/a if that is free."""

        def size_A(ratio: float | None) -> float:
            low_A, high_A = well.bracket_A
            if ratio:  # the floor moves a little with it
                low_A, high_A = 0.99 * low_A, 1.01 * high_A
            if not self.holds_a_zero(low_A, high_A, ratio):
                raise SimulationError("the energy has no minimum at a plausible c/a")
            return _zero(lambda each_A: self.thermo(each_A, "press", ratio), low_A, high_A)

        ratio = None
        for start in self.known.ratios.values():
            ratio = _downhill(lambda each: -self.thermo(size_A(each), "pzz", each), start)
        return size_A(ratio), ratio


def _downhill(slope: Callable[[float], float], ratio: float) -> float:
    """The nearest minimum. `slope` has the sign of the energy's along c/a."""
    step = -_RATIO_STEP if slope(ratio) > 0 else _RATIO_STEP
    while slope(ratio + step) * step < 0:
        ratio += step
        if not PLAUSIBLE_C_OVER_A[0] < ratio < PLAUSIBLE_C_OVER_A[1]:
            raise SimulationError("the energy has no minimum at a plausible c/a")
    return _zero(slope, ratio, ratio + step)


def _zero(function: Callable[[float], float], start: float, end: float) -> float:
    """By the Illinois method, since importing scipy's takes longer than a small search."""
    at_start, at_end = function(start), function(end)
    while at_end and abs(step := at_end * (start - end) / (at_end - at_start)) > _RESOLUTION:
        at_next = function(end + step)
        start, at_start = (end, at_end) if at_next * at_end < 0 else (start, at_start / 2)
        end, at_end = end + step, at_next
    return float(end)


def _about_a_deeper(energy_eV: float, others: list[Well]) -> list[str]:
    deeper = min(others, key=lambda well: well.energy_eV, default=None)
    if not deeper or deeper.energy_eV >= energy_eV:
        return []
    return [
        f"there is a deeper minimum near {deeper.a_A:.2f} Å, at least "
        f"{energy_eV - deeper.energy_eV:.2g} eV/atom lower, which {_OTHER_WELL} can choose"
    ]


def _stiffness_eV_A2(box: LammpsBox) -> float:
    box.lmp.numpy.extract_atom("x")[0, 0] += _NUDGE_A
    box.run("run 0 post no")
    box.lmp.numpy.extract_atom("x")[0, 0] -= _NUDGE_A
    return float(-box.lmp.numpy.extract_atom("f")[0, 0] / _NUDGE_A)


def reach_A(box: LammpsBox, a_A: float, types: tuple[int, int] = (1, 1)) -> float:
    """The range of the potential, measured on dimers so that it holds for any pair style.

    LAMMPS is slow to begin a run, so each run has a row of them.
    """
    step_A, apart_A = 0.05 * a_A, 5 * a_A
    box.run(f"change_box all x final 0 {2 * apart_A} y final 0 {_DIMERS * apart_A} units box")
    for lengths_A in (4 * a_A - step_A * np.arange(6 * _DIMERS)).reshape(-1, _DIMERS):
        positions_A = np.ones((2, _DIMERS, 3))
        positions_A[1, :, 0] += lengths_A
        positions_A[..., 1] += apart_A * np.arange(_DIMERS)
        box.run("delete_atoms group all", f"change_box all z final 0 {apart_A} units box")
        count = 2 * _DIMERS
        box.lmp.create_atoms(
            count, [*range(1, count + 1)], np.repeat(types, _DIMERS).tolist(), [*positions_A.flat]
        )
        box.run("run 0 post no")
        if np.any(felt := box.per_atom("f")[:_DIMERS, 0] != 0):
            return float(lengths_A[felt][0] + step_A)
    return 0.0
