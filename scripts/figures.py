"""Arguments: the campaign's folder."""

import sys
from pathlib import Path

from gbirr.errors import plain_errors
from gbirr.report.tables import Results
from gbirr.report.trends import draw_trends

with plain_errors():
    draw_trends(Results.read(Path(sys.argv[1])))
