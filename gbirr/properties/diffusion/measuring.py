"""A boundary's width times its diffusivity, δD, from independent runs at one temperature.

All atoms' squared displacements are summed and divided by the area, so no width has to be chosen.
The caps are clamped. The grains then cannot slide, and a coupled boundary cannot wander.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import sqrt
from typing import Any

import numpy as np
from ase import Atoms

from gbirr.engines.forces import Forces
from gbirr.properties.diffusion.settings import DiffusionSettings
from gbirr.properties.diffusion.spreading import LEAST_FRAMES, Spreading, spreading_in
from gbirr.search.measurement import Measurement
from gbirr.structures.atoms import slab_atoms
from gbirr.structures.axes import Axes
from gbirr.structures.grain import Array
from gbirr.structures.slab import Slab
from gbirr.support.cache import Cache
from gbirr.support.intervals import error_of_mean
from gbirr.support.journal import Journal
from gbirr.thermal.comparison import expanded, widened
from gbirr.thermal.diffraction import MELTED
from gbirr.thermal.expansion import thermal_expansion
from gbirr.thermal.heating import Heated, step_ps

DIFFUSION_METHOD = 1
RUNS, FIRST_STEPS, WIDTH = 6, 4800, 8.0  # the last is in neighbour distances
_FRAME_STEPS, _MOST_FRAMES, _SHOWN_FRAMES = 120, 240, 40
_GROWTH, _LEAST_JUMPS, _ENOUGH_JUMPS, _CLEAR = (2.0, 10.0), 30, 200, 2.5
_ATOMS_IN_A_JUMP = 3  # they often move in strings
_M3_S_PER_A3_PS = 1e-18
FEW_JUMPS = "too few jumps"


@dataclass(frozen=True)
class Diffusivity:
    """Without a value, the `flag` says why. `time_ps` is that of all the runs that count."""

    temperature_K: float
    diffusivity_m3_s: float | None = None
    diffusivity_err_m3_s: float | None = None
    diffusivity_x_m3_s: float | None = None
    diffusivity_x_err_m3_s: float | None = None
    diffusivity_y_m3_s: float | None = None
    diffusivity_y_err_m3_s: float | None = None
    diffusivity_bound_m3_s: float | None = None
    flag: str | None = None
    jumps: int = 0
    time_ps: float = 0.0

    def __str__(self) -> str:
        if self.diffusivity_m3_s:
            return f"δD = {self.diffusivity_m3_s:.2e} ± {self.diffusivity_err_m3_s:.1e} m³/s"
        bound = self.diffusivity_bound_m3_s
        return f"δD < {bound:.1e} m³/s, with {self.flag}" if bound else f"it {self.flag}"


class Experiment:
    def __init__(
        self, found: Measurement, forces: Forces, cache: Cache, temperature_K: float, seed: int
    ) -> None:
        material, self._forces, self._heat = forces.material, forces, (temperature_K, seed)
        cold = found.between_caps(material.cutoff_A)
        wide = widened(cold, WIDTH * material.crystal.neighbour_distance_A)
        self.slab = expanded(
            wide, thermal_expansion(forces, cache).at(temperature_K), cold.bicrystal
        )

    def diffusivity(
        self, given: DiffusionSettings, axes: Axes, journal: Journal, tick: Callable[[], object]
    ) -> Diffusivity:
        """Ever longer runs take the place of the last, until the error is small enough."""
        most_steps = given.max_time_ps / step_ps(self._forces.material)
        steps = min(FIRST_STEPS, most_steps)
        while True:
            found = self._with_runs_of(round(steps), axes.turn[:2, :2], journal, tick)
            if steps == most_steps or found.flag not in (None, FEW_JUMPS):
                return found
            growth = _GROWTH[1]
            if found.diffusivity_m3_s and found.diffusivity_err_m3_s:
                error = found.diffusivity_err_m3_s / found.diffusivity_m3_s
                growth = max((error / given.relative_error) ** 2, _ENOUGH_JUMPS / found.jumps)
            if growth <= 1:
                return found
            steps *= float(np.clip(1.3 * growth, *_GROWTH))
            steps = most_steps if steps > 0.6 * most_steps else steps

    def trajectory(self, axes: Axes) -> list[Atoms]:
        """A short one, with how far each atom has moved."""
        heated, frames = self._heated(0, 0), []
        for frame in range(_SHOWN_FRAMES):
            heated.advance(_FRAME_STEPS)
            atoms = slab_atoms(heated.slab, self.slab.mobile_A[:, 2].mean())
            atoms.new_array("moved_A", np.linalg.norm(heated.moved_A, axis=1))
            atoms.info["time_ps"] = round((frame + 1) * _FRAME_STEPS * heated.step_ps, 3)
            frames.append(axes.turned(atoms))
        return frames

    def _with_runs_of(
        self, steps: int, turn: Array, journal: Journal, tick: Callable[[], object]
    ) -> Diffusivity:
        runs, done = list[Spreading](), 0.0
        for number in range(4 * RUNS):
            made = journal.get(f"{self._heat} {steps} {number}", partial(self._run, steps, number))
            tick()
            if made["melted"]:
                return Diffusivity(self._heat[0], flag="melts")
            if made["spreading"]:
                runs.append(Spreading(*made["spreading"]))
                if (done := done + made["share"]) > RUNS - 0.5:
                    break
        if len(runs) < RUNS / 2:
            return Diffusivity(self._heat[0], flag="wanders out of its cell")
        return _pooled(runs, self.slab, turn, self._heat[0])

    def _heated(self, steps: int, number: int) -> Heated:
        temperature_K, seed = self._heat
        rng = np.random.default_rng([seed, round(10 * temperature_K), steps, number])
        return Heated(self.slab, self._forces, temperature_K, rng, clamped=True)

    def _run(self, steps: int, number: int) -> dict[str, Any]:
        """It ends early if the boundary comes near a cap."""
        heated, frames_A, heights_A, fault = self._heated(steps, number), [], [], None
        count = int(np.clip(steps // _FRAME_STEPS, LEAST_FRAMES, _MOST_FRAMES))
        for _ in range(count):
            heated.advance(steps // count)
            if fault := heated.fault():
                break
            frames_A.append(heated.positions_A[-len(self.slab.mobile_A) :].astype(np.float32))
            heights_A.append(heated.height_A)
        frame_ps, spacing_A = (
            steps // count * heated.step_ps,
            self.slab.crystal.neighbour_distance_A,
        )
        found = None
        if len(frames_A) >= LEAST_FRAMES:
            found = spreading_in(np.array(frames_A), np.array(heights_A), frame_ps, spacing_A)
        return {"melted": fault == MELTED, "share": len(frames_A) / count, "spreading": found}


def _pooled(runs: list[Spreading], slab: Slab, turn: Array, temperature_K: float) -> Diffusivity:
    to_m3_s = slab.crystal.volume_A3_atom / (2 * slab.area_A2) * _M3_S_PER_A3_PS
    tensors = np.array([run.rate_A2_ps for run in runs])[:, [[0, 2], [2, 1]]]
    along = to_m3_s * np.diagonal(turn @ tensors @ turn.T, axis1=1, axis2=2)
    times_ps, jumps = np.array([run.time_ps for run in runs]), sum(run.jumps for run in runs)
    found = []
    for each in (along.mean(axis=1), *along.T):
        mean = float(np.average(each, weights=times_ps))
        misses = (each - mean) * np.sqrt(times_ps / times_ps.mean())
        found += [mean, error_of_mean(misses, np.zeros(1))]
    counts: dict[str, Any] = {"jumps": jumps, "time_ps": float(times_ps.sum())}
    if jumps >= _LEAST_JUMPS and found[0] > _CLEAR * found[1]:
        found[2::2] = [max(0.0, each) for each in found[2::2]]
        return Diffusivity(temperature_K, *found, **counts)  # type: ignore[arg-type]
    # With three more strings than were seen, it would seldom have shown so few.
    unseen = _ATOMS_IN_A_JUMP * (3 + 2 * sqrt(min(jumps, _LEAST_JUMPS) / _ATOMS_IN_A_JUMP))
    least_m3_s = to_m3_s * unseen * slab.crystal.neighbour_distance_A**2 / 3 / times_ps.sum()
    bound_m3_s = max(0, found[0]) + max(2 * found[1], float(least_m3_s))
    return Diffusivity(temperature_K, diffusivity_bound_m3_s=bound_m3_s, flag=FEW_JUMPS, **counts)
