"""Arguments: the plan."""

import sys
from pathlib import Path

from gbirr.campaign.plan import root_of
from gbirr.results.tables import Results
from gbirr.support.errors import plain_errors

with plain_errors():
    Results(root_of(Path(sys.argv[1]))).write_tables()
