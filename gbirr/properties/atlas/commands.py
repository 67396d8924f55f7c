"""The command that asks a model."""

import csv
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gbirr.cli import options
from gbirr.cli.help import command
from gbirr.geometry.identity import identify
from gbirr.support.errors import InputError
from gbirr.support.spreadsheet import distinct_headings, inert

if TYPE_CHECKING:
    from gbirr.inputs.rows import Table
    from gbirr.properties.atlas.model import Model


@command(
    "results/atlas '[110] 47.3° tilt'",
    "results/atlas --table ebsd.csv",
    needs_unix=False,
    starter_files=["results/atlas/model.json"],
)
@click.argument("model", type=Path)
@options.description
@options.trace
@options.table
@click.option(
    "--oim-setting",
    type=click.IntRange(0, 4),
    help="EDAX's setting (1 to 4) for how a table's map axes lie to the axes of its Euler angles, "
    "or 0 if they are the same.  [default: that which the twins in OIM's file show]",
)
@click.option("--element", help="The element that you mean. A model of another is refused.")
@click.option(
    "--temperature", default="0", help="In K. The atlas must have entropies.  [default: 0]"
)
@options.skip_invalid
@options.as_json
def predict(
    model: Path,
    table: Path | None,
    oim_setting: int | None,
    element: str | None,
    temperature: str,
    skip_invalid: bool,
    as_json: bool,
    **description: Any,
) -> None:
    """Predict the energy of any boundary from an atlas.

    MODEL is the folder results/NAME of an atlas campaign, or its model.json. The boundary need not
    be a CSL boundary, and nothing is simulated. If its plane is not known, the energy is the mean
    over the planes that contain the trace, or over all planes.
    """
    from gbirr.descriptions.continuous import plain_name, read_continuous
    from gbirr.properties.atlas.averaging import predict_averaged
    from gbirr.properties.atlas.prediction import load_model

    loaded = load_model(model).at(temperature)
    loaded.require_element(element)
    normal_row = description.pop("normal_row")
    reading = {
        "lattice": loaded.material["lattice"],
        "normal_row": normal_row if table else normal_row or 3,
        **{key: description.pop(key) for key in ("unit", "quaternion_order")},
    }
    if table:
        if as_json or any(description.values()):
            raise InputError(
                "--table goes with --normal-row, --unit, --quaternion-order, --oim-setting, "
                "--element, --temperature and --skip-invalid only"
            )
        _print_table(loaded, table, skip_invalid=skip_invalid, oim_setting=oim_setting, **reading)
        return
    if oim_setting is not None:
        raise InputError(
            "--oim-setting applies only to a --table; leave it out, and give the trace in the "
            "same axes as the orientations"
        )
    name = " ".join(description.pop("boundary")) or None
    given = read_continuous(boundary=name, **reading, **description)
    if given.note:
        click.echo(f"gbirr: {given.note}", err=True)
    predicted = predict_averaged(loaded, given.frames[None], [given.averaged_over])
    found = {key: each.item() for key, each in vars(predicted).items()} | loaded.fitted_to
    found["label"] = identify(given.exact).label if given.exact else plain_name(given)
    click.echo(json.dumps(found) if as_json else _for_people(found))


def _for_people(found: dict[str, Any]) -> str:
    from gbirr.properties.atlas.prediction import in_words

    lines = [
        "{energy_mJ_m2:.1f} ± {energy_err_mJ_m2:.1f} mJ/m² "
        "(90%: {energy_low_mJ_m2:.1f} to {energy_high_mJ_m2:.1f}), "
        "for {element} with {potential}",
        "{label}",
    ]
    if found["averaged_over"]:
        spread = ", whose spread is {energy_spread_mJ_m2:.1f} mJ/m²"
        lines.append(in_words(found["averaged_over"]) + spread * bool(found["energy_spread_mJ_m2"]))
    if found["caution"]:
        lines.append("caution: {caution}")
    return "\n".join(lines).format(**found)


def _print_table(model: "Model", path: Path, **reading: Any) -> None:
    import numpy as np

    from gbirr.descriptions.unknown_plane import THROUGH_TRACE
    from gbirr.inputs.table import read_frames
    from gbirr.properties.atlas.averaging import predict_averaged
    from gbirr.properties.atlas.prediction import about_averages

    def traced(frames: Any) -> Any:
        return predict_averaged(model, frames, [THROUGH_TRACE] * len(frames)).energy_mJ_m2

    table = read_frames(path, element=model.material["element"], energies=traced, **reading)
    frames = np.array([row.character for row in table.rows])
    planes = [row.averaged_over for row in table.rows]
    found = dict(vars(predict_averaged(model, frames, planes, progress=True)))
    notes = [*table.notes, *about_averages(found["averaged_over"])]
    if not any(planes):
        del found["energy_spread_mJ_m2"], found["averaged_over"]
    found |= {key: [inert(text)] * len(planes) for key, text in model.fitted_to.items()}
    writer, own = csv.writer(sys.stdout, lineterminator="\n"), ["name", *found]
    writer.writerow([*own, *map(inert, distinct_headings(table.rows[0].others, own))])
    for row, *values in zip(table.rows, *found.values(), strict=True):
        name, others = row.name or f"line {row.line}", map(inert, row.others.values())
        cells = (x if isinstance(x, str) else f"{x:.2f}" for x in values)
        writer.writerow([inert(name), *cells, *others])
    if cautioned := np.count_nonzero(found["caution"]):
        notes.append(f"{cautioned} row(s) have a caution")
    if table.weight:
        mean = _weighted_mean(table, table.weight, found["energy_mJ_m2"])
        notes.append(mean + ", for {element} with {potential}".format(**model.fitted_to))
    for note in notes:
        click.echo(note, err=True)


def _weighted_mean(table: "Table[Any]", column: str, energies_mJ_m2: Any) -> str:
    try:
        weights = table.sizes(column)
    except InputError as error:
        return f"there is no weighted mean: {error}"
    weighted = sum(energies_mJ_m2 * weights) / sum(weights)
    return (
        f"mean γ, weighted by {column}: {weighted:.1f} mJ/m² "
        f"(unweighted: {energies_mJ_m2.mean():.1f})"
    )


COMMANDS = (predict,)
