"""What to drive, how, and with which LAMMPS."""

import shlex
from math import floor
from typing import Annotated, Any, Final, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

from gbirr.geometry.crystal import Crystal
from gbirr.materials.eam_file import eam_style
from gbirr.materials.material import Material
from gbirr.search.settings import EngineName
from gbirr.support.errors import InputError
from gbirr.support.settings import (
    AnyCase,
    Count,
    NonNegative,
    OneOrMore,
    Positive,
    Settings,
    Switch,
    each_once,
)

DrivingForce = Literal["auto", "symmetric", "eco"]
_STEP_RAD = 0.3  # of the Einstein oscillation: 7.5 fs in Al
_FIRST_SHELL = 1.27  # in neighbour distances: 0.9a in fcc, 1.1a in bcc
_LEAST_SHELL = 1.1  # any nearer, and the neighbours' weight drowns in their vibration
_STANDARD = {
    "min_size_a": 8.0,
    "equilibration_ps": 50.0,
    "equilibrate_small": True,
    "max_time_ps": 80.0,
    "travel_a": 3.0,
    "eco_every": 3,
}
_WIDE = _STANDARD | {"min_size_a": 12.0, "max_time_ps": 50.0}
_PROTOCOLS = {
    "short": _STANDARD | {"min_size_a": 6.0, "equilibration_ps": 20.0, "max_time_ps": 30.0},
    "standard": _STANDARD,
    "steady": _WIDE,
    "plain": _WIDE
    | {"equilibrate_small": False, "travel_a": 8.0, "eco_every": 1, "eco_cutoff_a": 1.1},
}
AUTO: Final = "auto"
NEEDS_LAMMPS = (
    "mobility: it needs millions of steps of molecular dynamics in LAMMPS, which cannot run a "
    "calculator"
)


def _auto_or_listed(given: Any) -> Any:
    """Left to the union, each mistake would be reported once for each of its members."""
    words = given if isinstance(given, list) else [given]
    if not any(str(word).strip().lower() == AUTO for word in words):
        return _LISTED.validate_python(given)
    if len(words) > 1:
        raise ValueError("auto chooses all the forces; give either auto or numbers")
    return AUTO


def _something_to_fit(forces: list[float]) -> list[float]:
    if not any(forces):
        raise ValueError(
            "no force would move the boundary; give auto, or a force above zero, such as 0.05"
        )
    return each_once(forces)


_Listed = Annotated[
    list[Annotated[NonNegative, Field(le=1)]],
    Field(min_length=1),
    OneOrMore,
    AfterValidator(_something_to_fit),
]
_LISTED = TypeAdapter[list[float]](_Listed)


class Protocol(Settings):
    """Everything, apart from temperature, seed and force, that a driven run depends on."""

    min_size_a: float
    equilibration_ps: float
    equilibrate_small: bool
    max_time_ps: float
    travel_a: float
    timestep_fs: float
    eco_every: int
    eco_cutoff_a: float
    eco_eta: float
    extra_thickness_a: float
    relative_error: float
    repeats: int
    driving_force: DrivingForce


class Launch(Settings):
    """How LAMMPS is started. No result is recomputed when this changes."""

    executable: str | None = None
    launcher: str | None = None
    ranks: Count = 1

    @field_validator("launcher")
    @classmethod
    def _splits_into_words(cls, launcher: str) -> str:
        if not shlex.split(launcher):
            raise ValueError("it is empty; give a command, as in 'srun --mpi=pmi2 -n {ranks}'")
        return launcher


class MobilitySettings(Switch):
    """A key that is not given takes its value from `protocol`, or from the material."""

    only: Annotated[list[str], OneOrMore] | None = None
    protocol: Annotated[Literal["short", "standard", "plain", "steady"], AnyCase] = "standard"
    temperatures_K: Annotated[list[Positive], Field(min_length=1), OneOrMore] = [300.0]
    forces_eV_atom: Annotated[Literal["auto"] | _Listed, BeforeValidator(_auto_or_listed)] = AUTO
    seeds: Annotated[list[Annotated[Count, Field(le=10**8)]], Field(min_length=1), OneOrMore] = [1]
    direction: Annotated[Literal["forward", "backward", "both"], AnyCase] = "forward"
    min_size_a: Positive | None = None
    equilibration_ps: Annotated[Positive, Field(ge=0.5)] | None = None
    equilibrate_small: bool | None = None
    max_time_ps: Annotated[Positive, Field(ge=1)] | None = None
    travel_a: Annotated[Positive, Field(ge=1)] | None = None
    timestep_fs: Annotated[Positive, Field(ge=0.1, le=20)] | None = None
    eco_every: Annotated[Count, Field(le=10)] | None = None
    eco_cutoff_a: Positive | None = None
    eco_eta: Annotated[Positive, Field(lt=1)] = 0.25
    extra_thickness_a: Annotated[NonNegative, Field(le=100)] = 0.0
    relative_error: Annotated[Positive, Field(lt=1)] = 0.1
    repeats: Annotated[Count, Field(le=100)] = 4
    driving_force: Annotated[DrivingForce, AnyCase] = "auto"
    engine: Annotated[EngineName, AnyCase] = "auto"
    lammps: Launch = Launch()

    @field_validator("temperatures_K", "seeds")
    @classmethod
    def _each_once(cls, values: list[float]) -> list[float]:
        return each_once(values)

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.driving_force == "symmetric" and self.driving_engine == "lammps":
            raise ValueError(
                "driving_force: symmetric needs gbirr's core, since stock LAMMPS has only eco; "
                "leave out lammps and engine, or set driving_force: auto"
            )
        if self.engine == "core" and self.driving_engine != "core":
            raise ValueError(
                "engine: core runs on one processor, in LAMMPS's Python module; leave out "
                "lammps, or set engine: auto"
            )
        return self

    @property
    def driving_engine(self) -> EngineName:
        """A LAMMPS that the user has chosen is the one that runs, so the core cannot drive."""
        return self.engine if self.lammps == Launch() else "lammps"

    def resolved(self, material: Material) -> Protocol:
        crystal = material.crystal
        if crystal.is_compound and not (crystal.is_metallic and eam_style(material.potential)):
            raise InputError(
                f"mobility does not work for {material.element} with {material.potential.name}, "
                "since it needs an intermetallic and an EAM potential; set mobility to false"
            )
        lightest = min(material.masses_amu) / material.mass_amu
        from_material = {
            "timestep_fs": round(
                2000 * _STEP_RAD * lightest**0.5 / material.einstein_frequency_rad_ps
            )
            / 2,
            "eco_cutoff_a": round(_FIRST_SHELL * _first_shell_a(crystal), 2),
        }
        given = self.model_dump(include=set(Protocol.model_fields), exclude_none=True)
        protocol = Protocol.model_validate(from_material | _PROTOCOLS[self.protocol] | given)
        _require_usable_cutoff(protocol.eco_cutoff_a, material)
        if material.crystal.reflections:
            stock = self.driving_force == "eco" or self.driving_engine == "lammps"
            if stock or not eam_style(material.potential):
                raise InputError(
                    f"mobility: {material.crystal.name} needs the symmetric force of gbirr's core, "
                    "since LAMMPS's eco sees no basis; set mobility to false, or use an EAM "
                    "potential and leave out driving_force, engine and lammps"
                )
            return protocol.model_copy(update={"driving_force": "symmetric"})
        if self.driving_force == "symmetric" and not eam_style(material.potential):
            raise InputError(
                "mobility.driving_force: symmetric needs gbirr's core, which takes only EAM "
                "potentials; set it to auto"
            )
        return protocol


def _first_shell_a(crystal: Crystal) -> float:
    """The force does not tell a compound's elements apart, and so favours no antisite."""
    return crystal.neighbour_distance_a if crystal.is_compound else crystal.shortest_translation_a


def _require_usable_cutoff(cutoff_a: float, material: Material) -> None:
    """It must take in the nearest lattice translations, and lie within the potential's own."""
    least_a = _first_shell_a(material.crystal)
    # The measured range may be 0.05a too long.
    reach_a = material.cutoff_A / material.lattice_constant_A
    advised_a = floor(100 * min(reach_a - 0.06, _FIRST_SHELL * least_a)) / 100
    if least_a < cutoff_a <= reach_a:
        return
    if advised_a < _LEAST_SHELL * least_a:
        raise InputError(
            f"mobility: the driving force needs neighbours beyond {least_a:.2f}a, which this "
            "potential does not reach; set mobility: false, or use a potential of longer range"
        )
    raise InputError(
        f"mobility.eco_cutoff_a: {cutoff_a:g} is not between the nearest translations at "
        f"{least_a:.2f}a and the potential's range of {reach_a:.2f}a; set it to {advised_a}"
    )
