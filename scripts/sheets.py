"""Arguments: the plan."""

import sys
from pathlib import Path

from gbirr.campaign.plan import root_of
from gbirr.report.sheets import write_sheets
from gbirr.results.tables import Results
from gbirr.support.errors import plain_errors

with plain_errors():
    write_sheets(Results(root_of(Path(sys.argv[1]))))
