"""The commands for one boundary's solute, and for its cohesion."""

import json
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import click

from gbirr.alloying.options import solute_options
from gbirr.cli import options
from gbirr.cli.help import command

_PICTURE_DPI, _BULK_SITES_SHOWN = 150, 3


@command("'Σ3(111)' --element Fe --solute Al --potential AlFe_mm.eam.fs -o sites.xyz")
@options.description
@options.tolerance
@options.material
@solute_options("The solute's chemical symbol, or vacancy.")
@click.option(
    "--sites",
    metavar="substitutional|interstitial|both",
    help="Which sites to try.  [default: the kind that the solute has in the crystal, and the "
    "other if that can compete]",
)
@options.temperatures("300, 600 and 900, for a dilute solute")
@click.option(
    "--relative-error",
    help="With a concentration, the runs grow until they reach it.  [default: 0.05]",
)
@click.option("--max-sweeps", help="The longest that those runs get.  [default: 2400]")
@click.option(
    "--vibrations/--no-vibrations",
    default=True,
    help="Give each site a free energy. With a calculator that takes several times longer.",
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
    "of the sites beside it. With a concentration, save the structure in equilibrium, and a "
    "picture of its profile.",
)
@options.as_json
def segregate(
    element: str, solute: tuple[str, ...], output: Path | None, as_json: bool, **given: Any
) -> None:
    """Find a solute's segregation energies at a boundary.

    It searches for the pure boundary's structure, and then relaxes one solute atom at each distinct
    site, in the place of an atom or between them. With --concentration and --temperature, the
    solutes interact, and it gives their excess in equilibrium. The potential must describe all
    elements.
    """
    from gbirr.properties.segregation.equilibrated import Equilibrated
    from gbirr.properties.segregation.segregate import segregate as segregation_of
    from gbirr.structures.formats import require_xyz, write_structure

    settings = options.potential_in(given) | options.search_in(given)
    settings |= {key: given.pop(key) for key in ("width_A", "check_sites", "sites", "vibrations")}
    warm = ("temperature_K", "concentration", "relative_error", "max_sweeps")
    settings |= {key: given.pop(key) or None for key in warm}
    if output:
        require_xyz(output, "a value for each atom")
    found = segregation_of(options.reader(given), element, solute, **settings)
    details = found.details
    if isinstance(found, Equilibrated):
        click.echo(json.dumps(details) if as_json else "\n".join(_equilibrium_lines(details)))
        if output and found.atoms:
            from gbirr.properties.segregation.profiles import draw_profile_file  # slow to import

            write_structure(found.atoms, output)
            draw_profile_file(details, output.with_suffix(".png"), _PICTURE_DPI)
        return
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
@solute_options("A solute with which the boundary first comes to equilibrium.")
@click.option("--temperature", "temperature_K", help="That of the equilibrium, in K.")
@options.as_json
def cleave(element: str, as_json: bool, **given: Any) -> None:
    """Find a boundary's work of separation.

    It searches for the boundary's structure, and parts it on its weakest flat plane.
    """
    from gbirr.properties.segregation.segregate import cleave as cleaved

    settings = options.potential_in(given) | options.search_in(given)
    settings |= {
        key: given.pop(key) or None for key in ("solute", "concentration", "temperature_K")
    }
    details = cleaved(options.reader(given), element, **settings).details
    lines = _equilibrium_lines if "excesses" in details else _cohesion_lines
    click.echo(json.dumps(details) if as_json else "\n".join(lines(details)))


def _equilibrium_lines(details: dict[str, Any]) -> list[str]:
    from gbirr.properties.segregation.equilibrated import describe
    from gbirr.search.margin import describe_energy

    spent = (
        "{sweeps} sweeps from each start in {equilibrium_cpu_s:.0f} CPU-s, by {equilibrium_engine}"
    )
    return [
        f"{details['label']}: {describe_energy(details)}",
        *describe(details),
        *[spent.format(**details)] * bool(details["sweeps"]),
    ]


def _cohesion_lines(details: dict[str, Any]) -> list[str]:
    from gbirr.search.margin import describe_energy

    return [
        f"{details['label']}: {describe_energy(details)}",
        "work of separation: {work_of_separation_mJ_m2:.0f} mJ/m² relaxed, and "
        "{rigid_work_of_separation_mJ_m2:.0f} rigid".format(**details),
    ]


def _for_people(details: dict[str, Any]) -> list[str]:
    warm = next(name for name in details["sites"][0] if name.startswith("free_energy"))
    lines = [
        *_cohesion_lines(details),
        f"in the crystal: {'; '.join(map(_bulk_words, details['bulk_sites'][:_BULK_SITES_SHOWN]))}",
        f"\nThe sites of {details['solute']}. A negative energy attracts, and a positive potency "
        "embrittles.",
    ]
    for kind, sites in groupby(details["sites"], itemgetter("kind")):
        lines += [f"{kind}:"] * (len({site["kind"] for site in details["sites"]}) > 1)
        lines.append(
            f"distance_A  count  volume_A3  neighbours  boundary  energy_eV  {warm}  potency_eV"
        )
        lines += [_site_line(site, warm) for site in sites]
    lines.append("")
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


def _bulk_words(site: dict[str, Any]) -> str:
    energy = (
        f"{site['above_eV']:.3f} eV higher" if site["above_eV"] else f"{site['energy_eV']:.3f} eV"
    )
    return f"{site['kind']} with {site['neighbours']} neighbours, {energy}"


def _site_line(site: dict[str, Any], warm: str) -> str:
    energy, free_energy, potency = (
        "" if site[key] is None else f"{site[key]:+.3f}"
        for key in ("segregation_energy_eV", warm, "embrittling_potency_eV")
    )
    remark = site["flag"] or "absorbed" * site["absorbed"]
    return (
        f"{site['distance_A']:10.2f}{site['multiplicity']:7}{site['voronoi_volume_A3']:11.2f}"
        f"{site['neighbours'] or '':12}{'yes' if site['boundary_site'] else 'no':>10}{energy:>11}"
        f"{free_energy:>{len(warm) + 2}}{potency:>12}  {remark}"
    ).rstrip()


COMMANDS = (segregate, cleave)
