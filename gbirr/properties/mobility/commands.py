"""The command for one boundary's mobility."""

import json
from collections.abc import Iterator
from typing import Any

import click

from gbirr.alloying.options import solute_options
from gbirr.cli import options
from gbirr.cli.help import command, under

_runs = under("The runs")


@command("'Σ5(310)' --element Al --potential Al_mm.eam.fs --temperature 600")
@options.description
@options.tolerance
@options.material
@options.search
@options.phase
@solute_options("A solute with which the boundary first comes to equilibrium.")
@_runs(
    "--temperature",
    "temperature_K",
    multiple=True,
    default=["300"],
    help="The temperature in K. Give the option once for each.  [default: 300]",
)
@_runs(
    "--force",
    "forces_eV_atom",
    multiple=True,
    help="A driving force in eV/atom. Give the option once for each.  [default: gbirr's choice]",
)
@_runs(
    "--protocol", help="How wide and long: short, standard, steady or plain.  [default: standard]"
)
@_runs("--direction", help="forward shrinks grain P, backward grain Q, and both each in turn.")
@_runs("--repeats", help="The independent runs at each force.  [default: 4]")
@_runs("--min-size", "min_size_a", help="The least width, in lattice constants.")
@_runs("--max-time", "max_time_ps", help="The longest time of a driven run, in ps.")
@options.as_json
def mobility(element: str, as_json: bool, **given: Any) -> None:
    """Measure a boundary's mobility.

    It searches for the boundary's structure, heats it, and drives it with ever weaker forces. With
    --store the runs are kept, and an interrupted command resumes.
    """
    from gbirr.properties.mobility import single
    from gbirr.properties.mobility.fit import describe_mobility
    from gbirr.search.margin import describe_energy

    keys = ("forces_eV_atom", "protocol", "direction", "repeats", "min_size_a", "max_time_ps")
    settings = {
        key: value
        for key in ("temperature_K", "solute", "concentration", *keys)
        if (value := given.pop(key))
    }
    settings |= options.potential_in(given) | options.search_in(given)
    details = single.mobility(options.reader(given), element, **settings).details
    if as_json:
        click.echo(json.dumps(details))
        return
    lines = [f"{details['label']}: {describe_energy(details)}"]
    for fit in details["mobilities"]:
        lines += [
            f"\nat {fit['temperature_K']:g} K, {describe_mobility(fit)}",
            *_lines(fit, details),
        ]
    if details["activation_energy_eV"] is not None:
        energy = "{activation_energy_eV:.2f} ± {activation_energy_err_eV:.2f}".format(**details)
        lines.append(f"\nactivation energy: {energy} eV")
    click.echo("\n".join(lines))


def _lines(fit: dict[str, Any], details: dict[str, Any]) -> Iterator[str]:
    if fit["shear_coupling"] is not None:
        yield "shear coupling |β| = {shear_coupling:.2f} ± {shear_coupling_err:.2f}".format(**fit)
    for run in details["velocities"]:
        if run["temperature_K"] == fit["temperature_K"]:
            yield (
                "{force_eV_atom:8g} eV/atom, {direction}: "
                "{velocity_A_ps:.3f} ± {velocity_err_A_ps:.3f} Å/ps"
            ).format(**run)
    if fit["mobility_steady"] is False:
        yield "caution: the speed had not become steady; raise --max-time"
    if fit["caution"]:
        yield f"caution: {fit['caution']}"


COMMANDS = (mobility,)
