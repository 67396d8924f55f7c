"""The campaign's own copy of its potential. With it, a job needs no config and no network."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import Potential, ending_of
from gbirr.support.errors import InputError
from gbirr.support.files import atomic, sha256_of


def keep_potential(potential: Potential, root: Path) -> None:
    if isinstance(potential, Calculator):  # it is code, which the results must not hold
        return
    for file, sha256, kept in zip(
        potential.files, potential.sha256, _kept_paths(potential, root), strict=True
    ):
        if not kept.is_file() or sha256_of(kept) != sha256:
            with atomic(kept) as scratch:
                shutil.copyfile(file, scratch)


def material_of(fields: dict[str, Any], root: Path) -> Material:
    """From a plan's or a task's record of it. A calculator is described, but cannot be loaded."""
    material = Material.from_dict(fields)
    if material.has_calculator:
        return material
    paths = [*map(_or_without_ending, _kept_paths(material.potential, root))]
    if missing := [path for path in paths if not path.is_file()]:
        raise InputError(
            f"{missing[0]}, the campaign's copy of its potential, is missing; "
            "`gbirr run selection` makes it"
        )
    return replace(material, potential=replace(material.potential, files=tuple(map(str, paths))))


def _kept_paths(potential: Potential, root: Path) -> list[Path]:
    pairs = zip(potential.sha256, potential.files, strict=True)
    return [root / "potentials" / (sha256[:16] + ending_of(file)) for sha256, file in pairs]


def _or_without_ending(path: Path) -> Path:
    """As earlier releases kept it."""
    bare = path.with_name(path.name.partition(".")[0])
    return bare if not path.is_file() and bare.is_file() else path
