"""The publications that the methods paragraph cites."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from gbirr.campaign.potentials import with_kept_potential
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material
from gbirr.materials.potential import REGISTRY
from gbirr.results.tables import Results
from gbirr.support.errors import InputError

SOURCES = {
    "wan": "W. Wan, Accelerating grain boundary modelling and simulation by automated "
    "pre-evaluation of the irreducible macroscopic representation.",
    "lammps": "A. P. Thompson et al., Comput. Phys. Commun. 271 (2022) 108171.",
    "ase": "A. H. Larsen et al., J. Phys.: Condens. Matter 29 (2017) 273002.",
    "hcp": "D. H. Warrington, J. Phys. Colloq. 36 (1975) C4-87.",
    "eam": "M. S. Daw and M. I. Baskes, Phys. Rev. B 29 (1984) 6443.",
    "search": "E. Chen et al., Nat. Commun. 15 (2024) 7049.",
    "metric": "T. Francis et al., Acta Mater. 166 (2019) 135.",
}
_OF_PACKAGES = {
    "sevenn": "Y. Park, J. Kim, S. Hwang and S. Han, J. Chem. Theory Comput. 20 (2024) 4857.",
    "gpaw": "J. J. Mortensen et al., J. Chem. Phys. 160 (2024) 092503.",
}


def potential_source(results: Results) -> str:
    """Many of LAMMPS's files name theirs in their first lines. Else the user has to fill it in."""
    material = Material.from_dict(results.plan.material)
    potential = material.potential
    if isinstance(potential, Calculator):
        package = re.split("[.:]", potential.name)[0]
        return _OF_PACKAGES.get(package, f"[Add the source of {potential.name}.]")
    for download in REGISTRY.values():
        if download.sha256 in potential.sha256:
            return download.source
    with suppress(InputError):
        for file in with_kept_potential(material, results.root).potential.files[:1]:
            with open(file, encoding="utf-8", errors="replace") as lines:
                if found := re.search(r"CITATION:\s*(.*\d{4}.*)", lines.read(2000)):
                    return re.split(r"\s+[A-Z]{4,}:", found[1])[0].strip()
    return f"[Add the source of {potential.name}.]"


def cite(source: str) -> str:
    return f"\0{source}\0"


def listed(values: Iterable[Any]) -> str:
    """
    >>> listed([0.1, 0.05, 0.1, 0.125])
    '0.05, 0.1 and 0.125'
    """
    distinct = sorted({value for value in values if str(value) not in ("nan", "<NA>", "None")})
    words = [f"{value:g}" if isinstance(value, float) else str(value) for value in distinct]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
