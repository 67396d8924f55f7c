"""The speed of the exact cell, of pre-evaluation and of the command line.

python benchmarks/cells.py TABLE.csv
"""

import time
from pathlib import Path

import click
from common import Usage, usage_of, verdict

from gbirr.geometry.cell import irreducible_cell
from gbirr.inputs.table import read_table

PRE_EVALUATE = """
from gbirr.descriptions.reader import misorientation
from gbirr.families.pairs import ReferencePair, all_ratios, interpolate
from gbirr.families.pre_evaluation import pre_evaluate
from gbirr.geometry.crystal import CRYSTALS
pair = ReferencePair.about(misorientation("011", 9, None))
characters = interpolate(pair, all_ratios({0}, {0}))
assert len(pre_evaluate(characters, CRYSTALS["fcc"], one_zone=True)) >= {1}
"""


def quickest(code: str) -> Usage:
    return min((usage_of("-c", code) for _ in range(5)), key=lambda usage: usage.wall_s)


@click.command(help=__doc__)
@click.argument("table", type=Path)
def main(table: Path) -> None:
    characters = [row.character for row in read_table(table, normal_row=3, skip_invalid=True).rows]
    began_s = time.perf_counter()
    for character in characters:
        irreducible_cell(character)
    cell_ms = 1000 * (time.perf_counter() - began_s) / len(characters)
    verdict("ms for one cell", cell_ms, "≤ 0.3", cell_ms <= 0.3)

    idle, tenth, million = (
        quickest(PRE_EVALUATE.format(*n)) for n in ((1, 1), (406, 10**5), (1283, 10**6))
    )
    growth = (million.wall_s - idle.wall_s) / (tenth.wall_s - idle.wall_s)
    verdict(
        "s for a million candidates, with start-up", million.wall_s, "≤ 10", million.wall_s <= 10
    )
    verdict("GB for them", million.peak_GB, "≤ 1", million.peak_GB <= 1)
    verdict("cost of ten times the candidates, less start-up", growth, "about 10", growth <= 12)

    table_s = usage_of(
        "-m", "gbirr", "cell", "--table", table, "--normal-row", 3, "--skip-invalid"
    ).wall_s
    help_s = usage_of("-m", "gbirr", "--help").wall_s
    verdict(f"s for `gbirr cell --table` on {len(characters)} rows", table_s, "≤ 5", table_s <= 5)
    verdict("s for `gbirr --help`", help_s, "< 0.5", help_s < 0.5)


if __name__ == "__main__":
    main()
