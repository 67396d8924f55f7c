"""Options that several commands share."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from gbirr.cli.help import Decorator, under
from gbirr.descriptions.reader import described
from gbirr.geometry.character import Character
from gbirr.geometry.crystal import LATTICES, Crystal
from gbirr.geometry.identity import identify
from gbirr.geometry.integers import matrix
from gbirr.support.errors import InputError
from gbirr.support.files import require_writable
from gbirr.support.notes import warn

FILE = click.Path(dir_okay=False, path_type=Path)
_LATTICES = f"{', '.join(LATTICES)}, or a CIF or POSCAR file of any cubic crystal"
_SEARCH_KEYS = (
    "lattice", "lattice_constant_A", "effort", "seed", "engine", "guide", "candidates", "store",
    "cores",
)  # fmt: skip
_SHAPE_KEYS = ("periodic", "thickness_A", "vacuum_A", "repeat", "min_width_A", "orthogonal")


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_by_parts = under("The boundary by its parts, in place of a name")
_measured = under("A measured boundary, in place of a name")
_material, _search = under("The material"), under("The search")
_shape = under("The cell that is written")

as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
configfile = click.option(
    "--configfile",
    type=Path,
    help="The campaign's YAML file.  [default: config.yaml, or config/config.yaml]",
)
description = _together(
    click.argument("boundary", nargs=-1, metavar="['Σ5(310)[001]' | ID]"),
    _by_parts("--axis", help="The rotation axis. Grain Q is grain P turned right-handed about it."),
    _by_parts("--sigma", help="The Σ of the rotation."),
    _by_parts("--angle", help="The rotation angle in degrees. It may be rounded."),
    _by_parts(
        "--plane", help="The boundary plane, indexed in grain P. {111} stands for the whole family."
    ),
    _by_parts(
        "--type",
        help="tilt (the symmetric one, if there is one), twist, asymmetric or mixed. "
        "For hcp, also twin.",
    ),
    _by_parts("--p", help="Grain P's directions along x, y and z, as in '3 1 0; -1 3 0; 0 0 1'."),
    _by_parts("--q", help="Grain Q's directions along x, y and z."),
    _by_parts(
        "--normal-row",
        type=click.IntRange(1, 3),
        help="Which row of P and Q is the boundary normal. A table with the columns P11 … Q33 "
        "needs it.  [default for --p and --q: 3]",
    ),
    _by_parts(
        "--ca-squared", help="For hcp, the rational (c/a)² that makes it periodic, such as 8/3."
    ),
    _measured("--euler-p", help="Grain P's Euler angles in Bunge's convention: 'φ1 Φ φ2'."),
    _measured("--euler-q", help="Grain Q's Euler angles."),
    _measured("--unit", help="The Euler angles' unit: degrees or radians.  [default: degrees]"),
    _measured(
        "--quaternion-p",
        help="Grain P as a quaternion, from the sample's axes to the crystal's.",
    ),
    _measured("--quaternion-q", help="Grain Q as a quaternion."),
    _measured(
        "--quaternion-order",
        type=click.Choice(["wxyz", "xyzw"], case_sensitive=False),
        help="Where a quaternion's scalar stands: wxyz for orix and MTEX, xyzw for DREAM.3D.",
    ),
    _measured("--matrix-p", help="Grain P as Bunge's orientation matrix g, row by row."),
    _measured("--matrix-q", help="Grain Q as an orientation matrix."),
    _measured("--normal", help="The boundary normal, in the sample's axes."),
    _measured(
        "--crystal-x",
        help="For hcp: a if the crystal's x axis is [2-1-10], or a* if it is [10-10].",
    ),
)
trace = _measured(
    "--trace",
    help="A line that lies in the boundary, in the sample's axes, in place of the normal.",
)
c_over_a = _material(
    "--c-over-a", help="The axial ratio of hcp.  [default: the element's, or the ideal one]"
)
lattice = _together(
    _material(
        "--lattice",
        help=f"The lattice: {_LATTICES}.  "
        "[default: the element's; else fcc, or hcp with four indices]",
    ),
    _material("--element", help="A chemical symbol, which gives the lattice and c/a."),
    c_over_a,
)
tolerance = click.option(
    "--tolerance", help="Take the boundary with the smallest exact cell within this many degrees."
)
table = click.option(
    "--table", type=FILE, help="Read many boundaries from this CSV file or workbook, and print CSV."
)
skip_invalid = click.option(
    "--skip-invalid", is_flag=True, help="Leave out a table's malformed rows, and go on."
)
material = _together(
    _material(
        "--element",
        required=True,
        help="The chemical symbol, such as Cu; a random alloy, such as Cu0.7Ni0.3; or a "
        "compound, such as NiAl.",
    ),
    _material("--lattice", help=f"The lattice: {_LATTICES}.  [default: the element's]"),
    _material(
        "--potential",
        help="A LAMMPS potential: a path, or a name such as Al99 or Cu_mishin1.eam.alloy.",
    ),
    _material(
        "--extra-file",
        "extra_files",
        multiple=True,
        help="A further file of the potential. Give the option once for each file.",
    ),
    _material(
        "--pair-style", help="LAMMPS's pair_style.  [default: from the file's name or contents]"
    ),
    _material(
        "--pair-coeff",
        multiple=True,
        help="LAMMPS's pair_coeff, once for each line. {0} stands for the potential, and {1}, … "
        "for the extra files.  [default: '* * {0} ELEMENT']",
    ),
    _material(
        "--calculator",
        metavar="MODULE:CALLABLE",
        help="A class or function that returns an ASE calculator, to use in place of a potential.",
    ),
    _material(
        "--calculator-arg",
        "calculator_args",
        metavar="KEY=VALUE",
        multiple=True,
        help="An argument for the calculator. Give the option once for each argument.",
    ),
    _material(
        "--magnetic-moment",
        "magnetic_moments",
        metavar="ELEMENT=MOMENT",
        multiple=True,
        help="The moment in μB with which a calculator's atoms start, as in Fe=0.  "
        "[default: above zero for magnetic elements]",
    ),
)
lattice_constant = _material(
    "--lattice-constant",
    type=float,
    help="The lattice constant in Å. With a potential, the crystal relaxes to the energy minimum "
    "nearest to it.  [default: the experimental value]",
)
search = _together(
    _material(
        "--lattice-constant",
        "lattice_constant_A",
        type=float,
        help="The crystal relaxes to the energy minimum nearest to this value, in Å.  "
        "[default: the element's known spacing]",
    ),
    _search(
        "--effort",
        default="standard",
        show_default=True,
        help="How long to search: quick, standard or thorough.",
    ),
    _search(
        "--seed",
        type=click.IntRange(0),
        default=1,
        show_default=True,
        help="The seed of the random numbers. The same seed repeats the same search.",
    ),
    _search(
        "--engine",
        default="auto",
        show_default=True,
        help="What computes the forces during the search: auto, core (gbirr's own code, for EAM "
        "potentials) or lammps.",
    ),
    _search(
        "--guide",
        metavar="auto|none|FILE",
        help="A cheap potential that searches on behalf of a costly one. auto fits one.  "
        "[default: auto for a calculator or a learned potential, else none]",
    ),
    _search(
        "--candidates",
        type=click.IntRange(1),
        help="The most structures that the costly potential relaxes in a guided search.  "
        "[default: from the effort]",
    ),
    _search(
        "--store",
        type=click.Path(file_okay=False, path_type=Path),
        help="A folder that keeps all that the costly potential computes, so that a search can "
        "resume and later ones can reuse it.",
    ),
    _search(
        "-c",
        "--cores",
        type=click.IntRange(1),
        help="How many rounds of the search run side by side. The result is the same for any "
        "number.  [default: the cores that are free]",
    ),
)

phase = click.option(
    "--phase",
    type=click.IntRange(0),
    help="Take this one of the boundary's phases, counted from 0.  [default: the search's best]",
)


def figure(what: str) -> Decorator:
    def checked(_context: Any, _option: Any, path: Path | None) -> Path | None:
        if path and path.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"{path}: unknown format for a figure; end it in .png, .pdf or .svg")
        if path:
            require_writable(path.parent)
        return path

    text = f"Draw {what} in this .png, .pdf or .svg file."
    return click.option("--figure", type=FILE, callback=checked, help=text)


def temperatures(default: str) -> Decorator:
    return click.option(
        "--temperature",
        "temperature_K",
        multiple=True,
        help=f"The temperature in K. Give the option once for each.  [default: {default}]",
    )


def shape(thickness: str) -> Decorator:
    return _together(
        _shape(
            "--periodic",
            is_flag=True,
            help="Write a periodic cell with two equivalent boundaries, and not a slab in vacuum.",
        ),
        _shape(
            "--thickness",
            "thickness_A",
            type=float,
            help=f"The thickness of each grain, in Å.  [default: {thickness}]",
        ),
        _shape(
            "--vacuum",
            "vacuum_A",
            default=10.0,
            help="The empty space on each side of a slab, in Å.  [default: 10]",
        ),
        _shape("--orthogonal", is_flag=True, help="Take a cell whose edges lie along x, y and z."),
        _shape("--repeat", default="1x1", help="Repeat the cell in the plane, as in 2x3."),
        _shape(
            "--min-width",
            "min_width_A",
            default=0.0,
            help="Repeat the cell until it is at least this wide, in Å.",
        ),
        _shape(
            "--grain-types",
            is_flag=True,
            help="In a LAMMPS data file, give grain P the atom type 1 and grain Q the type 2. With "
            "several elements, those of P come first.",
        ),
    )


def potential_in(options: dict[str, Any]) -> dict[str, Any]:
    from gbirr.materials.arguments import arguments_in

    given = _taken(options, ("potential", "extra_files", "pair_style", "pair_coeff", "calculator"))
    pairs = {"calculator_args": "--calculator-arg", "magnetic_moments": "--magnetic-moment"}
    return given | {
        key: arguments_in(options.pop(key), name) or None for key, name in pairs.items()
    }


def search_in(options: dict[str, Any]) -> dict[str, Any]:
    from gbirr.support.crew import free_cores

    given = _taken(options, [key for key in (*_SEARCH_KEYS, "phase", "start") if key in options])
    return given | {"cores": given["cores"] or free_cores(), "progress": sys.stderr.isatty()}


def shape_in(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in _taken(options, _SHAPE_KEYS).items() if value is not None}


def character_in(options: dict[str, Any], crystal: Crystal | None) -> Character:
    found, note = _read(options, crystal)
    if note:
        warn(note)
    return found


def _read(options: dict[str, Any], crystal: Crystal | None) -> tuple[Character, str | None]:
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
    return found, note


def reader(options: dict[str, Any]) -> Callable[[Crystal | None], tuple[Character, str | None]]:
    """Of what is left of the options. It also returns whatever was chosen for the user."""
    return partial(_read, options)


def _taken(options: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: options.pop(key) for key in keys}
