"""Arguments: the campaign's request, and the files to write."""

import sys

from gbirr.campaign.campaign import Campaign
from gbirr.support.errors import plain_errors

with plain_errors():
    for tables in Campaign.from_request(sys.argv[1]).tables_among(sys.argv[2:]):
        tables.write_candidates()
