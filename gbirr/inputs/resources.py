"""What the jobs that evaluate the potential or the calculator ask for."""

from typing import Annotated

from pydantic import Field

from gbirr.support.settings import Count, Settings, Text, Whole

_THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


class ResourceSettings(Settings):
    """For the guide's and the searches' jobs. None of these changes a result."""

    ranks: Count = 1
    threads: Count = 1
    gpus: Whole = 0
    memory_mb: Count | None = None
    runtime_min: Count | None = None
    slurm_partition: Annotated[Text, Field(pattern=r"^[\w.,+-]+$")] | None = None

    @property
    def environment(self) -> dict[str, str]:
        """For a calculator's process. Each rank has so many threads."""
        return {"GBIRR_RANKS": str(self.ranks)} | dict.fromkeys(_THREADS, str(self.threads))
