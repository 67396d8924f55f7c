"""The start and the end of a run of the workflow."""

import atexit
import signal
import sys
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gbirr.campaign.campaign import Campaign
from gbirr.campaign.lease import Lease
from gbirr.campaign.plan import current_plan, latest_plan, read_plan, receipt_of
from gbirr.campaign.stages import STAGES
from gbirr.cli.configs import default_config
from gbirr.cli.display import Display
from gbirr.cli.keys import FILE_KEY, from_word
from gbirr.cli.outlook import describe_outlook
from gbirr.cli.progress import Tracker
from gbirr.cli.summary import EARLY_TARGETS, describe_outputs, describe_progress, last_early_target
from gbirr.cli.terminal import TERMINAL
from gbirr.report.outputs import write_outputs
from gbirr.results.tables import Results
from gbirr.support.errors import InputError, SimulationError, plain_errors
from gbirr.support.files import require_writable

_STAGES_UP_TO = {"fit": ["guide"], "energies": ["guide", "energy"]}
RESUME = "Interrupted. Nothing finished is lost, and the same command resumes."


class Run:
    """Made once, by the Snakefile. `current` lets the command that started it look on.

    It is `explained` once the user has been told how it ended.
    """

    current: "Run | None" = None

    def __init__(self, files: Sequence[Path], overrides: dict[str, Any], *, dry: bool) -> None:
        """It only reads. All else waits for `start`, or for a rule."""
        Run.current = self
        self.opened = self.explained = self._interrupted = False
        self._display: Display | None = None
        self._dry, self._began_s = dry, time.time()
        with self._in_plain_words():
            if named := overrides.pop(FILE_KEY, None):
                files = [Path(from_word(named)), *files]
            whole = "material" in overrides and "families" in overrides
            paths = [*map(Path, files)] or ([] if whole else [default_config()])
            self.campaign = replace(Campaign.load(paths, overrides), access="dry")
            self.root = self.campaign.root
            self.plan_path = self._plan_path()
        self.opened = True

    def look_ahead(self, forced: Collection[str]) -> None:
        if self._dry:
            with self._in_plain_words():
                TERMINAL.say(describe_outlook(self.campaign, self.plan_path, forced))

    def _plan_path(self) -> Path:
        """A report shows failures, and a run tries them again."""
        if any(word.split("=")[0] == "--report" for word in sys.argv):
            return latest_plan(self.root)
        fingerprint = self.campaign.fingerprint
        lost = not all(each.verdicts_path.exists() for each in self.campaign.tables)
        path = current_plan(self.root, fingerprint, afresh=lost)
        # Jobs import what their plan names, and only the config may say what that is.
        if path.exists() and not self.campaign.has_the_calculator_of(read_plan(path)):
            return current_plan(self.root, fingerprint, afresh=True)
        return path

    def start(self, targets: set[str], cores: int, forced: Collection[str]) -> None:
        with self._in_plain_words():
            atexit.register(Lease(self.root, TERMINAL.say).close)
            TERMINAL.log_to(self.root / "logs" / "snakemake.log")
        signal.signal(signal.SIGINT, self._on_interrupt)
        self._early, later = last_early_target(targets), targets - EARLY_TARGETS.keys()
        kinds = [k for target in later for k in _STAGES_UP_TO.get(target, STAGES)]
        kinds = [] if self._early else [k for k in STAGES if k in kinds or not later]
        self._display = Display(
            self.plan_path, kinds, partial(Tracker, self.plan_path, cores, forced)
        )
        self._display.start()

    def conclude(self, *, complete: bool) -> None:
        """Say how the campaign stands. What a broken run finished still gets tables and figures."""
        self.stop_display()
        with self._in_plain_words():
            if self._interrupted:
                TERMINAL.say(RESUME)
            elif not complete:
                require_writable(self.root)
            elif self._early:
                notes = [] if self.plan_path.exists() else self.campaign.notes()
                TERMINAL.say("\n".join([*notes, EARLY_TARGETS[self._early].format(self.root)]))
            simulated = self.plan_path.exists() and not (complete and self._early)
            failed = simulated and self._summarise(rewrite=not complete)
            if self._interrupted:
                sys.exit(128 + signal.SIGINT)
            if not complete:
                self._explain_failure()
            if failed:
                raise SimulationError("some boundaries failed. The next run tries only those again")
        self.explained = True

    def stop_display(self) -> None:
        if self._display:
            self._display.stop()

    @contextmanager
    def _in_plain_words(self) -> Iterator[None]:
        try:
            with plain_errors(TERMINAL.say):
                yield
        except SystemExit:
            self.explained = True
            raise

    def _summarise(self, *, rewrite: bool) -> bool:
        """Returns whether a boundary has failed."""
        results, table = Results(self.root), self.root / "boundaries.csv"
        receipts = (receipt_of(self.plan_path, job) for job in results.plan.jobs)
        latest_s = max(p.stat().st_mtime for p in (self.plan_path, *receipts) if p.exists())
        if rewrite or not table.exists() or table.stat().st_mtime < latest_s:
            write_outputs(results)
        TERMINAL.say(f"\n{describe_progress(results)}\n{describe_outputs(self.root)}")
        return bool(results.boundaries["status"].str.startswith("failed").any())

    def _explain_failure(self) -> None:
        """A script's last line says why it gave up."""
        for log in sorted(self.root.glob("logs/*.log")):
            if log.stem != "snakemake" and log.stat().st_mtime > self._began_s - 1:
                text = log.read_text("utf-8", errors="replace")
                _, said, cause = f"\n{text}".rpartition("\ngbirr: ")
                if said:
                    mistake = log.stem in EARLY_TARGETS
                    raise (InputError if mistake else SimulationError)(cause.strip())
        where = f"{self.root / 'logs'}" + "/snakemake.log" * TERMINAL.is_own
        raise SimulationError(f"a job failed or was stopped; see {where}. The same command resumes")

    def _on_interrupt(self, *_: object) -> None:
        self._interrupted = True
        raise KeyboardInterrupt
