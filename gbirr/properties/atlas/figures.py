"""What a model knows: its cross-validated error, the usual series, and maps over the plane."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from gbirr.descriptions.continuous import symmetric_tilts
from gbirr.descriptions.frames import (
    CUBIC_ROTATIONS,
    Floats,
    disorientation_deg,
    turned_frames,
    unit,
)
from gbirr.geometry.integers import Vector
from gbirr.geometry.miller import compact_vector
from gbirr.geometry.rotation import Rotation, rotations_about
from gbirr.geometry.symmetry import equivalent_normals
from gbirr.properties.atlas.model import Model
from gbirr.report.style import BLUE, ENERGY_LABEL, GREY, ORANGE, drawing
from gbirr.sampling.distance import Neighbourhood

# The axis, and the angles after which its tilts and its twists repeat.
_SERIES: list[tuple[Vector, int, int]] = [
    ((1, 0, 0), 90, 45),
    ((1, 1, 0), 180, 90),
    ((1, 1, 1), 60, 60),
]
# The quaternion, and the direction to the right.
_MAPS = [((3, 1, 1, 1), (1, -1, 0)), ((3, 1, 0, 0), (0, 3, 1)), ((4, 1, 1, 0), (1, -1, 4))]
_SAME_DEG = 1e-3
_RINGS, _SPOKES = 36, 144


def draw_model(model: Model, folder: Path, formats: Sequence[str], dpi: int) -> None:
    for name, (draw, size_in) in MODEL_FIGURES.items():
        paths = [folder / f"{name}.{extension}" for extension in formats]
        with drawing(paths, size_in, dpi) as figure:
            draw(figure, model)


def _draw_validation(figure: Figure, model: Model) -> None:
    (parity, by_angle), table = figure.subplots(1, 2), model.table
    misses = table["left_out_mJ_m2"] - table["energy_mJ_m2"]
    dots = {"ms": 2.5 if len(table) > 300 else 5, "mew": 0, "color": BLUE}
    parity.plot(table["energy_mJ_m2"], table["left_out_mJ_m2"], ".", **dots)
    parity.axline((table["energy_mJ_m2"].max(),) * 2, slope=1, color=ORANGE, ls="--", lw=0.8)
    parity.set(xlabel=f"Simulated {ENERGY_LABEL}", ylabel=f"From the others: {ENERGY_LABEL}")
    by_angle.plot(disorientation_deg(model.frames), misses, ".", **dots)
    by_angle.axhline(0, color=ORANGE, ls="--", lw=0.8)
    by_angle.set(xlabel="Disorientation (°)", ylabel="Error (mJ/m²)")
    errors = "MAE {mean_absolute_error_mJ_m2:.1f} and RMSE {root_mean_square_error_mJ_m2:.1f} mJ/m²"
    titles = [
        f"All {len(table)} boundaries, left out in turn: {errors.format(**model.cross_validation)}"
    ]
    if check := model.random_check:
        drawn, dots = table["random"], {"ms": 5, "mew": 0, "color": ORANGE}
        parity.plot(table["energy_mJ_m2"][drawn], table["left_out_mJ_m2"][drawn], ".", **dots)
        by_angle.plot(disorientation_deg(model.frames[drawn]), misses[drawn], ".", **dots)
        titles.insert(
            0, f"The {check['count']} random boundaries (orange): {errors.format(**check)}"
        )
    figure.suptitle("\n".join(titles), fontsize=10)


def _draw_series(figure: Figure, model: Model) -> None:
    panels, simulated = figure.subplots(2, 3, sharey=True), Neighbourhood(model.frames)
    for (axis, *ends_deg), column in zip(_SERIES, panels.T, strict=True):
        exact_deg = np.array([turn.angle_deg for turn in rotations_about(axis, 400)])
        for axes, end_deg, kind in zip(column, ends_deg, ("symmetric tilt", "twist"), strict=True):
            angles_deg = np.union1d(np.linspace(0, end_deg, 121), exact_deg[exact_deg <= end_deg])
            frames = turned_frames(axis, angles_deg, axis)
            frames = frames if kind == "twist" else symmetric_tilts(axis, angles_deg)
            found = model.predict(frames)
            low, high = found.energy_low_mJ_m2, found.energy_high_mJ_m2
            axes.fill_between(angles_deg, low, high, color=BLUE, alpha=0.2, lw=0)
            axes.plot(angles_deg, found.energy_mJ_m2, color=GREY, ls=":")
            axes.plot(angles_deg, np.where(found.caution, np.nan, found.energy_mJ_m2), color=BLUE)
            for angle_deg, each in zip(angles_deg, frames, strict=True):
                for row in simulated.within(each, _SAME_DEG)[0]:
                    axes.plot(
                        angle_deg, model.table["energy_mJ_m2"][row], "o", color=ORANGE, ms=2.5
                    )
            axes.set(xlim=(0, end_deg), title=f"⟨{compact_vector(axis)}⟩ {kind}")
            axes.set_xticks(np.linspace(0, end_deg, 4 if end_deg < 180 else 7))
        column[1].set_xlabel("Misorientation (°)")
    for axes in panels[:, 0]:
        axes.set(ylabel=ENERGY_LABEL, ylim=(0, None))
    figure.suptitle(
        f"{model.material['element']}: the model, its 90% interval, and the simulated boundaries "
        "(dotted: with a caution)",
        fontsize=10,
    )


def _draw_planes(figure: Figure, model: Model) -> None:
    for axes, (quaternion, east) in zip(figure.subplots(1, 3), _MAPS, strict=True):
        _draw_map(axes, model, Rotation.from_quaternion(*quaternion), east)
    figure.suptitle(
        f"{model.material['element']}: stereographic maps of the normal in grain P "
        "(dots: simulated; hatched: with a caution)",
        fontsize=10,
    )


def _draw_map(axes: Axes, model: Model, turn: Rotation, east: Vector) -> None:
    box = unit([east, np.cross(turn.axis, east), turn.axis])
    radius, azimuth = np.meshgrid(np.linspace(0, 1, _RINGS), np.linspace(0, 2 * np.pi, _SPOKES + 1))
    x, y = radius * np.cos(azimuth), radius * np.sin(azimuth)
    normals = np.stack([2 * x, 2 * y, 1 - radius**2], axis=-1).reshape(-1, 3) @ box
    found = model.predict(turned_frames(turn.axis, turn.angle_deg, normals))
    filled = axes.contourf(x, y, found.energy_mJ_m2.reshape(x.shape), levels=24)
    axes.figure.colorbar(filled, ax=axes, label=ENERGY_LABEL, shrink=0.75)
    if (doubted := found.caution.astype(bool).reshape(x.shape)).any():
        axes.contourf(x, y, doubted, levels=[0.5, 1.5], colors="none", hatches=["///"])
    spots = unit(_simulated_normals(model, turn)) @ box.T
    spots = spots[spots[:, 2] > -1e-9]
    axes.plot(*(spots[:, :2] / (1 + spots[:, 2:])).T, ".", color="black", ms=2.5, mew=0)
    axes.add_patch(Circle((0, 0), 1, fill=False, lw=0.7))
    axes.set(xlim=(-1.03, 1.03), ylim=(-1.03, 1.03), aspect="equal")
    axes.set_title(
        f"Σ{turn.sigma}: centre [{compact_vector(turn.axis)}], right [{compact_vector(east)}]"
    )
    axes.set_axis_off()


def _simulated_normals(model: Model, turn: Rotation) -> Floats:
    """In the indices of this rotation's grain P."""
    found = set[Vector]()
    for row in np.flatnonzero(np.isclose(disorientation_deg(model.frames), turn.angle_deg)):
        offered = CUBIC_ROTATIONS @ model.boundaries["p"][row][2]
        frames = turned_frames(turn.axis, turn.angle_deg, offered)
        for same in Neighbourhood(frames).within(model.frames[row], _SAME_DEG)[0][:1]:
            found |= equivalent_normals(turn, tuple(offered[same].astype(int).tolist()))
    return np.reshape(sorted(found), (-1, 3))


MODEL_FIGURES: dict[str, tuple[Callable[..., None], tuple[float, float]]] = {
    "cross_validation": (_draw_validation, (7.0, 3.2)),
    "tilts_and_twists": (_draw_series, (8.4, 4.8)),
    "plane_maps": (_draw_planes, (10.0, 3.2)),
}
