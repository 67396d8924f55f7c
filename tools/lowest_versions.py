"""Prints pip constraints that hold each dependency to the lowest version that gbirr allows."""

import re
import tomllib
from pathlib import Path

_FIRST_WHEELS = {"lammps": "2025.7.22.0.1"}

project = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, lowest = re.findall(r"^([\w-]+)(?:\[\w+\])?>=([\d.]+)", requirement)[0]
    print(f"{name}=={_FIRST_WHEELS.get(name, lowest)}")
