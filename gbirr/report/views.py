"""A boundary's atoms from the side and from above."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from ase import Atoms
from ase.geometry import minkowski_reduce
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize

from gbirr.campaign.structures import STRUCTURE, read_atoms
from gbirr.materials.material import Material
from gbirr.results.tables import Results
from gbirr.structures.atoms import species_of
from gbirr.structures.boundary_position import boundary_height_A
from gbirr.structures.excess import above_the_bulk_eV
from gbirr.structures.grain import Array, types_of
from gbirr.structures.slab import tiled

DISC_a = 0.42


@dataclass(frozen=True, eq=False)
class View:
    """The atoms are in the order of drawing. `across_A` and `up_A` are the picture's limits."""

    title: str
    places_A: Array
    values: Array
    across_A: tuple[float, float]
    up_A: tuple[float, float]
    sizes: Array  # of the discs, beside the usual one

    def cropped(self, width_A: float, margin_A: float) -> "View":
        """No wider than this, and without the atoms that cannot be seen."""
        across_A = (0.0, min(width_A, self.across_A[1]))
        low_A, high_A = np.array([across_A, self.up_A]).T
        seen = np.all((self.places_A > low_A - margin_A) & (self.places_A < high_A + margin_A), 1)
        return View(
            self.title,
            self.places_A[seen],
            self.values[seen],
            across_A,
            self.up_A,
            self.sizes[seen],
        )


def colour_label(results: Results) -> str:
    """A calculator gives no energies of atoms, so their disorder shares γ out among them."""
    nominal = Material.from_dict(results.plan.material).needs_periodic_cells
    return f"{'share of γ by disorder' if nominal else 'excess energy'} (meV/atom)"


def views_of(results: Results, folder: str) -> tuple[list[View], float]:
    """Also returns the highest excess energy, in meV."""
    return views_in(read_atoms(results.root / folder / STRUCTURE), results.plan.material)


def views_in(atoms: Atoms, material: dict[str, Any]) -> tuple[list[View], float]:
    bulk = Material.from_dict(material)
    a_A, inside = bulk.lattice_constant_A, atoms.arrays["measured"] > 0
    energies_eV = atoms.arrays["nominal_" * ("energy_eV" not in atoms.arrays) + "energy_eV"]
    excess_meV = 1000 * above_the_bulk_eV(energies_eV, species_of(atoms), bulk)[inside]
    positions_A = atoms.positions[inside]
    positions_A[:, 2] -= boundary_height_A(positions_A[:, 2], excess_meV / 1000)
    views = side_and_top(positions_A, atoms, excess_meV, a_A, sizes=_sizes(atoms, bulk)[inside])
    return views, float(max(excess_meV.max(), 1))


def _sizes(atoms: Atoms, material: Material) -> Array:
    """A compound's first element has the largest discs."""
    crystal = material.crystal
    if not crystal.is_compound:
        return np.ones(len(atoms))
    return (
        1.25 * crystal.neighbour_distance_a * 0.65 ** types_of(species_of(atoms), crystal.elements)
        + 0.2
    )


def side_and_top(
    positions_A: Array,
    atoms: Atoms,
    values: Array,
    a_A: float,
    layer_a: float = 0.45,
    sizes: Array | float = 1.0,
) -> list[View]:
    """The boundary is at z = 0. From above, those within `layer_a` show, the highest on top.

    `atoms` give the cell and any tilt axis, which the pictures take as their x.
    """
    cosine, sine, _ = atoms.info.get("tilt_axis", (1, 0, 0))
    turn = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    cell_A = minkowski_reduce(atoms.cell @ turn, (True, True, False))[0][:2, :2]
    near = np.abs(positions_A[:, 2]) < 3.1 * a_A
    near_A, to_steps = positions_A[near] @ turn, np.linalg.inv(cell_A)
    width_A = max(9 * a_A, 1.1 * np.abs(cell_A[:, 1]).max())
    corners = np.array([*product((-a_A, width_A + a_A), repeat=2)]) @ to_steps
    first, last = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
    near_A[:, :2] = (near_A[:, :2] @ to_steps % 1 + first) @ cell_A
    columns, rows = (last - first).astype(int)
    copies_A = tiled(near_A, cell_A, (columns, rows))
    colours = np.tile(values[near], columns * rows)
    discs = np.tile(np.broadcast_to(sizes, len(near))[near], columns * rows)
    x, y, z = copies_A.T

    def view(title: str, places: Any, depth: Array, keep: Any, up_A: tuple[float, float]) -> View:
        order = np.flatnonzero(keep)[np.argsort(depth[keep])]
        whole = View(
            title, np.column_stack(places)[order], colours[order], (0, width_A), up_A, discs[order]
        )
        return whole.cropped(width_A, DISC_a * a_A / 2)

    periods_A = [abs(edge[0]) for edge in cell_A if abs(edge[1]) < 1e-3]
    front = (x >= 0) & (x < min([2 * a_A, *periods_A]))
    side = "along the tilt axis" if "tilt_axis" in atoms.info else "along x"
    return [
        view(side, (y, z), -x, front, (-2.8 * a_A, 2.8 * a_A)),
        view(
            "the boundary plane, along z", (x, y), colours, abs(z) < layer_a * a_A, (0, 5.6 * a_A)
        ),
    ]


def draw_view(axes: Axes, view: View, a_A: float, scale: Normalize) -> EllipseCollection:
    widths_A = DISC_a * a_A * view.sizes
    discs = EllipseCollection(
        widths_A, widths_A, 0, units="xy", offsets=view.places_A,
        offset_transform=axes.transData, array=view.values, norm=scale, edgecolors="0.25",
        linewidths=0.3, cmap="coolwarm",
    )  # fmt: skip
    axes.add_collection(discs)
    axes.set(xlim=view.across_A, ylim=view.up_A, aspect="equal", title=view.title, xlabel="Å")
    return discs
