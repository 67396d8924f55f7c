"""Arguments: the campaign's folder."""

import sys
from pathlib import Path

from gbirr.errors import plain_errors
from gbirr.report.tables import Results

with plain_errors():
    Results.read(Path(sys.argv[1])).write_tables()
