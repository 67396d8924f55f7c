"""Arguments: the plan."""

import sys
from pathlib import Path

from gbirr.campaign.plan import root_of
from gbirr.report.sheets import draw_sheets, write_html_table
from gbirr.report.tables import Results

results = Results.read(root_of(Path(sys.argv[1])))
write_html_table(results, results.root / "boundaries.html")
draw_sheets(results, results.root / "sheets")
