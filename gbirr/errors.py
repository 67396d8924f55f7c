"""The two ways in which gbirr fails on purpose."""


class InputError(ValueError):
    """A user's mistake. The message names the cause and the fix."""


class SimulationError(RuntimeError):
    """LAMMPS failed, or gave a result that must not be reported."""
