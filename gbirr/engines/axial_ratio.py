"""What the bulk of a hexagonal crystal needs beyond a cubic one's: c/a, and a look at fcc."""

from collections.abc import Callable

from gbirr.geometry.hexagonal import PLAUSIBLE_C_OVER_A
from gbirr.materials.material import Material
from gbirr.support.errors import InputError, SimulationError

_STEP = 0.01
_FCC_IS_LOWER_EV = 1e-4  # a potential of short range cannot tell the two apart


def relaxed_ratio(slope: Callable[[float], float], start: float) -> float:
    """The minimum that lies downhill. `slope` has the sign of the energy's along c/a."""
    from scipy.optimize import brentq

    ratio, step = start, -_STEP if slope(start) > 0 else _STEP
    while slope(ratio + step) * step < 0:
        ratio += step
        if not PLAUSIBLE_C_OVER_A[0] < ratio < PLAUSIBLE_C_OVER_A[1]:
            raise SimulationError("the energy has no minimum at a plausible c/a")
    return float(brentq(slope, ratio, ratio + step, xtol=1e-13))


def require_hcp_preferred(material: Material, fcc_eV_atom: float) -> None:
    """Else a search would turn the grains into fcc, and γ would fall without end."""
    if (lower_eV := material.energy_eV_atom - fcc_eV_atom) > _FCC_IS_LOWER_EV:
        raise InputError(
            f"{material.potential.name} prefers fcc to hcp {material.element}, by "
            f"{1000 * lower_eV:.2g} meV per atom, so its hcp grains would transform; "
            "choose another potential, or set the lattice to fcc"
        )
