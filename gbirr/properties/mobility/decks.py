"""LAMMPS input. Each deck runs by hand in its folder, in stock LAMMPS: `lmp -in in.lammps`."""

from dataclasses import dataclass

from gbirr.engines.core.dynamics import Eco
from gbirr.engines.lammps_instance import (
    box_commands,
    crystal_region,
    filling_command,
)
from gbirr.materials.material import Material

ORIENTATION = "orientation.txt"
_REBUILD_PS = 0.15  # too short for two atoms to cross the 1 Å skin and then matter
NOTE_CAP = "\n".join(f"variable {axis}0 equal $(xcm(cap,{axis}))" for axis in "xyz")
RETURN_CAP = """\
# All moves so that the cap is at rest where it began.
displace_atoms all move $(v_x0-xcm(cap,x)) $(v_y0-xcm(cap,y)) $(v_z0-xcm(cap,z)) units box
velocity all set $(-vcm(cap,x)) $(-vcm(cap,y)) $(-vcm(cap,z)) sum yes units box"""
_STAND_IN = "# gbirr ran this with its symmetric force. Stock LAMMPS has only this one."
_RANKS = """\
variable ranks index 0
if "(${ranks} > 0) && ($(extract_setting(world_size)) != ${ranks})" then &
    "print 'ERROR: separate copies of LAMMPS were started in place of MPI ranks'" "quit 1"
if "$(is_available(pair,eam/opt))" then "suffix opt"
"""


@dataclass(frozen=True)
class Deck:
    """The forces come between `opening`, which makes the atoms, and `body`.

    With a driving force they define `order`, its parameter's sum over the group `band`.
    `state` leads to the folder of the equilibrated state.
    """

    opening: str
    body: str
    step_ps: float
    eco: Eco | None = None
    closing: str = ""
    state: str = "."

    def text(self, pair_commands: list[str]) -> str:
        every = self.eco.every if self.eco else 1
        lines = [
            _RANKS + self.opening,
            *pair_commands,
            "neighbor 1.0 bin",
            f"timestep {every * self.step_ps:.10g}",
            f"neigh_modify every {max(1, round(_REBUILD_PS / self.step_ps / every))}",
            *[f"run_style respa 2 {every} pair 1"] * (every > 1),
        ]
        if eco := self.eco:
            numbers = f"{eco.u0_eV:.8g} {eco.parameter.eta} {eco.parameter.cutoff_A:.6f}"
            lines += [
                *[_STAND_IN] * eco.parameter.symmetric,
                f"fix eco all orient/eco {numbers} {self.state}/{ORIENTATION}",
                "# Column 2 is +1 in P and -1 in Q, times the sign of u0.",
                "compute order band reduce sum f_eco[2]",
                f"variable order equal {-1 if eco.u0_eV < 0 else 1}*c_order",
            ]
        return "\n".join([*lines, self.body, self.closing])


def slab_opening(*reading: str) -> str:
    return "\n".join(["units metal", "boundary p p f", "processors * * 1", *reading])


def layer(name: str, low: object, high: object) -> str:
    """Puts the atoms between two heights into a group."""
    return f"""\
region {name} block INF INF INF INF {low} {high} units box
group {name} region {name}
region {name} delete"""


def expansion_deck(material: Material, temperature_K: float, step_ps: float) -> Deck:
    """The lattice constants of a perfect crystal in NPT, at zero pressure."""
    crystal = material.crystal
    edge_a = (256 / crystal.atoms_per_a3) ** (1 / 3)
    x, y, z = (round(edge_a / each) for each in crystal.box_a)
    box = box_commands(material.potential, material.mass_amu, crystal_region(crystal, (x, y, z)))
    opening = "\n".join([*box, filling_command(crystal)])
    barostat, lengths, steps, found = "iso 0 0 $(100*dt)", {"a": f"lx/{x}"}, 800, "$(f_mean)"
    if crystal.ratios:  # the shape is softer than the volume, and so needs longer
        barostat = "x 0 0 $(100*dt) y 0 0 $(100*dt) z 0 0 $(100*dt) couple xy"
        lengths, steps = lengths | {"c": f"lz/{z}"}, 3200
        found = '$(f_mean[1]), "c_over_a": $(f_mean[2]/f_mean[1])'
    variables = "\n".join(f"variable {name} equal {value}" for name, value in lengths.items())
    body = f"""\
velocity all create {temperature_K} 1 mom yes dist gaussian loop geom
fix move all nph {barostat} drag 1
fix bath all langevin {temperature_K} {temperature_K} $(30*dt) 1 zero yes
run 400 post no
{variables}
fix mean all ave/time 4 {steps // 4} {400 + steps} {" ".join(f"v_{name}" for name in lengths)}
run {steps} post no
print '{{"lammps_version": $(version), "lattice_constant_A": {found}}}' file outcome.json"""
    return Deck(opening, body, step_ps)
