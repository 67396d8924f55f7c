"""Options that several commands share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from gbirr.descriptions.reader import crystal_for, described
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.geometry.identity import identify
from gbirr.geometry.integers import matrix

Decorator = Callable[..., Any]
FILE = click.Path(dir_okay=False, path_type=Path)
LATTICE = click.Choice(list(CRYSTALS), case_sensitive=False)
_SEARCH_KEYS = (
    "lattice", "lattice_constant_A", "effort", "seed", "engine", "guide", "candidates", "store",
)  # fmt: skip
_SHAPE_KEYS = ("periodic", "thickness_A", "vacuum_A", "repeat", "min_width_A", "orthogonal")


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
configfile = click.option(
    "--configfile", type=Path, help="[default: config.yaml, or config/config.yaml]"
)
description = _together(
    click.argument("boundary", nargs=-1, metavar="['Σ5(310)[001]' | ID]"),
    click.option("--p", help="Grain P's directions along x, y, z: '3 1 0; -1 3 0; 0 0 1'."),
    click.option("--q", help="The same for grain Q."),
    click.option(
        "--normal-row",
        type=click.IntRange(1, 3),
        help="The row of P and Q that is the boundary normal.  [default: 3]",
    ),
    click.option("--axis", help="Q is P turned right-handed about this axis."),
    click.option("--sigma", help="Σ of the rotation."),
    click.option("--angle", help="Its angle in degrees; may be rounded."),
    click.option("--plane", help="The boundary plane, indexed in grain P; {111} is a family."),
    click.option(
        "--type",
        help="tilt (the symmetric one, if any), twist, asymmetric or mixed; for hcp, twin.",
    ),
    click.option("--ca-squared", help="For a CSL of hcp, its rational (c/a)², such as 8/3."),
    click.option("--euler-p", help="A measured grain P, in Bunge's angles: 'φ1 Φ φ2'."),
    click.option("--euler-q", help="The same for grain Q."),
    click.option("--unit", help="Of the Euler angles: degrees or radians.  [default: degrees]"),
    click.option(
        "--quaternion-p", help="Or as 'w x y z', from the sample's axes to the crystal's."
    ),
    click.option("--quaternion-q", help="The same for grain Q."),
    click.option(
        "--quaternion-order",
        type=click.Choice(["wxyz", "xyzw"], case_sensitive=False),
        help="xyzw has the scalar last, as DREAM.3D does.",
    ),
    click.option("--matrix-p", help="Or as Bunge's matrix g, row by row."),
    click.option("--matrix-q", help="The same for grain Q."),
    click.option("--normal", help="A measured boundary's normal, in the sample's axes."),
    click.option(
        "--crystal-x",
        help="For measured hcp grains: a if the crystal's x is [2-1-10], or a* if it is [10-10].",
    ),
)
c_over_a = click.option("--c-over-a", help="For hcp.  [default: the element's, or the ideal one]")
lattice = _together(
    click.option(
        "--lattice",
        type=LATTICE,
        help="[default: the element's; else fcc, or hcp if there are four indices]",
    ),
    click.option("--element", help="A chemical symbol, for its lattice and its c/a."),
    c_over_a,
)
tolerance = click.option("--tolerance", help="Take the smallest exact cell within so many degrees.")
skip_invalid = click.option(
    "--skip-invalid", is_flag=True, help="Go on past a table's malformed rows."
)
material = _together(
    click.option("--element", required=True, help="Chemical symbol."),
    click.option("--lattice", type=LATTICE, help="[default: the element's own]"),
    click.option("--potential", help="A path, or a name such as Al99 or Cu_mishin1.eam.alloy."),
    click.option(
        "--extra-file",
        "extra_files",
        multiple=True,
        help="A further file of the potential; may be repeated.",
    ),
    click.option("--pair-style", help="[default: from the file's name or contents]"),
    click.option(
        "--pair-coeff",
        multiple=True,
        help="Files by name, or as {0}, {1}, …; may be repeated.  [default: '* * {0} ELEMENT']",
    ),
    click.option(
        "--calculator",
        metavar="MODULE:CALLABLE",
        help="What returns an ASE calculator, in place of a potential.",
    ),
    click.option(
        "--calculator-arg",
        "calculator_args",
        metavar="KEY=VALUE",
        multiple=True,
        help="An argument for it; may be repeated.",
    ),
)
search = _together(
    click.option(
        "--lattice-constant",
        "lattice_constant_A",
        type=float,
        help="In Å; the bulk relaxes to the nearest minimum.  "
        "[default: the element's known spacing]",
    ),
    click.option(
        "--effort", default="standard", show_default=True, help="quick, standard or thorough."
    ),
    click.option("--seed", type=click.IntRange(0), default=1, show_default=True),
    click.option(
        "--engine", default="auto", show_default=True, help="For the trials: auto, core or lammps."
    ),
    click.option(
        "--guide",
        metavar="auto|none|FILE",
        help="The cheap potential that proposes structures.  [default: auto for a calculator or a "
        "learned potential, else none]",
    ),
    click.option(
        "--candidates",
        type=click.IntRange(1),
        help="The most structures that a guided search relaxes.  [default: from the effort]",
    ),
    click.option(
        "--store",
        type=click.Path(file_okay=False, path_type=Path),
        help="A folder that keeps what the target computes, for resuming and for later searches.",
    ),
)


def shape(thickness: str) -> Decorator:
    return _together(
        click.option("--periodic", is_flag=True, help="No vacuum, and two equivalent boundaries."),
        click.option(
            "--thickness",
            "thickness_A",
            type=float,
            help=f"Of each grain, in Å.  [default: {thickness}]",
        ),
        click.option(
            "--vacuum",
            "vacuum_A",
            default=10.0,
            help="On each side of a slab, in Å.  [default: 10]",
        ),
        click.option("--orthogonal", is_flag=True, help="The smallest cell with right angles."),
        click.option("--repeat", default="1x1", help="Copies in the plane, as in 2x3."),
        click.option("--min-width", "min_width_A", default=0.0, help="Repeat up to this, in Å."),
        click.option("--grain-types", is_flag=True, help="In a data file, P is type 1 and Q is 2."),
    )


def potential_in(options: dict[str, Any]) -> dict[str, Any]:
    from gbirr.materials.arguments import arguments_in

    given = _taken(options, ("potential", "extra_files", "pair_style", "pair_coeff", "calculator"))
    return given | {"calculator_args": arguments_in(options.pop("calculator_args")) or None}


def search_in(options: dict[str, Any]) -> dict[str, Any]:
    return _taken(options, _SEARCH_KEYS)


def shape_in(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in _taken(options, _SHAPE_KEYS).items() if value is not None}


def character_in(
    options: dict[str, Any], crystal: Crystal | None, *, quiet: bool = False
) -> Character:
    """From what is left of the options. Says whatever was chosen for the user."""
    parts = dict(options)
    name, row = " ".join(parts.pop("boundary")) or None, parts.pop("normal_row")
    found, note = described(name, normal_row=row or 3, lattice=crystal, **parts)
    if parts["p"] and not (row or note) and identify(found).boundary_class == "twist":
        other = replace(
            found, p=matrix(found.p[2:] + found.p[:2]), q=matrix(found.q[2:] + found.q[:2])
        )
        note = (
            "row 3 (z) is the normal, so this is a twist; "
            f"--normal-row 2 gives {identify(other).label}"
        )
    if note and not quiet:
        click.echo(f"gbirr: {note}", err=True)
    return found


def boundary_for(
    options: dict[str, Any], element: str, lattice: str | None
) -> Character | Callable[[Crystal], Character]:
    """A hexagonal one is checked now, and read again once the potential has given c/a."""
    crystal = crystal_for(lattice, element, None)
    hexagonal = bool(crystal and crystal.c_over_a)
    found = character_in(options, crystal, quiet=hexagonal)
    return partial(character_in, options) if hexagonal else found


def _taken(options: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: options.pop(key) for key in keys}
