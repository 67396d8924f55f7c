"""A campaign's one copy of its potential. With it, a job needs no config and no network."""

from dataclasses import replace
from pathlib import Path

from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential, checked_copy, ending_of
from gbirr.support.errors import InputError
from gbirr.support.files import sha256_of


def keep_potential(potential: Potential, root: Path) -> None:
    if isinstance(potential, Calculator):  # it is code, which the results must not hold
        return
    for file, sha256 in zip(potential.files, potential.sha256, strict=True):
        kept = root / "potentials" / (sha256[:16] + ending_of(file))
        if not kept.is_file() or sha256_of(kept) != sha256:
            checked_copy(file, sha256, kept)


def with_kept_potential(material: Material, root: Path) -> Material:
    """A stored material only names its files. A calculator is described, but cannot be loaded."""
    if material.has_calculator:
        return material
    paths = [
        max(root.glob(f"potentials/{s[:16]}*"), default=None) for s in material.potential.sha256
    ]
    if None in paths:
        raise InputError(
            f"{root / 'potentials'} has no copy of {material.potential.name}; "
            "`gbirr run selection` makes it"
        )
    return replace(material, potential=replace(material.potential, files=tuple(map(str, paths))))
