"""The lattice constant that an element has in nature, or would have on another lattice."""

from collections.abc import Iterable
from typing import Any

from ase.data import atomic_numbers, covalent_radii, reference_states

from gbirr.geometry.crystal import CRYSTALS, LATTICES, Crystal, crystal_named
from gbirr.materials.formula import fractions_in, is_alloy, shares_in

_FAR = 0.15  # no potential that is fitted to an element misses its spacing by so much
# At room temperature, in Å
_COMPOUNDS = {
    "B2": {"NiAl": 2.887, "FeAl": 2.909, "CoAl": 2.862, "CsCl": 4.123},
    "L12": {"Ni3Al": 3.572, "Cu3Au": 3.749},
    "rocksalt": {"NaCl": 5.640, "LiF": 4.027, "MgO": 4.212, "CaO": 4.811, "TiN": 4.242},
    "zincblende": {"SiC": 4.360, "GaAs": 5.653, "InP": 5.869, "ZnSe": 5.668, "CdTe": 6.482},
    "fluorite": {"UO2": 5.470, "ThO2": 5.597, "CeO2": 5.411, "CaF2": 5.463},
}  # fmt: skip


def natural_state(element: str) -> dict[str, Any]:
    """An alloy has one only if all its elements have the same lattice. It is by Vegard's rule."""
    shares = shares_in(element)
    if len(shares) > 1 and not is_alloy(element):
        known = ((name, *each) for name, own in _COMPOUNDS.items() for each in own.items())
        return next(({"symmetry": s, "a": a} for s, f, a in known if shares_in(f) == shares), {})
    states: list[Any] = [reference_states[atomic_numbers[each]] or {} for each in shares]
    if len(states) == 1 or len({state.get("symmetry") for state in states}) > 1:
        return dict(states[0]) if len(states) == 1 else {}
    lengths = {key: [state[key] for state in states] for key in ("a", "c/a") if key in states[0]}
    return dict(states[0]) | {key: _mean(own, shares.values()) for key, own in lengths.items()}


def _mean(values: Iterable[float], shares: Iterable[float]) -> float:
    return sum(value * share for value, share in zip(values, shares, strict=True))


def known_crystal(element: str, lattice: str) -> Crystal:
    """With a = 1. An element that is not hcp in nature has the ideal c/a."""
    state, crystal = natural_state(element), crystal_named(lattice).of(element)
    return crystal.scaled(1.0, state.get("c/a")) if state.get("symmetry") == lattice else crystal


def covalent_lattice_constant_A(element: str, lattice: str) -> float:
    shares = shares_in(element)
    bond_A = 2 * _mean((covalent_radii[atomic_numbers[each]] for each in shares), shares.values())
    return float(bond_A / crystal_named(lattice).neighbour_distance_a)


def known_lattice_constant_A(element: str, lattice: str) -> float:
    """On another lattice than its own, it is between those that keep the volume and the bond."""
    if lattice not in CRYSTALS:
        measured_A = measured_lattice_constant_A(element, lattice)
        return measured_A or covalent_lattice_constant_A(element, lattice)
    if len(shares := fractions_in(element)) > 1:
        return _mean((known_lattice_constant_A(each, lattice) for each in shares), shares.values())
    state, wanted = natural_state(element), known_crystal(element, lattice)
    if state.get("symmetry") not in CRYSTALS:
        return covalent_lattice_constant_A(element, lattice)
    own = known_crystal(element, state["symmetry"])
    bond_a, wanted_bond_a = (CRYSTALS[each.name].neighbour_distance_a for each in (own, wanted))
    by_volume = (wanted.atoms_per_a3 / own.atoms_per_a3) ** (1 / 3)
    return float(state["a"] * (by_volume * bond_a / wanted_bond_a) ** 0.5)


def measured_lattice_constant_A(element: str, lattice: str) -> float | None:
    """That in nature, or in the crystal's file."""
    if lattice not in LATTICES:
        return crystal_named(lattice).given_a_A
    state = natural_state(element)
    return float(state["a"]) if state.get("symmetry") == lattice else None


def is_far_from_nature(element: str, lattice: str, a_A: float) -> bool:
    state = natural_state(element)
    return state.get("symmetry") == lattice and abs(a_A / state["a"] - 1) > _FAR
