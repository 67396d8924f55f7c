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
        found = {"GBIRR_RANKS": self.ranks} | dict.fromkeys(_THREADS, self.threads)
        if self.ranks > 1:  # Snakemake removes these from a job, and srun would start one rank
            found |= {"SLURM_NTASKS": self.ranks, "SRUN_CPUS_PER_TASK": self.threads}
        return {name: str(count) for name, count in found.items()}
