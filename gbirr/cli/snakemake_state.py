"""All that gbirr needs of Snakemake and that its documented interface does not give.

`pyproject.toml` bounds Snakemake's version for the sake of this file, and the tests
run each line against the installed one. `workflow` is the object of that name in a Snakefile.
"""

import signal
import threading
from pathlib import Path
from typing import Any

from gbirr import SNAKEFILE


def is_job(workflow: Any) -> bool:
    return not workflow.is_main_process


def is_cluster_job(workflow: Any) -> bool:
    """Of gbirr's own workflow. A job of one that imports it may need any of its rules."""
    return is_job(workflow) and Path(workflow.main_snakefile).samefile(SNAKEFILE)


def given_config(workflow: Any, config: dict[str, Any]) -> tuple[list[Path], dict[str, Any]]:
    """What --configfile and --config gave. In `config` they are merged, and 011 has become 9.

    A module has only the `config` that it was given, whose key `configfile` may name a file.
    """
    if workflow.modifier.is_main_snakefile():
        return list(workflow.overwrite_configfiles), dict(workflow.config_settings.config)
    overrides = dict(config)
    return [Path(overrides.pop("configfile"))] if "configfile" in config else [], overrides


def is_dry_run(workflow: Any) -> bool:
    return bool(workflow.output_settings.dryrun)


def uses_conda(workflow: Any) -> bool:
    return any(each.name == "CONDA" for each in workflow.deployment_settings.deployment_method)


def is_forced(workflow: Any, proxy: Any) -> bool:
    """Of one of `rules`. Like the next three, it is not known until the Snakefile has been read."""
    return bool(workflow.dag_settings.forceall) or proxy.rule.name in workflow.dag_settings.forcerun


def targets(workflow: Any) -> set[str]:
    return set(workflow.dag_settings.targets)


def cores(workflow: Any) -> int:
    return workflow.resource_settings.cores or 1  # `workflow.cores` raises on a cluster


def retries(workflow: Any) -> int:
    return int(workflow.execution_settings.retries) if workflow.execution_settings else 0


def hide_config_from_jobs(workflow: Any) -> None:
    """Each cluster job would parse the file again, and fail if it is being edited."""
    workflow.config_settings.configfiles = []


def handle_sigterm_in_a_thread(workflow: Any) -> None:
    """Snakemake's handler takes a lock, and waits for ever if the code it interrupted holds it."""
    stop = workflow.scheduler.exit_gracefully
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop, daemon=True).start())
