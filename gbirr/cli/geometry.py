"""Commands that need integers only."""

import csv
import json
import sys
from pathlib import Path
from typing import Any

import click

from gbirr.cli import options
from gbirr.geometry.cell import irreducible_cell, primitive_area_a2
from gbirr.geometry.crystal import Crystal, crystal_named
from gbirr.geometry.identity import identify
from gbirr.geometry.miller import compact_vector, format_vector, parse_vector
from gbirr.geometry.naming import name_of
from gbirr.geometry.rotation import Rotation, rotations_about
from gbirr.geometry.symmetry import boundary_id, disorientation
from gbirr.geometry.tilts import is_mirror_plane, median_plane, symmetric_normal
from gbirr.support.errors import InputError
from gbirr.support.limits import MAX_ENUMERATED_CANDIDATES, refuse_above
from gbirr.support.spreadsheet import distinct_headings, inert

_lattice = click.option("--lattice", type=options.LATTICE, default="fcc", show_default=True)


@click.command()
@options.description
@options.tolerance
@click.option("--table", type=options.FILE, help="A table of boundaries; prints CSV.")
@options.skip_invalid
@_lattice
@click.option(
    "--plot", type=options.FILE, help="Draw the three cells in this PNG, PDF or SVG file."
)
@options.as_json
def cell(
    table: Path | None,
    skip_invalid: bool,
    lattice: str,
    plot: Path | None,
    as_json: bool,
    **description: Any,
) -> None:
    """Find the smallest periodic cell."""
    if table:
        normal_row = description.pop("normal_row") or 3
        shared = {key: description.pop(key) for key in ("tolerance", "unit", "quaternion_order")}
        if plot or as_json or any(description.values()):
            raise InputError(
                "--table goes with --normal-row, --lattice, --tolerance, --unit, "
                "--quaternion-order and --skip-invalid only"
            )
        _print_cells(table, lattice, normal_row=normal_row, skip_invalid=skip_invalid, **shared)
        return
    boundary = options.character_in(description, lattice)
    found, identity = irreducible_cell(boundary, lattice), identify(boundary)
    if plot:
        from gbirr.report.cells import draw_cells

        draw_cells(boundary, crystal_named(lattice), plot)
    if as_json:
        grains = {"p": boundary.p, "q": boundary.q}
        click.echo(json.dumps(vars(found) | vars(identity) | grains | boundary.offsets))
        return
    v = format_vector
    click.echo(f"""\
{identity.id} ({lattice}): {identity.label}
{boundary}
Σ{found.sigma}, disorientation {identity.disorientation_deg:.2f}° \
about [{v(identity.disorientation_axis)}]
planes    ({v(identity.plane_p)}) in P, ({v(identity.plane_q)}) in Q
area (a²) {found.area:.3f} primitive, {found.area_conventional:.3f} conventional, \
{found.area_orthogonal:.3f} orthogonal
area/Σ    {found.s_sigma_iir:.4f}
w (a)     [{v(found.w_p)}] in P, [{v(found.w_q)}] in Q
v (a)     [{v(found.v_p)}] in P, [{v(found.v_q)}] in Q""")


def _print_cells(path: Path, lattice: str, **reading: Any) -> None:
    from tqdm import tqdm

    from gbirr.inputs.table import read_table

    table = read_table(path, lattice=lattice, **reading)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for row in tqdm(table.rows, delay=2, disable=None, leave=False):
        found = vars(irreducible_cell(row.character, lattice))
        if row is table.rows[0]:
            own = ["name", "id", *found, "label"]
            writer.writerow([*own, *map(inert, distinct_headings(row.others, own))])
        values = (list(value) if isinstance(value, tuple) else value for value in found.values())
        boundary = row.character.rotation, row.character.p[2]
        texts = map(inert, (name_of(*boundary), *row.others.values()))
        writer.writerow([inert(row.name), boundary_id(*boundary), *values, *texts])
    for note in table.notes:
        click.echo(note, err=True)


@click.command("list")
@click.argument("positional_axis", metavar="[AXIS]", required=False)
@click.option("--axis", help="For example 110 or '1 -1 0'.")
@click.option("--max-sigma", type=click.IntRange(3), default=50, show_default=True)
@_lattice
@options.as_json
def list_rotations(
    positional_axis: str | None, axis: str | None, max_sigma: int, lattice: str, as_json: bool
) -> None:
    """List the CSL rotations about an axis, with their symmetric tilts and twists."""
    if (axis is None) == (positional_axis is None):
        raise InputError("give one axis, as in `gbirr list --axis 110`")
    refuse_above(2 * max_sigma, MAX_ENUMERATED_CANDIDATES, "rotations", "Lower --max-sigma")
    rotations = rotations_about(parse_vector(axis or positional_axis), max_sigma)
    rows = [_listed(rotation, crystal_named(lattice)) for rotation in rotations]
    if as_json:
        click.echo(json.dumps(rows))
        return
    line = "{:>6} {:>8}  {:24} {:>14} {:>10} {:>10}".format
    headings = ("Σ", "angle", "disorientation", "symmetric tilt", "its area", "twist's")
    click.echo(
        f"{line(*headings)}  (a², {lattice})"
        if rows
        else f"none up to Σ{max_sigma}; raise --max-sigma"
    )
    for row in rows:
        plane = row["tilt_plane"]
        about = (
            f"{row['disorientation_deg']:5.2f}° about [{format_vector(row['disorientation_axis'])}]"
        )
        tilt = (f"({compact_vector(plane)})", f"{row['tilt_area']:.2f}") if plane else ("-", "-")
        twist = f"{row['twist_area']:.2f}"
        click.echo(line(row["sigma"], f"{row['angle_deg']:.2f}°", about, *tilt, twist))


def _listed(rotation: Rotation, crystal: Crystal) -> dict[str, Any]:
    median = median_plane(rotation.axis)
    plane = symmetric_normal(rotation, median) if is_mirror_plane(median) else None
    return {
        "sigma": rotation.sigma,
        "angle_deg": rotation.angle_deg,
        "disorientation_deg": disorientation(rotation).angle_deg,
        "disorientation_axis": disorientation(rotation).axis,
        "tilt_plane": plane,
        "tilt_area": plane and primitive_area_a2(rotation, plane, crystal),
        "twist_area": primitive_area_a2(rotation, rotation.axis, crystal),
    }


COMMANDS = (cell, list_rotations)
