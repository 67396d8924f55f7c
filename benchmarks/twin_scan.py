"""A plain scan over a hexagonal twin's shifts and terminations, in LAMMPS alone.

It shares no geometry with gbirr: the sites come from a large block of Cartesian lattice points.
"""

from collections.abc import Iterator
from contextlib import closing
from itertools import product
from typing import Any

import numpy as np

from gbirr.engines.engine import MJ_M2_PER_EV_A2
from gbirr.engines.lammps_instance import load_potential, start_lammps
from gbirr.materials.material import Material

# A shifted twin glides some 12 Å as it relaxes, and must stay clear of the atoms that are left out.
_HALF_A, _SURFACE_A, _SHIFTS, _CLASH = 56.0, 20.0, (4, 10), 0.5


def lowest_in_a_scan_mJ_m2(material: Material, plane: tuple[int, int, int]) -> float:
    cell_A, sites_A = _grain_A(material, plane)
    with closing(start_lammps()) as lmp:
        (lx, _), (xy, ly) = cell_A
        lmp.commands_string(f"""
            units metal
            boundary p p f
            atom_modify map array sort 0 0
            region box prism 0 {lx} 0 {ly} -80 80 {xy} 0 0
            create_box 1 box
            mass 1 {material.mass_amu}
        """)
        load_potential(lmp, material.potential)
        lmp.commands_string("compute e all pe/atom\ncompute sum all reduce sum c_e")
        lmp.command("thermo_style custom pe c_sum")
        starts = _starts_A(cell_A, sites_A, _CLASH * material.lattice_constant_A)
        return min(_energy_mJ_m2(lmp, start_A, cell_A, material) for start_A in starts)


def _grain_A(material: Material, plane: tuple[int, int, int]) -> tuple[Any, Any]:
    """The plane's cell, and the sites in it below z = 0 and a little above."""
    axes = np.array([[1, 0, 0], [-0.5, 0.75**0.5, 0], [0, 0, material.c_over_a]])
    axes *= material.lattice_constant_A
    steps = np.mgrid[-26:27, -26:27, -16:17].reshape(3, -1).T
    flat = steps[(steps @ plane == 0) & steps.any(axis=1)] @ axes
    w, *others = flat[np.argsort(np.linalg.norm(flat, axis=1))]
    v = next(u for u in others if np.linalg.norm(np.cross(w, u)) > 1e-6)
    x, z = (u / np.linalg.norm(u) for u in (w, np.cross(w, v)))
    to_box = np.column_stack([x, np.cross(z, x), z])
    cell_A = (np.array([w, v]) @ to_box)[:, :2]
    sites_A = np.concatenate([steps, steps + np.array([1 / 3, 2 / 3, 1 / 2])]) @ axes @ to_box
    fractions = sites_A[:, :2] @ np.linalg.inv(cell_A) + 1e-7
    inside = np.all((fractions >= 0) & (fractions < 1), axis=1)
    return cell_A, sites_A[inside & (sites_A[:, 2] > -_HALF_A) & (sites_A[:, 2] < 4)]


def _starts_A(cell_A: Any, sites_A: Any, clash_A: float) -> Iterator[Any]:
    layers_A = np.unique(sites_A[:, 2].round(6))
    ends_A = layers_A[layers_A >= 0][:2]
    spacing_A = np.ptp(layers_A) / len(layers_A)
    for end_p_A, end_q_A, i, j in product(ends_A, ends_A, *map(range, _SHIFTS)):
        p_A, q_A = (sites_A[sites_A[:, 2] < end + 1e-4] - (0, 0, end) for end in (end_p_A, end_q_A))
        shift_A = np.append(np.divide((i, j), _SHIFTS) @ cell_A, spacing_A)
        q_A = q_A * (1, 1, -1) + shift_A
        apart_A = q_A[:, None] - p_A
        apart_A[..., :2] -= np.rint(apart_A[..., :2] @ np.linalg.inv(cell_A)) @ cell_A
        yield np.concatenate([p_A, q_A[np.linalg.norm(apart_A, axis=2).min(axis=1) > clash_A]])


def _energy_mJ_m2(lmp: Any, start_A: Any, cell_A: Any, material: Material) -> float:
    count = len(start_A)
    start_A = start_A + np.random.default_rng(0).normal(0, 0.01, start_A.shape)
    start_A[:, :2] = start_A[:, :2] @ np.linalg.inv(cell_A) % 1 @ cell_A
    lmp.command("delete_atoms group all")
    lmp.create_atoms(count, list(range(1, count + 1)), [1] * count, start_A.ravel().tolist())
    lmp.command("minimize 0 1e-5 5000 20000")
    z_A = lmp.numpy.extract_atom("x")[:count, 2]
    inner = (z_A > z_A.min() + _SURFACE_A) & (z_A < z_A.max() - _SURFACE_A)
    excess_eV = lmp.numpy.extract_compute("e", 1, 1)[:count][inner] - material.energy_eV_atom
    return float(excess_eV.sum() / np.linalg.det(cell_A) * MJ_M2_PER_EV_A2)
