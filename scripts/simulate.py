"""Arguments: the receipt that names the plan and the job, the attempt, the retries, the forcing."""

import sys
from pathlib import Path

from gbirr.campaign.jobs import run_job
from gbirr.support.errors import plain_errors

receipt, attempt, retries = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
with plain_errors():
    run_job(
        receipt.with_name("plan.json"),
        receipt.stem,
        retried=attempt <= retries,
        forced_by=sys.argv[4].strip("-"),
    )
