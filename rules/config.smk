# gbirr reads the config itself: Snakemake would merge --configfile into the demo, and read 011 as 9.
import os
import sys
from pathlib import Path

from gbirr.campaign.plan import read_plan, receipt_of
from gbirr.campaign.stages import GROUPS, STAGES
from gbirr.cli import snakemake_state
from gbirr.cli.keys import JOB_VARIABLE, from_word, to_word

IN_CLUSTER_JOB = snakemake_state.is_cluster_job(workflow)

if IN_CLUSTER_JOB:
    # It is told these three and no more. The rest is in its plan, which no edit changes.
    ROOT, ASKED, RETRIES = from_word(os.environ[JOB_VARIABLE])
else:
    from gbirr.cli.workflow_hooks import Run

    RUN = Run(*snakemake_state.given_config(workflow))
    CAMPAIGN, ROOT = RUN.campaign, RUN.root.as_posix()
    ASKED = {
        name: stage.resources(CAMPAIGN.config, CAMPAIGN.material) for name, stage in STAGES.items()
    }
    RETRIES = 0  # a job that runs here would get no more memory, even inside an allocation
    os.environ[JOB_VARIABLE] = ""  # until `onstart`


envvars:
    JOB_VARIABLE,


wildcard_constraints:
    plan=r"\d+",
    job=r"\d+",


def script(name):
    """Scripts run through `shell`, since `script` fails if Python's own path has a space."""
    return [sys.executable, str(Path(workflow.basedir, "scripts", "launch.py")), name]


def figure_files(folder):
    return [
        f"{ROOT}/{folder}/{family.slug}.{extension}"
        for family in CAMPAIGN.config.families
        for extension in dict.fromkeys(CAMPAIGN.config.plots.formats)
    ]


def plan_file(wildcards):
    return checkpoints.select.get().output.plan


def due_with_a_new_plan(name):
    """Snakemake makes no missing input for outputs that exist, so this adds one that does not."""
    return [] if RUN.plan_path.exists() else [touch(RUN.plan_path.with_name(f"{name}.made"))]


def receipts(wildcards, kind=""):
    path = Path(plan_file(wildcards))
    return [str(receipt_of(path, job)) for job in read_plan(path).jobs if job.startswith(kind)]


def planned(kind, wildcards):
    path = Path(ROOT, "plans", wildcards.plan, "plan.json")
    return path, read_plan(path).jobs[f"{kind}-{wildcards.job}"]


def prerequisites(kind):
    def files(wildcards):
        path, job = planned(kind, wildcards)
        return [str(path), *(str(receipt_of(path, name)) for name in job.after)]

    return files


def receipt(kind):
    return f"{ROOT}/plans/{{plan}}/{kind}-{{job}}.done"


def job_log(kind):
    return f"{ROOT}/logs/{kind}-{{plan}}-{{job}}.log"


def job_threads(kind):
    return ASKED[kind].get("ranks", 1) * ASKED[kind].get("threads", 1)


def job_resources(kind):
    """Memory and time follow the job's atom count, and double on each retry, unless they were given."""
    asked = ASKED[kind]
    found = {
        "attempt": lambda wildcards, attempt: attempt,
        "mem_mb": lambda wildcards, attempt: planned(kind, wildcards)[1].memory_mb(attempt, asked),
        "runtime": lambda wildcards, attempt: planned(kind, wildcards)[1].runtime_min(
            attempt, asked
        ),
    }
    if asked.get("ranks", 1) > 1:
        found |= {"mpi": "srun", "tasks": asked["ranks"], "cpus_per_task": asked.get("threads", 1)}
        found["tasks_per_gpu"] = 0  # or `tasks` would be asked for each GPU
    names = {"gpus": "gpu", "slurm_partition": "slurm_partition"}
    return found | {name: asked[key] for key, name in names.items() if key in asked}
