"""The deck of a driven run.

A run is made of legs, after each of which gbirr decides whether to go on. A leg is made of
stretches, after each of which crystal is added ahead of the boundary and cut off behind it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from gbirr.engines.core.dynamics import Eco
from gbirr.properties.mobility.data_files import CAP, STATE
from gbirr.properties.mobility.decks import NOTE_CAP, RETURN_CAP, Deck, layer, slab_opening
from gbirr.properties.mobility.records import Equilibration
from gbirr.properties.mobility.settings import Protocol
from gbirr.properties.mobility.specimen import towards_of

TRACE, LATEST, CARRIED = "trace.txt", "latest.data", "carried.lammps"
TRACE_COLUMNS = ("time_ps", "position_A", "slide_x_A", "slide_y_A", "added_energy_eV", "T_K")
_SAMPLE_PS = 0.04
_FOLLOWED = ("height", "slide_x", "slide_y")
_CARRIED = (*(f"{name}_so_far" for name in _FOLLOWED), "moves", "from")


@dataclass(frozen=True)
class DriveDecks:
    """`saturation` is the mean size of the order parameter inside the grains.

    `state_folder` is relative to the run's.
    """

    state: Equilibration
    protocol: Protocol
    eco: Eco
    saturation: float
    state_folder: str

    @property
    def sample_ps(self) -> float:
        outer_ps = self.protocol.eco_every * self.protocol.timestep_fs / 1000
        return outer_ps * max(1, round(_SAMPLE_PS / outer_ps))

    @property
    def added_eV_A(self) -> float:
        """The energy that the force adds as the boundary rises."""
        return self.eco.u0_eV / 2 / self._per_order_A

    def height_A(self, order: float) -> float:
        return sum(self.eco.band_A) / 2 + order * self._per_order_A

    @property
    def _per_order_A(self) -> float:
        return self.state.volume_A3_atom / self.state.area_A2 / 2 / self.saturation

    def deck(self, ends: Sequence[int], first_leg: int = 1) -> Deck:
        """Each leg ends after so many samples from the start of the run."""
        legs = " ".join(str(first_leg + index) for index in range(len(ends)))
        afresh = " ".join(f'"variable {name} equal 0"' for name in _CARRIED)
        opening = "\n".join(
            [
                f"variable leg index {legs}",
                f"variable until index {' '.join(map(str, ends))}",
                "label leg",
                "clear",
                slab_opening(),
                f'if "${{leg}} == 1" then "read_data {self.state_folder}/{STATE}" {afresh} &',
                f"    \"print '# step {' '.join(TRACE_COLUMNS)}' file {TRACE}\" &",
                f'    else "read_data {LATEST}" "include {CARRIED}"',
                *(f"group {name} empty" for name in ("cap", "mobile", "band", "below", "above")),
            ]
        )
        body = "\n\n".join([self._definitions(), self._stretch(), self._window(), self._ending()])
        closing = "next leg until\njump SELF leg\n"
        step_ps = self.protocol.timestep_fs / 1000
        return Deck(opening, body, step_ps, self.eco, closing, state=self.state_folder)

    def _definitions(self) -> str:
        state, temperature_K = self.state, self.state.temperature_K
        towards = towards_of(state.shrinking)
        onward, far_A = f"({towards})*v_height", abs(state.window_step_A[2])
        so_far = "\n".join(
            f"variable {name}_now equal v_{name}_so_far+v_{name}-v_{name}_start"
            for name in _FOLLOWED
        )
        return f"""\
variable every equal $(round({self.sample_ps:.10g}/dt))
reset_timestep $(v_from*v_every)
fix walls all wall/reflect zlo EDGE zhi EDGE
fix rigid cap aveforce 0 0 0
fix float cap nve
variable height equal {self.height_A(0):.6f}+v_order*{self._per_order_A:.10g}
variable slide_x equal xcm(above,x)-xcm(below,x)
variable slide_y equal xcm(above,y)-xcm(below,y)
{so_far}
variable arrived equal {onward}>{far_A:.4f}
variable retreated equal {onward}<-{state.retreat_A:.4f}
variable ended equal v_arrived||v_retreated
variable released equal v_height_now*({self.added_eV_A:.10g})
# The grains' sliding is not heat, and the thermostat must not brake it.
compute heat mobile temp/profile 1 1 0 z 16
fix nvt mobile nvt temp {temperature_K} {temperature_K} 0.1
fix_modify nvt temp heat
thermo_style custom step c_heat v_height"""

    def _stretch(self) -> str:
        low_A, high_A = (f"{height_A:.6f}" for height_A in self.eco.band_A)
        starts, sums = (
            "\n".join(line.format(name) for name in _FOLLOWED)
            for line in (
                "variable {0}_start equal $(v_{0})",
                "variable {0}_so_far equal $(v_{0}_now)",
            )
        )
        values = (
            "step*dt",
            "v_height_now",
            "v_slide_x_now",
            "v_slide_y_now",
            "v_released",
            "c_heat",
        )
        row = " ".join(f"$({value}:%.7g)" for value in values)
        return f"""\
label stretch
read_data {self.state_folder}/{CAP} add append group cap
group mobile subtract all cap
velocity all zero linear
{layer("band", low_A, high_A)}
{layer("below", "INF", low_A)}
{layer("above", high_A, "INF")}
{NOTE_CAP}
run 0 post no
{starts}
fix trace all print ${{every}} "$(step) {row}" &
    append {TRACE} screen no title "# a stretch"
fix stop all halt ${{every}} v_ended > 0 error continue message no
run $(v_until*v_every) upto post no
unfix stop
unfix trace
variable onward equal $(v_arrived)
variable backward equal $(v_retreated)
{sums}
{RETURN_CAP}"""

    def _window(self) -> str:
        state = self.state
        behind = ("{:.4f} INF" if state.shrinking == "P" else "INF -{:.4f}").format(state.behind_A)
        step = " ".join(f"{length_A:.10f}" for length_A in state.window_step_A)
        return f"""\
if "${{onward}} == 0" then "jump SELF rest"
# The cap becomes warm crystal. The grains keep equal masses, so the boundary feels no mean shear.
variable moves equal $(v_moves+1)
velocity cap create {2 * state.temperature_K} $({state.seed}+v_moves) dist gaussian loop geom
displace_atoms all move {step} units box
region behind block INF INF INF INF {behind} units box
delete_atoms region behind
region behind delete
group cap clear
group band clear
group below clear
group above clear
if "$(step) < $(v_until*v_every)" then "jump SELF stretch"
label rest"""

    def _ending(self) -> str:
        carried = "\n".join(f"variable {name} equal ${{{name}}}" for name in _CARRIED)
        return f"""\
delete_atoms group cap
write_data {LATEST} nocoeff
variable from equal $(step/v_every)
print \"""
{carried}\""" file {CARRIED}
print '{{"lammps_version": $(version), "window_moves": ${{moves}}, "retreated": ${{backward}}}}' &
    file outcome.json"""
