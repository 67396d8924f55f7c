"""src/core.h, as ctypes sees it."""

import ctypes
import os
from ctypes import POINTER, c_char_p, c_double, c_int, c_int32, c_int64, c_uint32, c_void_p
from functools import cache
from itertools import count, takewhile

import numpy as np

from gbirr.engines.core.build import library_path

OK, BLOWN_UP, NO_MEMORY, BAD_ARGUMENT = range(4)
LANGEVIN, RESCALING = range(2)
MOST_REFLECTIONS, MOST_NEAR, MOST_ELEMENTS, MOST_IN_TIERS, SUMS = 24, 32, 16, 4, 5
_DOUBLES = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
_INTS = np.ctypeslib.ndpointer(np.int32, flags="C_CONTIGUOUS")


class Eam(ctypes.Structure):
    _fields_ = (
        ("cutoff_A", c_double),
        ("skin_A", c_double),
        ("elements", c_int32),
        ("pair_intervals", c_int32),
        ("pair_rows", c_void_p),
        ("embedding_intervals", c_int32),
        ("density_step", c_double),
        ("embedding_rows", c_void_p),
        ("crystal_densities", c_double * MOST_IN_TIERS),
        ("near_A", c_double),
        ("near_count", c_int32),
    )


class Tiering(ctypes.Structure):
    _fields_ = (("far_every", c_int32), ("reach_A", c_double), ("slack_A", c_double))


class Drive(ctypes.Structure):
    _fields_ = (
        ("reflections", c_int32),
        ("reflections_A", c_double * (3 * MOST_REFLECTIONS)),
        ("shares", c_double * MOST_REFLECTIONS),
        ("cutoff_A", c_double),
        ("eta", c_double),
        ("u0_eV", c_double),
        ("band_A", c_double * 2),
        ("every", c_int32),
    )


class Dynamics(ctypes.Structure):
    _fields_ = (
        ("step_A2_eV", c_double),
        ("thermostat", c_int32),
        ("friction", c_double),
        ("seed", c_uint32),
        ("walls_A", c_double * 2),
        ("tiering", Tiering),
        ("skin_A", c_double),
        ("slack_A", c_double),
        ("drive", Drive),
        ("clamped", c_int32),
        ("sample_every", c_int32),
        ("masses", c_double * MOST_ELEMENTS),
    )


class Motion(ctypes.Structure):
    _fields_ = (("kT_eV", c_double), ("order", c_double), ("sums", c_double * SUMS))


class Exchange(ctypes.Structure):
    _fields_ = (
        ("kT_eV", c_double),
        ("potentials_eV", c_double * MOST_ELEMENTS),
        ("room_A", c_double),
        *((name, c_int32 * MOST_ELEMENTS) for name in ("takes_part", "between", "more", "fewer")),
    )


_CALLS = {
    "gbirr_path": (c_char_p, c_int32),
    "gbirr_create": (c_void_p, POINTER(Eam), c_int32),
    "gbirr_destroy": (None, c_void_p),
    "gbirr_load": (c_int, c_void_p, c_int32, c_int32, c_int32, _DOUBLES, _INTS, _DOUBLES),
    "gbirr_load_piece": (c_int, c_void_p, c_int32, c_int32, _DOUBLES, _INTS, _DOUBLES, _DOUBLES),
    "gbirr_substitute": (c_int, c_void_p, c_int32, c_int32),
    "gbirr_displace": (c_int, c_void_p, c_int32, _DOUBLES),
    "gbirr_energy": (c_double, c_void_p),
    "gbirr_read_densities": (c_int, c_void_p, c_int32, _DOUBLES),
    "gbirr_read_offsets": (c_int, c_void_p, c_int32, _DOUBLES),
    "gbirr_minimise": (c_int, c_void_p, c_double, c_int32),
    "gbirr_settle": (c_int, c_void_p, POINTER(Tiering), c_double, c_int32),
    "gbirr_launch": (c_int, c_void_p, POINTER(Dynamics), _DOUBLES),
    "gbirr_integrate": (c_int, c_void_p, c_int32, c_double, c_double),
    "gbirr_exchange": (
        c_int,
        c_void_p,
        POINTER(Exchange),
        c_int32,
        _INTS,
        _DOUBLES,
        _DOUBLES,
        _INTS,
        _DOUBLES,
    ),
    "gbirr_read_motion": (c_int, c_void_p, POINTER(Motion), _DOUBLES, _DOUBLES),
    "gbirr_read": (c_int, c_void_p, POINTER(Tiering), _DOUBLES, _DOUBLES, _DOUBLES),
    "gbirr_read_virial": (c_int, c_void_p, _DOUBLES),
    "gbirr_read_chi": (c_int, c_void_p, c_int32, _DOUBLES),
    "gbirr_evaluations": (c_int64, c_void_p),
}


@cache
def library() -> ctypes.CDLL:
    """Raises OSError if the core is not built. GBIRR_CORE_LIBRARY names another build of it."""
    loaded = ctypes.CDLL(os.environ.get("GBIRR_CORE_LIBRARY") or str(library_path()))
    for name, (result, *arguments) in _CALLS.items():
        call = getattr(loaded, name)
        call.restype, call.argtypes = result, arguments
    return loaded


def vector_paths() -> list[str]:
    """Those that this processor can run, fastest first."""
    return [name.decode() for name in takewhile(bool, map(library().gbirr_path, count()))]
