"""The potential that proposes structures: one fitted to the target, or the user's own."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np

from gbirr.guides.linear_eam import fit_eam
from gbirr.guides.samples import Sample
from gbirr.materials.material import Material
from gbirr.support.errors import SimulationError
from gbirr.support.files import digest

GUIDE_METHOD = 1
_LAXITIES, _JITTER = (
    (1.0, 15.0, 0.3, 4.0),
    0.6,
)  # towards the energies of boundaries; of the weights
WAY_OUT = (
    "name a cheap potential of the right kind with --guide FILE (search.guide), such as Si.sw "
    "for silicon, or search without a guide with --guide none"
)


class NoGuideError(SimulationError):
    """No EAM describes this target well enough to propose its structures."""

    cpu_s = 0.0  # that it took to find out


@dataclass(frozen=True)
class OwnGuide:
    material: Material
    name: str

    @property
    def key(self) -> str:
        return digest(self.material.key)

    def summary(self) -> dict[str, Any]:
        return {"guide": self.name, "guide_sha256": list(self.material.potential.sha256)}

    @contextmanager
    def taught(
        self, target: Material, samples: Sequence[Sample], variant: int
    ) -> Iterator[Material]:
        yield self.material


@dataclass(frozen=True)
class FittedGuide:
    """It keeps its samples, so that each search can fit it again with more of them."""

    samples: list[Sample] = field(repr=False)
    force_error_eV_A: float
    force_eV_A: float
    atoms_evaluated: int
    cpu_s: float

    @property
    def key(self) -> str:
        return digest([round(sample.excess_eV, 6) for sample in self.samples])

    def summary(self) -> dict[str, Any]:
        return {
            "guide": "auto",
            "guide_force_error_eV_A": self.force_error_eV_A,
            "guide_atoms_evaluated": self.atoms_evaluated,
        }

    @contextmanager
    def taught(
        self, target: Material, samples: Sequence[Sample], variant: int
    ) -> Iterator[Material]:
        """Where an EAM cannot fit all, each variant errs elsewhere, and so finds other minima."""
        laxity, rng = _LAXITIES[variant % len(_LAXITIES)], np.random.default_rng(variant)
        varied = [
            replace(
                each,
                miss_eV=each.miss_eV * (laxity if each.of_boundary else 1),
                weight=each.weight * rng.lognormal(0, _JITTER * bool(variant)),
            )
            for each in (*self.samples, *samples)
        ]
        with TemporaryDirectory() as folder:
            yield fit_eam(varied, target).written(Path(folder, "guide.eam.alloy"))

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"samples": [sample.to_dict() for sample in self.samples]}

    @classmethod
    def from_dict(cls, fields: dict[str, Any], element: str) -> Self:
        figures = [fields[name] for name in cls.__dataclass_fields__ if name != "samples"]
        return cls([Sample.from_dict(each, element) for each in fields["samples"]], *figures)


Guide = OwnGuide | FittedGuide
