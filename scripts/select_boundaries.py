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
    campaign.prepare()
    write_selection(write_plan(campaign, Path(sys.argv[2])), campaign.root)
    if (campaign.root / "boundaries").exists():
        write_outputs(Results(campaign.root))
