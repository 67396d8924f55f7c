"""Running the workflow in this process, so that a signal to gbirr reaches Snakemake."""

import runpy
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from gbirr import SNAKEFILE
from gbirr.cli.keys import FILE_KEY, to_word
from gbirr.cli.terminal import TERMINAL
from gbirr.support.files import require_writable

WORKFLOW = Path(SNAKEFILE).parent
_NOTHING_TO_DO = "Nothing to be done"
_INTERRUPTED = 130


def run_workflow(
    configfile: Path | None,
    cores: str | None,
    arguments: Sequence[str],
    *,
    verbose: bool,
) -> int:
    """Returns the exit status."""
    from gbirr.cli.summary import EARLY_TARGETS, describe_idle, last_early_target
    from gbirr.cli.workflow_hooks import RESUME, Run

    require_writable(Path(".snakemake") if Path(".snakemake").exists() else Path())
    sys.argv = ["snakemake", *_words(configfile, cores, arguments)]
    status, verbose = 0, verbose or "--verbose" in arguments
    try:
        with nullcontext() if verbose else TERMINAL.kept():
            try:
                runpy.run_module("snakemake", run_name="__main__")
            finally:
                if Run.current:
                    Run.current.stop_display()
    except SystemExit as ended:
        status = int(ended.code or 0)
    except KeyboardInterrupt:
        TERMINAL.say(RESUME)
        return _INTERRUPTED
    run, logged = Run.current, TERMINAL.logged()
    if run and run.explained:
        return status
    if run and not status and _NOTHING_TO_DO in logged:
        last = last_early_target(EARLY_TARGETS.keys() & set(arguments))
        TERMINAL.say(f"{_NOTHING_TO_DO}.\n{describe_idle(run.root, last)}")
    else:
        if status and run and run.opened:
            require_writable(run.root)
        print(logged, end="", file=sys.stderr)
    return status


def _words(configfile: Path | None, cores: str | None, arguments: Sequence[str]) -> list[str]:
    words = list(arguments)
    if configfile:
        # A second --config would replace the user's own.
        words += ["--config"] * ("--config" not in words)
        words.insert(words.index("--config") + 1, f"{FILE_KEY}={to_word(str(configfile))}")
    if cores or not any(word.startswith("--profile") for word in words):
        words += ["--cores", cores or "all"]
    snakefile, profile = WORKFLOW / "Snakefile", WORKFLOW / "profiles" / "default"
    return ["--snakefile", str(snakefile), "--workflow-profile", str(profile), *words]
