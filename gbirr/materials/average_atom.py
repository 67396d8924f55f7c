"""A random alloy as one element: Varvenne et al., Phys. Rev. B 93 (2016) 104201.

The average atom is the first type of a new EAM file, and has the formula as its name.
"""

from collections.abc import Sequence

import numpy as np
from ase.data import atomic_numbers
from platformdirs import user_cache_path

from gbirr.materials.eam_file import Array, Curve, read_eam
from gbirr.materials.formula import fractions_in, mass_of
from gbirr.materials.potential import Potential
from gbirr.materials.spacing import known_crystal, known_lattice_constant_A
from gbirr.support.errors import InputError
from gbirr.support.files import digest, sha256_of, write_text


def with_average_atom(
    real: Potential, host: str, solutes: Sequence[str], lattice: str
) -> Potential:
    """The `real` types are the host's elements, and then the solutes. They follow the new one."""
    try:
        eam = read_eam(real)
    except ValueError:
        raise InputError(
            f"a random alloy as the host does not work with pair_style {real.style}; give one "
            "eam/alloy or eam/fs file that has all of its elements"
        ) from None
    names, count = [host, *fractions_in(host), *solutes], real.types
    pairs = np.array([eam, *eam.alloy], object).reshape(count, count)
    shares = [*fractions_in(host).values(), *[0.0] * len(solutes)]
    bond_A = (
        known_lattice_constant_A(host, lattice) * known_crystal(host, lattice).neighbour_distance_a
    )
    embeddings, densities, bonds = _tables(pairs, shares, bond_A)
    sizes = (
        len(embeddings[0]),
        eam.embedding_eV.step,
        len(bonds[0, 0]),
        eam.density.step,
        eam.cutoff_A,
    )
    lines = [
        "UNITS: metal",
        f"The average atom of {host}, by gbirr",
        f"From SHA-256 {real.sha256[0]}",
    ]
    lines += [f"{len(names)} {' '.join(names)}", " ".join(map(str, sizes))]
    for own, name in enumerate(names):
        known = not own or name in atomic_numbers
        lines.append(
            f"{atomic_numbers.get(name, 0)} {mass_of(name if known else host):.4f} 0 {lattice}"
        )
        lines += map(_text, [embeddings[own], *densities[:, own]])
    lines += [
        _text(bonds[first, second]) for first in range(len(names)) for second in range(first + 1)
    ]
    text = "\n".join([*lines, ""])
    path = user_cache_path("gbirr") / digest(text) / f"{real.name}.averaged"
    if not path.is_file():
        write_text(path, text)
    return Potential(
        (str(path),), (sha256_of(path),), "eam/fs", f"* * {{0}} {' '.join(names)}", types=len(names)
    )


def _tables(
    pairs: np.ndarray, shares: list[float], bond_A: float
) -> tuple[list[Array], Array, Array]:
    """Embedding energies; and for an atom and its neighbour, the density and the pair energy."""

    def mean(tables: Array | list[Array]) -> Array:
        """A plain sum has the same last digit on every processor."""
        return np.asarray(sum(share * table for share, table in zip(shares, tables, strict=True)))

    def with_mean_neighbour(tables: Array) -> Array:
        return np.array([[mean(row), *row] for row in tables])

    densities = with_mean_neighbour(
        np.array([[each.density.values for each in row] for row in pairs])
    )
    bonds = with_mean_neighbour(
        np.array([[each.pair_eV_A.values for each in row] for row in pairs])
    )
    # In eam/fs each element has its own scale of density, which its embedding energy undoes.
    felt = densities[:, 0, round(bond_A / pairs[0, 0].density.step)]
    scales = np.where(felt > 0, felt / mean(felt), 1.0) if mean(felt) > 0 else np.ones(len(felt))
    embeddings = [row[0].embedding_eV for row in pairs]
    scaled = [
        _at_scaled_densities(each, scale) for each, scale in zip(embeddings, scales, strict=True)
    ]
    return (
        [mean(scaled), *(each.values for each in embeddings)],
        np.array([mean(densities / scales[:, None, None]), *densities]),
        np.array([mean(bonds), *bonds]),
    )


def _at_scaled_densities(embedding_eV: Curve, scale: float) -> Array:
    densities = scale * embedding_eV.step * np.arange(len(embedding_eV.values), dtype=float)
    values_eV, slopes = embedding_eV.at(densities)
    return values_eV + slopes * np.maximum(0, densities - embedding_eV.step * (len(densities) - 1))


def _text(table: Array) -> str:
    return "\n".join(f"{value:.12g}" for value in table.tolist())
