"""The command for one boundary's free energies."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from gbirr.cli import options
from gbirr.cli.help import command


@command(
    "'Σ5(310)' --element Cu --potential Cu_mishin1.eam.alloy --temperature 300 --temperature 600",
    name="free-energy",
)
@options.description
@options.tolerance
@options.material
@options.search
@options.phase
@options.temperatures("steps of 100 K, up to 0.9 of the melting point")
@click.option(
    "--all-phases/--no-phases", default=True, help="Look for phases, or take the search's best."
)
@click.option(
    "--anharmonic/--quasi-harmonic",
    default=True,
    help="Add the anharmonic part by dynamics, or leave it out and widen the error.",
)
@click.option("--quantum", is_flag=True, help="Take the vibrations as quantum, and not classical.")
@click.option("--length-factor", default="1", help="Make the runs so many times longer.")
@options.figure("γ against the temperature")
@options.as_json
def free_energy(element: str, figure: Path | None, as_json: bool, **given: Any) -> None:
    """Find a boundary's free energy at any temperature.

    It finds the boundary's phases, gives γ(T) for each, and says where the lowest changes.
    With --store the runs are kept, and an interrupted command resumes.
    """
    from gbirr.properties.free_energy import single

    keys = ("temperature_K", "all_phases", "anharmonic", "quantum", "length_factor")
    settings = {key: given.pop(key) for key in keys}
    settings |= options.potential_in(given) | options.search_in(given)
    details = single.free_energy(options.reader(given), element, **settings).details
    click.echo(json.dumps(details) if as_json else "\n".join(_for_people(details)))
    if figure:
        from gbirr.properties.free_energy.figures import draw_phases  # slow to import
        from gbirr.report.style import drawing

        with drawing([figure], (9, 3.6), 200) as drawn:
            draw_phases(details, drawn)


def _for_people(details: dict[str, Any]) -> Iterator[str]:
    from gbirr.search.margin import describe_energy

    rows = details["free_energies"]
    yield f"{details['label']}: {describe_energy(details)}"
    yield "\nγ in mJ/m², with {statistics} vibrations".format(**rows[0])
    yield "phase   T_K   free_energy   quasi_harmonic"
    for row in rows:
        value = " " * 14
        if not row["flag"]:
            value = "{free_energy_mJ_m2:8.1f} ± {free_energy_err_mJ_m2:<3.1f}".format(**row)
        harmonic = (
            "" if row["quasi_harmonic_mJ_m2"] is None else f"{row['quasi_harmonic_mJ_m2']:.1f}"
        )
        ending = f"   it {row['flag']}" if row["flag"] else ""
        yield f"{row['phase']:5}{row['temperature_K']:6g}{value:14}{harmonic:>17}{ending}".rstrip()
    for each in details["transitions"]:
        yield (
            "phase {to_phase} is lower than phase {from_phase} above "
            "{temperature_K:.0f} ± {temperature_err_K:.0f} K".format(**each)
        )
    if len(details["curves"]) > 1 and not details["transitions"]:
        yield "no phase clearly takes the place of the lowest"


COMMANDS = (free_energy,)
