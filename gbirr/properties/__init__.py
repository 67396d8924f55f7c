"""The registry of properties. Each is a folder here, and a rule file of the same name.

A folder takes part through the modules below, and may leave out any. Each is imported only by the
code that needs it, so a job loads no plotting library.

    config.py    `Keys`, a subclass of `Config`: its part of the config
    stages.py    `STAGES`: its kinds of simulation
    tables.py    `FINDINGS`, a subclass of `Findings`: its columns, tables and summary
    report.py    `CHAPTER`, a subclass of `Chapter`: its figures, and its part of the report
    commands.py  `COMMANDS`
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

PROPERTIES = ("phases", "mobility", "segregation", "free_energy", "diffusion", "atlas")
"""Each comes after those whose results it starts from."""


def offered(module: str, name: str) -> list[Any]:
    """The object of this name in that module of each property that has the module."""
    modules = (f"{__name__}.{each}.{module}" for each in PROPERTIES)
    return [getattr(import_module(each), name) for each in modules if find_spec(each)]
