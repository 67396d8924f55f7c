"""Commands that write structures."""

import json
from pathlib import Path
from typing import Any

import click

from gbirr.cli import options
from gbirr.cli.help import command
from gbirr.descriptions.reader import crystal_for
from gbirr.geometry.cell import crystal_of
from gbirr.geometry.identity import identify
from gbirr.support.errors import InputError, SimulationError, concerning

_FORMATS = ".data, .lmp, .xyz, .extxyz, .cif, .vasp or POSCAR"
_AS_FOUND = "as in the search; for a periodic cell, 8a or 1.1 times the cell's longer edge"


@command("'Σ5(310)' --element Cu --min-width 30 --orthogonal -o start.data", needs_unix=False)
@options.description
@options.tolerance
@options.material
@options.lattice_constant
@options.c_over_a
@options.shape(thickness="20")
@click.option(
    "--terminations", is_flag=True, help="List the layers on which a compound's grains can end."
)
@click.option(
    "--termination",
    type=click.IntRange(0),
    help="Take this one of them, with whatever excess it has.  [default: a stoichiometric cell]",
)
@click.option("-o", "--output", type=options.FILE, help=f"The file to write: {_FORMATS}.")
def build(
    element: str,
    lattice: str | None,
    lattice_constant: float | None,
    c_over_a: Any,
    grain_types: bool,
    terminations: bool,
    termination: int | None,
    output: Path | None,
    **given: Any,
) -> None:
    """Write an unrelaxed bicrystal.

    It joins two perfect grains, and merges atoms that overlap. If you give a potential, the grains
    have its lattice constant.
    """
    from gbirr.structures import formats, unrelaxed

    potential, shape = options.potential_in(given), options.shape_in(given)
    options.reader(given)(crystal_for(lattice, element, c_over_a))
    if c_over_a and any(potential.values()):
        raise InputError(
            "--c-over-a was given with a potential, which has its own c/a; leave out one of the two"
        )
    if output:
        formats.format_of(output)
    elif not terminations:
        raise click.UsageError("Missing option '-o' / '--output'.")
    if any(potential.values()):
        from gbirr.engines.bulk.relaxation import relax_bulk
        from gbirr.materials.settings import MaterialSettings

        wanted = MaterialSettings.checked(
            element=element, lattice=lattice, lattice_constant_A=lattice_constant, **potential
        )
        material = relax_bulk(
            wanted.element, wanted.lattice_name, wanted.find_potential(), lattice_constant
        )
        lattice, lattice_constant, c_over_a = (
            material.lattice,
            material.lattice_constant_A,
            material.c_over_a,
        )
        if material.note:
            click.echo(f"gbirr: {material.note}", err=True)
    boundary = options.character_in(given, crystal_for(lattice, element, c_over_a))
    crystal: dict[str, Any] = {"lattice": lattice, "lattice_constant_A": lattice_constant}
    if terminations:
        listed = unrelaxed.terminations(boundary, element, **crystal)
        click.echo(listed.to_string(index=False, float_format="{:.2f}".format))
    if not output:
        return
    atoms = unrelaxed.build(
        boundary, element, c_over_a=c_over_a, termination=termination, **shape | crystal
    )
    if any(potential.values()):
        atoms.info["potential"] = material.potential.name
        formats.give_charges(atoms, material)
    formats.write_structure(atoms, output, grain_types=grain_types)
    source = "" if lattice_constant else ", the experimental value"
    source += crystal_of(boundary).ratios_in_words.replace(",", ";")
    click.echo(
        f"{identify(boundary).label}\n"
        f"{output}: {len(atoms)} atoms, a = {atoms.info['lattice_constant_A']:.4f} Å{source}"
    )


@command(
    "'Σ11(113)' --element Cu --potential Cu_mishin1.eam.alloy --periodic -o POSCAR",
    "'(10-12) twin' --element Mg --potential Mg_mm.eam.fs --effort quick",
    "'Σ5(310)' --element Cu --calculator ase.calculators.emt:EMT --effort quick",
)
@options.description
@options.tolerance
@options.material
@options.search
@click.option(
    "--start",
    type=options.FILE,
    help="Your own bicrystal of this boundary, in any format that ASE reads. It is measured, and "
    "the search goes on from it too.",
)
@options.phase
@options.shape(thickness=_AS_FOUND)
@click.option("-o", "--output", type=options.FILE, help=f"Save the best structure: {_FORMATS}.")
@click.option("--metastable", is_flag=True, help="Also save the metastable structures.")
@options.as_json
def relax(
    element: str, grain_types: bool, output: Path | None, as_json: bool, **given: Any
) -> None:
    """Find a boundary's lowest-energy structure and its energy.

    The energy comes with a margin, which says how much lower the true minimum may be.
    """
    from gbirr.search.relax import relax as search_for
    from gbirr.structures import formats
    from gbirr.support.files import require_writable

    settings = options.potential_in(given) | options.shape_in(given)
    settings |= options.search_in(given) | {"metastable": given.pop("metastable")}
    if settings["metastable"] and not output:
        raise InputError("--metastable saves structures, but no file was named; add -o FILE")
    if output:  # find out now, not after the search, that it cannot be written
        formats.format_of(output)
        require_writable(output.parent)
    relaxed = search_for(options.reader(given), element, **settings)
    click.echo(json.dumps(relaxed.details) if as_json else _for_people(relaxed.details))
    if output:
        for rank, atoms in enumerate([relaxed.atoms, *relaxed.metastable]):
            path = output.with_stem(output.stem + f"-metastable-{rank}" * bool(rank))
            formats.write_structure(atoms, path, grain_types=grain_types)


def _for_people(details: dict[str, Any]) -> str:
    metastable = ", ".join(f"{other['energy_mJ_m2']:.1f}" for other in details["metastable"])
    verdict = (
        "converged" if details["converged"] else "not converged: " + "; ".join(details["doubts"])
    )
    margin = ""
    if (margin_mJ_m2 := details["energy_margin_mJ_m2"]) is not None:
        margin = (
            f"margin {margin_mJ_m2:.1f} mJ/m²: nine times in ten, no search finds less than "
            f"{details['energy_mJ_m2'] - margin_mJ_m2:.1f}\n"
        )
    periodic = (
        "periodic cell: {periodic_energy_mJ_m2:.1f} mJ/m² beside the slab's {energy_mJ_m2:.1f}, "
        "with {periodic_atoms} atoms\n"
    )
    further = "your structure has {start_energy_mJ_m2:.1f} mJ/m²\n" * (
        "start_energy_mJ_m2" in details
    )
    further += (
        "that is the mean of {fillings} random fillings, ± {energy_err_mJ_m2:.1f}; the average "
        "atom has {average_atom_energy_mJ_m2:.1f}\n"
    ) * ("fillings" in details)
    if details["guide"] != "none":
        further += (
            "the guide ({guide}) proposed {candidates} structures, and predicted their energies to "
            "{guide_scatter_mJ_m2:.1f} mJ/m²\n"
            "the target tried {own_hops} more, and evaluated {atoms_evaluated} atoms"
            + ", and {guide_atoms_evaluated} for the fit" * ("guide_atoms_evaluated" in details)
            + "\n"
        )
    return (
        "{id}: {energy_mJ_m2:.1f} mJ/m², "
        + (
            "in phase {phase}"
            if "phase" in details
            else "reached by {recurrences} independent round(s)"
        )
        + "\n{label}\n"
        + margin
        + "{verdict}\n"
        + periodic * ("periodic_atoms" in details)
        + "{atoms} atoms in {repeat} primitive cells, excess volume {excess_volume_A:.3f} Å, "
        "planar fraction {planar_fraction:.3f}\n"
        "{minimisations} minimisations ({discarded} discarded) in {cpu_s:.0f} CPU-s, by {engine}\n"
        + further
        + "metastable structures (mJ/m²): {others}"
    ).format(**details, verdict=verdict, others=metastable or "none found")


@command("'Σ5(310)' --periodic -o POSCAR", "--all -o 'structures/{id}.xyz'")
@click.argument("boundary", nargs=-1, metavar="[ID_OR_NAME]")
@click.option(
    "--all", "everything", is_flag=True, help="Write every boundary that has a structure."
)
@click.option("--metastable", is_flag=True, help="Also write the metastable structures.")
@options.phase
@click.option(
    "--results",
    type=Path,
    help="The campaign's folder results/NAME.  [default: that of the config]",
)
@options.configfile
@options.shape(thickness=_AS_FOUND)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    required=True,
    help=f"The file to write: {_FORMATS}. With several boundaries, each one's id is added to the "
    f"name, or takes the place of {{id}}.",
)
def export(
    boundary: tuple[str, ...],
    everything: bool,
    metastable: bool,
    phase: int | None,
    results: Path | None,
    configfile: Path | None,
    grain_types: bool,
    output: Path,
    **given: Any,
) -> None:
    """Write a campaign's structures in any format and cell.

    ID_OR_NAME is an id, your name for a row or a family, or a name such as 'Σ5(310)'.
    """
    from gbirr.campaign.exporting import Exporter
    from gbirr.cli.configs import results_of
    from gbirr.structures import formats
    from gbirr.structures.shapes import Shape

    if bool(boundary) == everything:
        raise InputError(
            "expected either a boundary's id or name, or --all, and not both; type it as in "
            "`gbirr export 'Σ5(310)' -o POSCAR`"
        )
    formats.format_of(output)
    exporter = Exporter(results or results_of(configfile), Shape(**options.shape_in(given)), phase)
    rows, failures = exporter.rows(" ".join(boundary) or None), 0
    for row in rows:
        for rank in range(exporter.count(row) if metastable else 1):
            path = _numbered(output, row["id"], rank, several=everything or len(rows) > 1)
            try:
                with concerning(row["id"]):
                    atoms = exporter.atoms(row, rank)
            except (InputError, SimulationError) as error:
                if len(rows) == 1 and not metastable:
                    raise
                failures += 1
                click.echo(f"gbirr: {path} was not written: {error}", err=True)
                continue
            formats.write_structure(atoms, path, grain_types=grain_types)
            beside = " beside the slab's {slab_energy_mJ_m2:.1f}" * exporter.shape.periodic
            energy = "cut to this thickness, and not relaxed again"
            if "energy_mJ_m2" in atoms.info:
                energy = f"{{energy_mJ_m2:.1f}} mJ/m²{beside}".format(**atoms.info)
            click.echo(f"{path}: {row['label']}, {len(atoms)} atoms, {energy}")
    if failures:
        raise SimulationError(f"{failures} structure(s) could not be written")


def _numbered(path: Path, boundary_id: str, rank: int, *, several: bool) -> Path:
    stem = path.stem + "-{id}" * (several and "{id}" not in str(path))
    named = path.with_stem(stem + f"-metastable-{rank}" * bool(rank))
    return Path(str(named).replace("{id}", boundary_id))


COMMANDS = (build, relax, export)
