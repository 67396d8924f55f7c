"""The source that belongs to a material."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from gbirr.engines.targets.calculator_source import GivenCalculator, NamedCalculator
from gbirr.engines.targets.lammps_source import LammpsSource
from gbirr.engines.targets.target import Source
from gbirr.materials.calculator import Calculator
from gbirr.materials.material import Material


def calculator_source(
    calculator: Calculator,
    element: str,
    scratch: Path | None = None,
    variables: dict[str, str] | None = None,
) -> Source:
    if calculator.instance is None:
        return NamedCalculator(calculator, element, scratch, variables or {})
    return GivenCalculator(calculator, element)


@contextmanager
def source_for(material: Material, loaded: Source | None = None) -> Iterator[Source]:
    """A calculator that is `loaded` already is used, and stays open."""
    if loaded:
        yield loaded
    elif isinstance(material.potential, Calculator):
        with closing(calculator_source(material.potential, material.element)) as source:
            yield source
    else:
        with closing(LammpsSource(material)) as source:
            yield source
