"""What the jobs that evaluate the potential or the calculator ask for."""

from typing import Annotated

from pydantic import Field

from gbirr.support.settings import Count, Settings, Text, Whole


class ResourceSettings(Settings):
    """For the guide's and the searches' jobs. None of these changes a result."""

    threads: Count = 1
    gpus: Whole = 0
    memory_mb: Count | None = None
    runtime_min: Count | None = None
    slurm_partition: Annotated[Text, Field(pattern=r"^[\w.,+-]+$")] | None = None
