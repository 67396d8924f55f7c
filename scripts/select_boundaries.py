"""Arguments: the campaign's request, and the plan to write."""

import sys
from pathlib import Path

from gbirr.campaign.campaign import Campaign
from gbirr.campaign.planning import write_plan
from gbirr.report.outputs import write_outputs
from gbirr.results.selection import write_selection
from gbirr.results.tables import Results
from gbirr.support.errors import plain_errors

with plain_errors():
    campaign = Campaign.from_request(sys.argv[1])
    campaign.prepare()  # does nothing, unless the config has changed since the run began
    had_tables = (campaign.root / "boundaries.csv").exists()
    write_selection(write_plan(campaign, Path(sys.argv[2])), campaign.root)
    if had_tables:
        write_outputs(Results.read(campaign.root))
