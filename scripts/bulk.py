"""Arguments: the campaign's request."""

import sys

from gbirr.campaign.campaign import Campaign
from gbirr.campaign.migrate import migrate
from gbirr.campaign.plan import last_plan
from gbirr.results.tables import Results
from gbirr.support.errors import plain_errors

with plain_errors():
    campaign = Campaign.from_request(sys.argv[1])
    if migrate(campaign.root) and last_plan(campaign.root):
        Results(campaign.root).write_tables()  # they name the folders
    campaign.prepare()
