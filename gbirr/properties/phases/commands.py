"""The command for one boundary's phases."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gbirr.cli import options
from gbirr.cli.help import command


@command("'Σ5(210)' --element Cu --potential Cu_mishin1.eam.alloy --figure phases.png")
@options.description
@options.tolerance
@options.material
@options.search
@click.option(
    "--entropy/--no-entropy", default=True, help="A costly potential can do without the entropies."
)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    help="Save the phases, each with its number added to this file's name.",
)
@options.figure("the phases")
@options.as_json
def phases(
    element: str,
    entropy: bool,
    output: Path | None,
    figure: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Find a boundary's phases.

    It groups the low structures by their patterns, and keeps the best of each. Other commands
    start from one of them with --phase.
    """
    from gbirr.properties.phases import single
    from gbirr.structures.formats import format_of, write_structure
    from gbirr.support.files import require_writable

    settings = options.potential_in(given) | options.search_in(given)
    if output:
        format_of(output)
        require_writable(output.parent)
    found = single.phases(options.reader(given), element, entropy=entropy, **settings)
    click.echo(json.dumps(found.details) if as_json else "\n".join(_for_people(found.details)))
    for number, atoms in enumerate(found.atoms):
        if output:
            write_structure(atoms, output.with_stem(f"{output.stem}-{number}"))
    if figure:
        from gbirr.properties.phases.figures import draw_phases, size_in  # slow to import
        from gbirr.report.style import drawing

        with drawing([figure], size_in(len(found.atoms)), 200) as drawn:
            draw_phases(found.details, found.atoms, found.material, drawn)


def _for_people(details: dict[str, Any]) -> Iterator[str]:
    yield details["label"]
    yield "Energies and stresses are in mJ/m², and entropies in mJ/(m² K)."
    yield "phase    energy  fraction  volume_A  stress_xx  stress_yy  entropy  repeat"
    for each in (own for own in details["phases"] if not own.get("excess_per_nm2")):
        stress, entropy = each["stress_mJ_m2"], each["entropy_mJ_m2_K"]
        yield (
            "{phase:5}{energy_mJ_m2:10.1f}{planar_fraction:10.3f}{excess_volume_A:10.3f}".format(
                **each
            )
            + (f"{stress[0][0]:11.0f}{stress[1][1]:11.0f}" if stress else " " * 22)
            + f"{'' if entropy is None else f'{entropy:.3f}':>9}  {each['repeat']}"
        )
    if stable := details.get("chemical_potential"):
        yield (
            "The compound is stable where {element} has a chemical potential of {poor_eV:.3f} to "
            "{rich_eV:.3f} eV.\nIts limits are set by {limits[0]}, and by {limits[1]}."
        ).format(**stable)
        yield f"phase  {stable['element']:>2} per nm²  energy_poor  energy_rich"
        for each in (own for own in details["phases"] if own["excess_per_nm2"]):
            ends = f"{each['energy_poor_mJ_m2']:13.1f}{each['energy_rich_mJ_m2']:13.1f}"
            yield f"{each['phase']:5}{each['excess_per_nm2']:+12.2f}{ends}"


COMMANDS = (phases,)
