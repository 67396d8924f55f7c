"""A chemical symbol, a random solid solution such as Cu0.7Ni0.3, or a compound such as Ni3Al."""

import re
from functools import cache

from ase.data import atomic_masses, atomic_numbers

from gbirr.geometry.sites import FORMULA_PART, counts_in
from gbirr.support.errors import InputError

MOST_ELEMENTS = 5
_ROUNDING = 0.011  # as of three times 0.33


def element_named(name: str) -> str:
    symbol = name.strip().capitalize()
    if not atomic_numbers.get(symbol):
        raise InputError(f"'{name}' is not a chemical symbol; write it as Al, Cu or Fe")
    return symbol


def host_named(name: str) -> str:
    """A formula gets one spelling, whatever its order, and whether it has fractions or percent."""
    text = re.sub(r"[\s_-]", "", name)
    if atomic_numbers.get(text.capitalize()) or not re.fullmatch(f"({FORMULA_PART})+", text):
        return element_named(name)
    symbols, numbers = zip(*re.findall(FORMULA_PART, text), strict=True)
    if unknown := [each for each in symbols if not atomic_numbers.get(each)]:
        raise InputError(f"'{unknown[0]}' is not a chemical symbol; write it as Al, Cu or Fe")
    if (
        len(set(symbols)) < len(symbols)
        or len(symbols) > MOST_ELEMENTS
        or any(numbers) != all(numbers)
    ):
        raise InputError(
            f"'{name}' is no formula of an alloy; name up to {MOST_ELEMENTS} elements, each once "
            "and with its fraction, as in Cu0.7Ni0.3. For an ordered compound, give its lattice"
        )
    if len(symbols) == 2 and not any(numbers):
        raise InputError(
            f"'{name}' could be an ordered compound; give its lattice, such as B2, or for a random "
            f"alloy the fractions, as in {symbols[0]}0.5{symbols[1]}0.5"
        )
    shares = [float(each or 1 / len(symbols)) for each in numbers]
    whole = 100 if sum(shares) > 50 else 1
    if abs(sum(shares) / whole - 1) > _ROUNDING * (len(set(shares)) == 1) + 1e-4:
        raise InputError(
            f"the fractions in '{name}' add up to {sum(shares):g}, and not to {whole}; mend them, "
            "as in Cu0.7Ni0.3"
        )
    parts = sorted(
        (symbol, x / sum(shares)) for symbol, x in zip(symbols, shares, strict=True) if x
    )
    if len(parts) == 1:
        return str(parts[0][0])
    return "".join(symbol + f"{x:.6f}".rstrip("0") for symbol, x in parts)


def is_alloy(host: str) -> bool:
    return len(fractions_in(host)) > 1


@cache
def fractions_in(host: str) -> dict[str, float]:
    """Of what `host_named` gave, or of any other name, which then stands alone."""
    if not re.fullmatch(r"([A-Z][a-z]?0\.\d+){2,}", host):
        return {host: 1.0}
    parts = {symbol: float(x) for symbol, x in re.findall(FORMULA_PART, host)}
    return {symbol: x / sum(parts.values()) for symbol, x in parts.items()}


def shares_in(host: str) -> dict[str, float]:
    """Of the elements of any host."""
    counts = fractions_in(host) if is_alloy(host) else counts_in(host)
    return {symbol: count / sum(counts.values()) for symbol, count in counts.items()}


def mass_of(host: str) -> float:
    """In amu, and for an average atom."""
    return float(
        sum(x * atomic_masses[atomic_numbers[each]] for each, x in shares_in(host).items())
    )


def require_one_element(host: str, what: str) -> None:
    if is_alloy(host):
        raise InputError(
            f"{what} does not work for a random alloy such as {host}; leave it out, or give one "
            "element"
        )
