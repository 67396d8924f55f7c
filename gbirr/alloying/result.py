"""What is told of an alloy's equilibrium."""

from dataclasses import asdict, dataclass, field
from typing import Any

from gbirr.structures.slab import Slab


@dataclass(frozen=True)
class Excess:
    """Of one element, against the lattice's sites. It is None unless both starts agree."""

    solute: str
    bulk_concentration: float
    excess_per_nm2: float | None = None
    excess_err_per_nm2: float | None = None
    from_empty_per_nm2: float | None = None
    from_full_per_nm2: float | None = None
    grains_concentration: float | None = None
    chemical_potential_eV: float | None = None


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`flag` says why there is no excess. The `structures` are relaxed at 0 K, with their solutes.

    The `profile` has a list for the heights, and one of each element's atomic fractions there.
    """

    temperature_K: float
    excesses: list[Excess]
    flag: str | None = None
    energy_change_mJ_m2: float | None = None
    energy_change_err_mJ_m2: float | None = None
    sweeps: int = 0
    profile: dict[str, list[float | None]] = field(default_factory=dict)
    structures: list[Slab] = field(default_factory=list)
    strain: float = 0.0
    warm_lattice_constant_A: float | None = None
    cpu_s: float = 0.0

    def summary(self) -> dict[str, Any]:
        """The first solute's values also stand by themselves."""
        own = {key: value for key, value in vars(self).items() if key != "structures"}
        return asdict(self.excesses[0]) | own | {"excesses": [*map(asdict, self.excesses)]}
