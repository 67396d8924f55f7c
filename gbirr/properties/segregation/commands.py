"""The commands for one boundary's solute, and for its cohesion."""

import json
from pathlib import Path
from typing import Any

import click

from gbirr.cli import options
from gbirr.cli.help import command

_PICTURE_DPI = 150


@command("'Σ3(111)' --element Fe --solute Al --potential AlFe_mm.eam.fs -o sites.xyz")
@options.description
@options.tolerance
@options.material
@click.option("--solute", required=True, help="The solute's chemical symbol.")
@click.option(
    "--sites",
    metavar="substitutional",
    help="Put H, He, B, C, N or O in the place of a host atom, though they seldom sit there.",
)
@options.search
@options.phase
@click.option(
    "--width",
    "width_A",
    type=float,
    help="The width of the cell around a solute, in Å. It is not used with eam/alloy and eam/fs "
    "potentials on the core.  [default: 30, or 12 for a calculator]",
)
@click.option(
    "--check-sites",
    type=click.IntRange(0),
    default=0,
    help="Check this many sites by relaxing them again in LAMMPS.",
)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    help="Save the structure with each site's energy in this .xyz or .extxyz file, and a picture "
    "of the sites beside it.",
)
@options.as_json
def segregate(element: str, solute: str, output: Path | None, as_json: bool, **given: Any) -> None:
    """Find a solute's segregation energies at a boundary.

    It searches for the pure boundary's structure, and then relaxes one solute atom on each distinct
    site. The potential must describe both elements.
    """
    from gbirr.properties.segregation.segregate import segregate as segregation_of
    from gbirr.structures.formats import require_xyz, write_structure

    settings = options.potential_in(given) | options.search_in(given)
    settings |= {key: given.pop(key) for key in ("width_A", "check_sites", "sites")}
    if output:
        require_xyz(output, "a value for each atom")
    found = segregation_of(options.reader(given), element, solute, **settings)
    details = found.details
    click.echo(json.dumps(details) if as_json else "\n".join(_for_people(details)))
    if output:
        from gbirr.properties.segregation.site_map import draw_site_map  # slow to import

        write_structure(found.atoms, output)
        if found.lower:
            write_structure(found.lower, output.with_stem(f"{output.stem}-lower"))
        picture, a_A = output.with_suffix(".png"), found.details["lattice_constant_A"]
        draw_site_map(found.atoms, a_A, details["label"], [picture], _PICTURE_DPI)


@command("'Σ5(310)' --element Cu --potential Cu_mishin1.eam.alloy")
@options.description
@options.tolerance
@options.material
@options.search
@options.phase
@options.as_json
def cleave(element: str, as_json: bool, **given: Any) -> None:
    """Find a pure boundary's work of separation.

    It searches for the boundary's structure, and parts it on its weakest flat plane.
    """
    from gbirr.properties.segregation.segregate import cleave as cleaved

    settings = options.potential_in(given) | options.search_in(given)
    details = cleaved(options.reader(given), element, **settings).details
    click.echo(json.dumps(details) if as_json else "\n".join(_cohesion_lines(details)))


def _cohesion_lines(details: dict[str, Any]) -> list[str]:
    from gbirr.search.margin import describe_energy

    return [
        f"{details['label']}: {describe_energy(details)}",
        "work of separation: {work_of_separation_mJ_m2:.0f} mJ/m² relaxed, and "
        "{rigid_work_of_separation_mJ_m2:.0f} rigid".format(**details),
    ]


def _for_people(details: dict[str, Any]) -> list[str]:
    lines = [
        *_cohesion_lines(details),
        f"\nThe sites of {details['solute']}. A negative energy attracts, and a positive potency "
        "embrittles.",
        "distance_A  count  volume_A3  boundary  energy_eV  potency_eV",
        *map(_site_line, details["sites"]),
        "",
    ]
    if "mean_eV" in details:
        lines.append(
            "boundary sites: mean {mean_eV:+.3f} eV, spread {std_eV:.3f}".format(**details)
        )
    if checks := details["checks"]:
        worst_meV = 1000 * max(abs(check["difference_eV"]) for check in checks)
        lines.append(f"LAMMPS differs by {worst_meV:.1f} meV at most, at {len(checks)} site(s)")
    if details["lower_energy_mJ_m2"] is not None:
        lines.append(f"a lower pure structure has {details['lower_energy_mJ_m2']:.1f} mJ/m²")
    lines += [f"caution: {caution}" for caution in details["cautions"]]
    cell = f", in cells {details['width_A']:g} Å wide or more" if details["width_A"] else ""
    spent = f"{len(details['sites'])} sites in {details['sites_cpu_s']:.1f} CPU-s"
    return [*lines, f"{spent}, by {details['sites_engine']}{cell}"]


def _site_line(site: dict[str, Any]) -> str:
    energy, potency = (
        "" if site[key] is None else f"{site[key]:+.3f}"
        for key in ("segregation_energy_eV", "embrittling_potency_eV")
    )
    return (
        f"{site['distance_A']:10.2f}{site['multiplicity']:7}{site['voronoi_volume_A3']:11.2f}"
        f"{'yes' if site['boundary_site'] else 'no':>10}{energy:>11}{potency:>12}  "
        f"{site['flag'] or ''}"
    ).rstrip()


COMMANDS = (segregate, cleave)
