"""Arguments: the plan."""

import sys
from pathlib import Path

from gbirr.campaign.plan import read_plan, root_of
from gbirr.report.trends import draw_selections
from gbirr.results.selection import write_selection
from gbirr.support.errors import plain_errors

with plain_errors():
    plan, root = read_plan(Path(sys.argv[1])), root_of(Path(sys.argv[1]))
    write_selection(plan, root)  # `select` wrote it too, but Snakemake deletes this rule's outputs
    draw_selections(plan, root)
