"""Arguments: the campaign's folder."""

import sys
from pathlib import Path

from gbirr.report.sheets import draw_sheets, write_html_table
from gbirr.report.tables import Results

results = Results.read(Path(sys.argv[1]))
write_html_table(results, results.root / "boundaries.html")
draw_sheets(results, results.root / "sheets")
