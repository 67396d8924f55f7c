# gbirr reads the config itself: Snakemake would merge --configfile into the demo, and read 011 as 9.
import sys
from pathlib import Path

from gbirr.campaign.plan import read_plan, receipt_of
from gbirr.cli.keys import JOB_KEY, from_word, to_word

if workflow.is_main_process:
    from gbirr.cli.workflow_hooks import Run

    RUN = Run(workflow.overwrite_configfiles, dict(workflow.config_settings.config))
    CAMPAIGN = RUN.campaign
    ROOT, RANKS = CAMPAIGN.root.as_posix(), CAMPAIGN.config.mobility.lammps.ranks
else:
    ROOT, RANKS, RETRIES = from_word(config[JOB_KEY])
PLAN = f"{ROOT}/plans/{{plan}}/plan.json"


wildcard_constraints:
    plan=r"\d+",
    job=r"\d+",


def brief_cluster_jobs():
    """They are told these three and no more. The rest is in their plan, which no edit changes."""
    told = [ROOT, RANKS, workflow.execution_settings.retries]
    workflow.config_settings.configfiles = []
    workflow.config_settings.config_args = [f"{JOB_KEY}={to_word(told)}"]


def retries_left(wildcards):
    """A job that runs here would get no more memory on another try, even inside an allocation."""
    return 0 if workflow.is_main_process else RETRIES + 1 - workflow.attempt


def script(name):
    """Scripts run through `shell`, since `script` fails if Python's own path has a space."""
    return [sys.executable, str(Path(workflow.basedir, "scripts", name))]


def figure_files(folder):
    return [
        f"{ROOT}/{folder}/{family.slug}.{extension}"
        for family in CAMPAIGN.config.families
        for extension in dict.fromkeys(CAMPAIGN.config.plots.formats)
    ]


def plan_file(wildcards):
    return checkpoints.select.get(plan=RUN.plan_path.parent.name).output.plan


def receipts(wildcards, kind=""):
    path = Path(plan_file(wildcards))
    return [str(receipt_of(path, job)) for job in read_plan(path).jobs if job.startswith(kind)]


def planned(kind, wildcards):
    path = Path(PLAN.format(plan=wildcards.plan))
    return path, read_plan(path).jobs[f"{kind}-{wildcards.job}"]


def prerequisites(kind):
    def files(wildcards):
        path, job = planned(kind, wildcards)
        return [str(path), *(str(receipt_of(path, name)) for name in job.after)]

    return files


def job_resources(kind, ranks=1):
    """Memory and time follow the job's atom count, and double on each retry."""
    sized = {
        "mem_mb": lambda wildcards, attempt: planned(kind, wildcards)[1].memory_mb(attempt, ranks),
        "runtime": lambda wildcards, attempt: planned(kind, wildcards)[1].runtime_min(attempt),
    }
    return sized | ({"mpi": "srun", "tasks": ranks, "cpus_per_task": 1} if ranks > 1 else {})
