"""Arguments: the receipt to write, which names the plan and the job; and the retries left."""

import sys
from pathlib import Path

from gbirr.campaign.jobs import run_job
from gbirr.support.errors import plain_errors

receipt = Path(sys.argv[1])
with plain_errors():
    run_job(receipt.with_name("plan.json"), receipt.stem, retried=int(sys.argv[2]) > 0)
