"""Commands that need integers only."""

import csv
import json
import sys
from pathlib import Path
from typing import Any

import click

from gbirr.cli import options
from gbirr.cli.help import command
from gbirr.descriptions.parts import MEASURED_OPTIONS
from gbirr.descriptions.reader import crystal_for
from gbirr.geometry.cell import crystal_of, irreducible_cell
from gbirr.geometry.crystal import Crystal
from gbirr.geometry.identity import identify
from gbirr.geometry.miller import format_vector
from gbirr.geometry.naming import name_of
from gbirr.geometry.symmetry import boundary_id
from gbirr.geometry.system import CUBIC
from gbirr.geometry.variants import variants_of
from gbirr.support.errors import InputError
from gbirr.support.spreadsheet import distinct_headings, inert


@command(
    "'Σ5(310)[001]'",
    "--axis 110 --sigma 11 --plane '1 -1 3'",
    "--table boundaries.csv",
    needs_unix=False,
)
@options.description
@options.tolerance
@options.table
@options.skip_invalid
@options.lattice
@click.option(
    "--plot",
    type=options.FILE,
    help="Draw the primitive, conventional and orthogonal cells in this PNG, PDF or SVG file.",
)
@options.as_json
def cell(
    table: Path | None,
    skip_invalid: bool,
    lattice: str | None,
    element: str | None,
    c_over_a: str | None,
    plot: Path | None,
    as_json: bool,
    **description: Any,
) -> None:
    """Find a boundary's smallest periodic cell.

    It prints the boundary's id and full name, and the cell's area and edges. Nothing is simulated.
    """
    crystal = crystal_for(lattice, element, c_over_a)
    if table:
        normal_row = description.pop("normal_row")
        shared = {key: description.pop(key) for key in ("tolerance", *MEASURED_OPTIONS)}
        if plot or as_json or any(description.values()):
            raise InputError(
                "--table goes with --normal-row, --lattice, --element, --c-over-a, --tolerance, "
                "--unit, --quaternion-order, --crystal-x and --skip-invalid only"
            )
        _print_cells(table, crystal, normal_row=normal_row, skip_invalid=skip_invalid, **shared)
        return
    boundary = options.character_in(description, crystal)
    crystal = crystal_of(boundary, crystal)
    found, identity = irreducible_cell(boundary, crystal), identify(boundary)
    if plot:
        from gbirr.report.cells import draw_cells

        draw_cells(boundary, crystal, plot)
    others = [identify(each).id for each in variants_of(boundary)] if boundary.point_group else []
    if as_json:
        grains = {"p": boundary.p, "q": boundary.q} | ({"variants": others} if others else {})
        click.echo(json.dumps(vars(found) | vars(identity) | grains | boundary.offsets))
        return
    v, lattice = format_vector, crystal.name + crystal.ratios_in_words
    axes = ", along a₁, a₂ and c" * (crystal.system != CUBIC)
    sigma = f"Σ{found.sigma}" if found.sigma else "no Σ"
    click.echo(f"""\
{identity.id} ({lattice}): {identity.label}
{boundary}
{sigma}, disorientation {identity.disorientation_deg:.2f}° \
about [{v(identity.disorientation_axis)}]
planes    ({v(identity.plane_p)}) in P, ({v(identity.plane_q)}) in Q
area (a²) {found.area:.3f} primitive, {found.area_conventional:.3f} conventional, \
{found.area_orthogonal:.3f} orthogonal
area/Σ    {found.s_sigma_iir:.4f}{"" if found.sigma else ", the plain area"}
w (a)     [{v(found.w_p)}] in P, [{v(found.w_q)}] in Q{axes}
v (a)     [{v(found.v_p)}] in P, [{v(found.v_q)}] in Q""")
    if others[1:]:
        click.echo(f"variants  {' '.join(others)}")


def _print_cells(path: Path, crystal: Crystal | None, **reading: Any) -> None:
    from tqdm import tqdm

    from gbirr.inputs.table import read_table

    table = read_table(path, lattice=crystal, **reading)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for row in tqdm(table.rows, delay=2, disable=None, leave=False):
        found = vars(irreducible_cell(row.character, crystal))
        if row is table.rows[0]:
            own = ["name", "id", *found, "label"]
            writer.writerow([*own, *map(inert, distinct_headings(row.others, own))])
        values = (list(value) if isinstance(value, tuple) else value for value in found.values())
        boundary = row.character.rotation, row.character.p[2]
        if boundary[0].system == CUBIC and not row.character.point_group:  # which is quicker
            own_id, label = boundary_id(*boundary), str(name_of(*boundary))
        else:
            own_id, label = (identity := identify(row.character)).id, identity.label
        texts = map(inert, (label, *row.others.values()))
        writer.writerow([inert(row.name), own_id, *values, *texts])
    for note in table.notes:
        click.echo(note, err=True)


COMMANDS = (cell,)
