# gbirr reads the config itself: Snakemake would merge --configfile into the demo, and read 011 as 9.
import os
import sys
import uuid
from functools import cache
from pathlib import Path

import gbirr
from gbirr.campaign.derived import TABLES as OWN_TABLES
from gbirr.campaign.plan import read_plan, receipt_of
from gbirr.campaign.stages import STAGES
from gbirr.cli import shared_start, snakemake_state
from gbirr.cli.keys import JOB_VARIABLE, from_word, to_word
from gbirr.cli.launching import WORKFLOW
from gbirr.engines.core.build import library_path
from gbirr.properties import PROPERTIES

IN_CLUSTER_JOB = snakemake_state.is_cluster_job(workflow)
if IN_CLUSTER_JOB:
    # It is told these and no more. The rest is in its plan, which no edit changes.
    TERMS = from_word(os.environ[JOB_VARIABLE])
    ROOT, ASKED = TERMS["root"], TERMS["asked"]
else:
    from gbirr.cli.workflow_hooks import Run

    RUN = Run(
        *snakemake_state.given_config(workflow, config), dry=snakemake_state.is_dry_run(workflow)
    )
    CAMPAIGN, ROOT = RUN.campaign, RUN.root.as_posix()
    ASKED = {name: stage.resources(CAMPAIGN.config) for name, stage in STAGES.items()}
    os.environ.setdefault(JOB_VARIABLE, to_word({}))  # until there are `terms`
ENVIRONMENT = str(WORKFLOW / "envs" / "jobs.yaml")

# Each property adds to these: files that `table` and `figures` write, and input functions.
TABLES, FIGURES, AFTER_THE_ENERGIES = [*OWN_TABLES], [], []


envvars:
    JOB_VARIABLE,


wildcard_constraints:
    plan=r"\d+",
    job=r"\d+",


@cache
def terms():
    """What the command line asks of the jobs. Snakemake tells only after reading the Snakefile."""
    if snakemake_state.is_job(workflow):
        return from_word(os.environ[JOB_VARIABLE])
    forced = [kind for kind in STAGES if snakemake_state.is_forced(workflow, getattr(rules, kind))]
    found = {"root": ROOT, "asked": ASKED, "forced": dict.fromkeys(forced, uuid.uuid4().hex)}
    os.environ[JOB_VARIABLE] = to_word(found | {"retries": snakemake_state.retries(workflow)})
    RUN.look_ahead(forced)
    if not (snakemake_state.is_dry_run(workflow) or snakemake_state.uses_conda(workflow)):
        shared_start.offer(script("serve.py"))
    # A job that runs here would get no more memory, even inside an allocation.
    return found | {"retries": 0}


def script(name):
    """Scripts run through `shell`, since `script` fails if Python's own path has a space."""
    python = [sys.executable]
    if snakemake_state.uses_conda(workflow):
        python = ["env", f"GBIRR_CORE_LIBRARY={library_path()}", "python"]
    return [
        *python,
        str(WORKFLOW / "scripts" / "launch.py"),
        str(Path(gbirr.__file__).parents[1]),
        name,
    ]


def figure_files(folder, stems=None):
    """By default, one for each family."""
    return [
        f"{ROOT}/{folder}/{stem}.{extension}"
        for stem in stems or [family.slug for family in CAMPAIGN.config.families]
        for extension in dict.fromkeys(CAMPAIGN.config.plots.formats)
    ]


def to_make(families):
    """Only the files of the families that lack one, since Snakemake first deletes every output."""
    lacking = [files for files in families if not all(map(Path.exists, files))]
    return [path for files in lacking or families for path in files]


def standing(paths):
    """What is made from these stands if they are made again. Their names tell when it does not."""
    return [ancient(path) for path in paths]


def plan_file(wildcards):
    terms()
    return checkpoints.select.get().output.plan


def due_with_a_new_plan(name):
    """Snakemake makes no missing input for outputs that exist, so this adds one that does not."""
    return [] if RUN.plan_path.exists() else [touch(RUN.plan_path.with_name(f"{name}.made"))]


def receipts(wildcards, kind=""):
    path = Path(plan_file(wildcards))
    return [str(receipt_of(path, job)) for job in read_plan(path).jobs if job.startswith(kind)]


def receipts_of(kind):
    return lambda wildcards: receipts(wildcards, f"{kind}-")


def plan_of(wildcards):
    return Path(ROOT, "plans", wildcards.plan, "plan.json")


def planned(kind, wildcards):
    return read_plan(plan_of(wildcards)).jobs[f"{kind}-{wildcards.job}"]


def prerequisites(kind):
    def files(wildcards):
        path, job = plan_of(wildcards), planned(kind, wildcards)
        return [ancient(str(path)), *(str(receipt_of(path, name)) for name in job.after)]

    return files


def receipt(kind):
    return f"{ROOT}/plans/{{plan}}/{kind}-{{job}}.done"


def job_log(kind):
    return f"{ROOT}/logs/{kind}-{{plan}}-{{job}}.log"


def job_params(kind):
    def work(wildcards):
        job = planned(kind, wildcards)
        return f"{STAGES[kind].title}: {len(job.tasks)}, about {job.cpu_s:.0f} CPU-s"

    return {
        "script": script("simulate.py"),
        "retries": lambda wildcards: terms()["retries"],
        "forced_by": lambda wildcards: terms()["forced"].get(kind, "-"),
        "work": work,
    }


def job_threads(kind):
    return ASKED[kind].get("ranks", 1) * ASKED[kind].get("threads", 1)


def job_resources(kind):
    """Memory and time follow the job's atom count, and double on each retry, unless they were given."""
    asked = ASKED[kind]

    def mem_mb(wildcards, attempt):
        calculator_mb = read_plan(plan_of(wildcards)).material.get("memory_mb", 0)
        return planned(kind, wildcards).memory_mb(attempt, asked, calculator_mb)

    found = {
        "attempt": lambda wildcards, attempt: attempt,
        "mem_mb": mem_mb,
        "runtime": lambda wildcards, attempt: planned(kind, wildcards).runtime_min(attempt, asked),
    }
    if asked.get("ranks", 1) > 1:
        found |= {"mpi": "srun", "tasks": asked["ranks"], "cpus_per_task": asked.get("threads", 1)}
        found["tasks_per_gpu"] = 0  # or `tasks` would be asked for each GPU
    names = {"gpus": "gpu", "slurm_partition": "slurm_partition"}
    return found | {name: asked[key] for key, name in names.items() if key in asked}
