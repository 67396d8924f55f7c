"""The options of any command that first brings a boundary to equilibrium."""

from collections.abc import Callable
from typing import Any

import click


def solute_options(help_text: str) -> Callable[[Any], Any]:
    solute = click.option("--solute", multiple=True, help=help_text)
    concentration = click.option(
        "--concentration",
        multiple=True,
        help="The solute's atomic fraction in the grains, at which it then interacts. For "
        "several solutes, give both options once for each.",
    )
    return lambda command: solute(concentration(command))
