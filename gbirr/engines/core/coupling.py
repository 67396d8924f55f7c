"""The core's forces inside a LAMMPS that has no pair style, through `fix external`."""

import ctypes
from dataclasses import dataclass
from typing import Any

from gbirr.engines.core import binding
from gbirr.engines.core.engine import CoreEngine
from gbirr.engines.order_parameter import OrderParameter

FIX = "gbirr"
"""Element 1 of this fix's vector is the order parameter, summed over the band."""
# The two atoms that have moved furthest are hardly ever a pair that has closed in head-on.
_SKIN_A, _SLACK_A = 0.6, 1.0


@dataclass(frozen=True, eq=False)
class Eco:
    """The driving force. It acts every so many steps, between two heights."""

    u0_eV: float
    parameter: OrderParameter
    band_A: tuple[float, float]
    every: int


def supply_forces(core: CoreEngine, lmp: Any, eco: Eco | None) -> None:
    """For as long as the box stays as it is. After a run, ask the core whether it is `coupled`."""
    lmp.commands_list(
        [
            "atom_modify sort 0 0",
            "neighbor 0 nsq",
            "neigh_modify once yes",
            f"fix {FIX} all external pf/callback 1 1",
        ]
    )
    lmp.fix_external_set_vector_length(FIX, 1)
    low_A, high_A, xy_A, *_ = lmp.extract_box()
    coupling = binding.Coupling(
        cell_A=(high_A[0] - low_A[0], xy_A, high_A[1] - low_A[1]),
        walls_A=(low_A[2] - 1, high_A[2] + 1),
        skin_A=_SKIN_A,
        slack_A=_SLACK_A,
        drive=_drive(eco) if eco else binding.Drive(),
        report=_address(lmp.lib.lammps_fix_external_set_vector),
        listener=lmp.lmp,
    )
    core.call("couple", coupling)
    # From C to C, so that no step passes through Python.
    set_callback = lmp.lib["lammps_set_fix_external_callback"]
    set_callback.argtypes = [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p, ctypes.c_void_p]
    set_callback(lmp.lmp, FIX.encode(), _address(binding.library().gbirr_supply), core.handle)


def _address(function: Any) -> int | None:
    return ctypes.cast(function, ctypes.c_void_p).value


def _drive(eco: Eco) -> binding.Drive:
    parameter = eco.parameter
    return binding.Drive(
        reflections=len(parameter.shares),
        reflections_A=tuple(parameter.reflections_A.flat),
        shares=tuple(parameter.shares),
        cutoff_A=parameter.cutoff_A,
        eta=parameter.eta,
        u0_eV=eco.u0_eV,
        band_A=tuple(eco.band_A),
        every=eco.every,
    )
