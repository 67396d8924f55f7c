"""The command for one boundary's diffusivity."""

import json
from pathlib import Path
from typing import Any

import click

from gbirr.cli import options
from gbirr.cli.help import command


@command("'Σ5(310)' --element Cu --potential Cu_mishin1.eam.alloy --temperature 1000")
@options.description
@options.tolerance
@options.material
@options.search
@options.phase
@options.temperatures("0.8, 0.7 and 0.6 of the melting point")
@click.option("--relative-error", help="The runs grow until they reach it.  [default: 0.1]")
@click.option("--max-time", "max_time_ps", help="The longest time of a run, in ps.  [default: 400]")
@click.option(
    "--trajectory", type=options.FILE, help="Save a short trajectory for OVITO in this XYZ file."
)
@options.figure("the Arrhenius plot")
@options.as_json
def diffuse(
    element: str, trajectory: Path | None, figure: Path | None, as_json: bool, **given: Any
) -> None:
    """Measure self-diffusion along a boundary.

    It searches for the boundary's structure, heats it, and gives its width times its diffusivity.
    With --store the runs are kept, and an interrupted command resumes.
    """
    from gbirr.properties.diffusion import single
    from gbirr.properties.diffusion.activation import draw_arrhenius
    from gbirr.properties.diffusion.measuring import Diffusivity
    from gbirr.structures.formats import require_xyz, write_trajectory

    keys = ("temperature_K", "relative_error", "max_time_ps")
    settings = {key: value for key in keys if (value := given.pop(key))}
    settings |= options.potential_in(given) | options.search_in(given)
    if trajectory:
        require_xyz(trajectory, "a trajectory")
    found = single.diffuse(options.reader(given), element, trajectory=bool(trajectory), **settings)
    details = found.details
    each = [Diffusivity(**row) for row in details["diffusivities"]]
    click.echo(json.dumps(details) if as_json else "\n".join(_for_people(details, each)))
    if trajectory:
        write_trajectory(found.trajectory, trajectory)
    if figure:
        from gbirr.report.style import drawing  # slow to import

        with drawing([figure], (5, 3.8), 200) as drawn:
            draw_arrhenius(axes := drawn.subplots(), each, details["label"])
            axes.legend()


def _for_people(details: dict[str, Any], found: list[Any]) -> list[str]:
    from gbirr.search.margin import describe_energy

    lines = [f"{details['label']}: {describe_energy(details)}"]
    for each in found:
        lines.append(f"at {each.temperature_K:g} K, {each}")
        if each.diffusivity_m3_s:
            lines.append(
                "  along x {diffusivity_x_m3_s:.2e} ± {diffusivity_x_err_m3_s:.1e}, and along y "
                "{diffusivity_y_m3_s:.2e} ± {diffusivity_y_err_m3_s:.1e}; "
                "{jumps} atoms jumped in {time_ps:.0f} ps".format(**vars(each))
            )
    if details["diffusion_activation_eV"] is not None:
        lines.append(
            "activation energy: {diffusion_activation_eV:.2f} ± "
            "{diffusion_activation_err_eV:.2f} eV".format(**details)
        )
    return lines


COMMANDS = (diffuse,)
