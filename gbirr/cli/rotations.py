"""The command that lists the rotations about an axis."""

import json
from typing import Any

import click

from gbirr.cli import options
from gbirr.cli.help import command
from gbirr.descriptions.hcp.words import systems_for
from gbirr.descriptions.parts import Description
from gbirr.descriptions.reader import crystal_for
from gbirr.geometry.cell import on_plane, primitive_area_a2
from gbirr.geometry.crystal import CRYSTALS, Crystal
from gbirr.geometry.hexagonal import fit_of
from gbirr.geometry.miller import compact_vector, format_vector, has_four_indices
from gbirr.geometry.rotation import Rotation, rotations_about
from gbirr.geometry.symmetry import disorientation
from gbirr.geometry.system import CUBIC
from gbirr.geometry.tilts import is_mirror_plane, median_plane, symmetric_normal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ENUMERATED_CANDIDATES, refuse_above


@command("--axis 110 --max-sigma 20", "--axis 0001 --element Mg", name="list", needs_unix=False)
@click.argument("positional_axis", metavar="[AXIS]", required=False)
@click.option("--axis", help="The rotation axis, such as 110, '1 -1 0' or 0001.")
@click.option(
    "--max-sigma",
    type=click.IntRange(3),
    default=50,
    show_default=True,
    help="The highest Σ to list.",
)
@options.lattice
@click.option(
    "--ca-squared",
    help="For hcp, list only this rational (c/a)².  [default: all that are near c/a]",
)
@options.as_json
def list_rotations(
    positional_axis: str | None,
    axis: str | None,
    max_sigma: int,
    ca_squared: str | None,
    as_json: bool,
    **lattice: Any,
) -> None:
    """List the CSL rotations about an axis.

    Each comes with the plane of its symmetric tilt boundary, and with the cell areas of that
    boundary and of the twist boundary.
    """
    if (axis is None) == (positional_axis is None):
        raise InputError(
            "expected exactly one rotation axis; type it as in `gbirr list --axis 110`"
        )
    refuse_above(2 * max_sigma, MAX_ENUMERATED_CANDIDATES, "rotations", "Lower --max-sigma")
    axis = axis or positional_axis
    usual = CRYSTALS["hcp" if has_four_indices(axis) or ca_squared else "fcc"]
    crystal = crystal_for(**lattice) or usual
    given = Description.read(system=crystal.system, axis=axis, ca_squared=ca_squared)
    rows = [
        _listed(rotation, crystal)
        for system in systems_for(given, crystal)
        for rotation in rotations_about(given.axis or (0, 0, 1), max_sigma, system=system)
    ]
    rows.sort(key=lambda row: row["sigma"])
    if as_json:
        click.echo(json.dumps(rows))
    elif rows:
        click.echo("\n".join(_lines(rows, crystal)))
    else:
        click.echo(f"none up to Σ{max_sigma}; raise --max-sigma")


def _lines(rows: list[dict[str, Any]], crystal: Crystal) -> list[str]:
    width = 24 if crystal.system == CUBIC else 30
    line = f"{{:>6}} {{:>8}}  {{:{width}}} {{:>14}} {{:>10}} {{:>10}}".format
    headings = ("Σ", "angle", "disorientation", "symmetric tilt", "its area", "twist's")
    lines = [f"{line(*headings)}  (a², {crystal.name}{crystal.ratios_in_words})"]
    for row in rows:
        plane = row["tilt_plane"]
        about = (
            f"{row['disorientation_deg']:5.2f}° about [{format_vector(row['disorientation_axis'])}]"
        )
        tilt = (f"({compact_vector(plane)})", f"{row['tilt_area']:.2f}") if plane else ("-", "-")
        twist = f"{row['twist_area']:.2f}"
        fit = "  (c/a)² = {ca_squared}, strain {strain:.2%}" * bool(row.get("ca_squared"))
        lines.append(
            line(row["sigma"], f"{row['angle_deg']:.2f}°", about, *tilt, twist) + fit.format(**row)
        )
    return lines


def _listed(rotation: Rotation, crystal: Crystal) -> dict[str, Any]:
    """A hexagonal one's ratio and strain are those of the twist."""
    system, least = rotation.system, disorientation(rotation)
    median = median_plane(rotation.axis, system=system)
    plane = symmetric_normal(rotation, median) if is_mirror_plane(median, system) else None
    return {
        "sigma": rotation.sigma,
        "angle_deg": rotation.angle_deg,
        "disorientation_deg": least.angle_deg,
        "disorientation_axis": system.direction_indices(least.axis),
        "tilt_plane": plane and system.plane_indices(plane),
        "tilt_area": plane and primitive_area_a2(rotation, plane, crystal),
        "twist_area": primitive_area_a2(rotation, rotation.axis, crystal),
    } | fit_of(on_plane(rotation, rotation.axis), crystal)


COMMANDS = (list_rotations,)
