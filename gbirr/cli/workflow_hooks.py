"""The start and the end of a run of the workflow."""

import atexit
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from gbirr.campaign.campaign import Campaign
from gbirr.campaign.lease import Lease, live_run
from gbirr.campaign.plan import current_plan, latest_plan, read_plan
from gbirr.campaign.repair import discard_damaged_outputs, repair_results
from gbirr.campaign.stages import STAGES
from gbirr.cli.configs import default_config
from gbirr.cli.display import Display
from gbirr.cli.keys import FILE_KEY, from_word
from gbirr.cli.summary import EARLY_TARGETS, describe_outputs, describe_progress, last_early_target
from gbirr.cli.terminal import TERMINAL
from gbirr.report.outputs import write_outputs
from gbirr.results.tables import Results
from gbirr.support.errors import InputError, SimulationError, plain_errors
from gbirr.support.files import ending, require_writable

_STAGES_UP_TO = {"fit": ["guide"], "energies": ["guide", "energy"]}
RESUME = "Interrupted. Nothing finished is lost, and the same command resumes."


class Run:
    """Made once, by the Snakefile. `current` lets the command that started it look on.

    It is `explained` once the user has been told how it ended.
    """

    current: "Run | None" = None

    def __init__(self, files: Sequence[Path], overrides: dict[str, Any]) -> None:
        Run.current = self
        self.opened = self.explained = self._interrupted = self._replan = False
        self._display: Display | None = None
        self._lease: Lease | None = None
        self._unrepaired: list[str] = []
        self._began_s = time.time()
        with self._in_plain_words():
            if named := overrides.pop(FILE_KEY, None):
                files = [Path(from_word(named)), *files]
            campaign = Campaign.load([*map(Path, files)] or [default_config()], overrides)
            self.campaign = replace(campaign, may_import=not _is_reporting())
            self.root = self.campaign.root
            # A dry run of a live campaign is allowed, and leaves it as it is.
            looking = live_run(self.root)
            if self.root.exists() and not looking:
                self._claim()
                self._tell(discard_damaged_outputs(self.root))
            for note in self.campaign.prepare():
                TERMINAL.say(note)
            if not looking:
                self._claim()
            if self._lease and list(self.root.glob("plans/*/plan.json")):
                self._repair()
            TERMINAL.log_to(self.root / "logs" / "snakemake.log")
        self.opened = True

    @cached_property
    def plan_path(self) -> Path:
        """Settled before any job changes the store. A report shows failures; a run retries them."""
        with self._in_plain_words():
            if _is_reporting():
                return latest_plan(self.root)
            lost = not all(each.verdicts_path.exists() for each in self.campaign.tables)
            path = current_plan(self.root, self.campaign.fingerprint, afresh=self._replan or lost)
            # Jobs import what their plan names, and only the config may say what that is.
            if path.exists() and not self.campaign.has_the_calculator_of(read_plan(path)):
                return current_plan(self.root, self.campaign.fingerprint, afresh=True)
            return path

    def start(self, targets: set[str], cores: int) -> None:
        with self._in_plain_words():
            self._claim()
        signal.signal(signal.SIGINT, self._on_interrupt)
        self._early, later = last_early_target(targets), targets - EARLY_TARGETS.keys()
        kinds = [k for target in later for k in _STAGES_UP_TO.get(target, STAGES)]
        kinds = [] if self._early else [k for k in STAGES if k in kinds or not later]
        self._display = Display(self.plan_path, kinds, cores, TERMINAL.stream, live=TERMINAL.is_own)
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
                TERMINAL.say(EARLY_TARGETS[self._early].format(self.root))
            simulated = self.plan_path.exists() and not (complete and self._early)
            failed = simulated and self._summarise(rewrite=not complete)
            if self._interrupted:
                sys.exit(128 + signal.SIGINT)
            if not complete:
                self._explain_failure()
            if self._unrepaired:
                raise SimulationError(f"{len(self._unrepaired)} damaged file(s) remain; see above")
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
        results, table = Results.read(self.root), self.root / "boundaries.csv"
        last_receipt_s = self.plan_path.parent.stat().st_mtime
        if rewrite or not table.exists() or table.stat().st_mtime < last_receipt_s:
            write_outputs(results)
        TERMINAL.say(f"\n{describe_progress(results)}\n{describe_outputs(self.root)}")
        return bool(results.boundaries["status"].str.startswith("failed").any())

    def _explain_failure(self) -> None:
        """A script's last line says why it gave up."""
        for log in sorted(self.root.glob("logs/*.log")):
            text = ending(log, 4000).decode(errors="replace")
            if log.stem != "snakemake" and log.stat().st_mtime > self._began_s - 1:
                _, said, cause = f"\n{text}".rpartition("\ngbirr: ")
                if said:
                    mistake = log.stem in EARLY_TARGETS
                    raise (InputError if mistake else SimulationError)(cause.strip())
        where = f"{self.root / 'logs'}" + "/snakemake.log" * TERMINAL.is_own
        raise SimulationError(f"a job failed or was stopped; see {where}. The same command resumes")

    def _claim(self) -> None:
        if self._lease is None:
            self._lease = Lease(self.root, TERMINAL.say)
            atexit.register(self._lease.release)

    def _repair(self) -> None:
        repaired, self._unrepaired = repair_results(self.root, read_plan(latest_plan(self.root)))
        for message in repaired:
            TERMINAL.say(message)
        self._tell(self._unrepaired)

    def _tell(self, damage: list[str]) -> None:
        """A new plan makes all outputs again, and lets the run end with a verdict."""
        for message in damage:
            TERMINAL.say(message)
        self._replan |= bool(damage)

    def _on_interrupt(self, *_: object) -> None:
        self._interrupted = True
        raise KeyboardInterrupt


def _is_reporting() -> bool:
    return any(word.split("=")[0] == "--report" for word in sys.argv)
