"""The minima of the energy against the lattice constant. A potential may have false ones."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from gbirr.geometry.crystal import Crystal

_SCAN = np.linspace(1.5, 0.8, 36)  # of the lattice constant that the covalent radius suggests
_STEP = 0.02
_AROUND = 0.1  # the scan covers so much on either side of its start
_WALL_EV = 0.5  # a rise that only the repulsive wall gives; beyond it potentials misbehave
_STRETCHED = 1.3  # a well beyond this may be an artefact, so the scan goes on


@dataclass(frozen=True)
class Well:
    """`bracket_A` has the scan's lattice constants on either side of `a_A`."""

    a_A: float
    energy_eV: float
    bracket_A: tuple[float, float]


@dataclass(frozen=True)
class Floor:
    """The bottom of a stable well. `remarks` tell of the others. `facts` go to its `Material`."""

    crystal: Crystal
    energy_eV_atom: float
    stiffness_eV_A2: float  # of one atom against all others
    remarks: list[str]
    facts: dict[str, Any]


def find_wells(energy_eV: Callable[[float], float], guess_A: float, start_A: float) -> list[Well]:
    """The nearest to the start come first. The crystal is compressed no more than need be."""
    above = max(0, ceil(((1 + _AROUND) * start_A / guess_A - _SCAN[0]) / _STEP))
    below = max(0, ceil((_SCAN[-1] - (1 - _AROUND) * start_A / guess_A) / _STEP))
    wider = _SCAN[0] + _STEP * np.arange(above, 0, -1), _SCAN[-1] - _STEP * np.arange(1, below + 1)
    scan_A = guess_A * np.concatenate([wider[0], _SCAN, wider[1]])
    energies_eV: list[float] = []
    floors: list[int] = []
    deepest, walled = None, False
    for i, a_A in enumerate(scan_A):
        energies_eV.append(energy_eV(a_A))
        if i >= 2 and energies_eV[i - 2] > energies_eV[i - 1] < energies_eV[i]:
            floors.append(i - 1)
            plain = not walled and above + 2 <= i < above + len(_SCAN)
            if plain and (deepest is None or energies_eV[i - 1] < energies_eV[deepest]):
                deepest = i - 1
        if deepest and scan_A[deepest] < _STRETCHED * guess_A:
            walled |= energies_eV[i] > energies_eV[deepest] + _WALL_EV
        if walled and start_A - a_A > min(abs(scan_A[j] - start_A) for j in floors):
            break
    wells = (Well(scan_A[j], energies_eV[j], (scan_A[j + 1], scan_A[j - 1])) for j in floors)
    return sorted(wells, key=lambda well: abs(well.a_A - start_A))
