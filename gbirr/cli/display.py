"""What the terminal shows while a campaign runs."""

import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from gbirr.campaign.plan import root_of
from gbirr.campaign.stages import STAGES
from gbirr.cli.progress import Tracker
from gbirr.cli.summary import describe_selection
from gbirr.cli.terminal import TERMINAL

_LOOK_EVERY_S = 0.3


class Display(threading.Thread):
    """A line for each result. On a terminal, bars for these `kinds` of task stand below them."""

    def __init__(self, plan_path: Path, kinds: list[str], track: Callable[..., Tracker]) -> None:
        super().__init__(daemon=True)
        self._plan_path, self._kinds, self._track = plan_path, kinds, track
        self._stream = TERMINAL.stream
        self._is_new, self._ended = not plan_path.exists(), threading.Event()
        self._tracker = None if self._is_new else track()
        console = Console(
            file=self._stream, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._live = TERMINAL.is_own and console.is_interactive
        columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn())
        self._bars = Progress(
            *columns, TextColumn("{task.fields[left]}"), console=console, transient=True,
            refresh_per_second=2, redirect_stdout=False, redirect_stderr=False,
        )  # fmt: skip

    def run(self) -> None:
        with self._bars if self._live else nullcontext():
            selecting = self._bars.add_task("selecting", total=None, left="")
            while self._tracker is None:
                ended = self._ended.wait(_LOOK_EVERY_S)
                if self._plan_path.exists():
                    self._tracker = self._track(from_the_start=True)
                elif ended:
                    return
            self._bars.remove_task(selecting)
            if self._is_new:
                self._print(describe_selection(self._tracker.plan, root_of(self._plan_path)))
            self._follow(self._tracker)

    def stop(self) -> None:
        self._ended.set()
        self.join()

    def _follow(self, tracker: Tracker) -> None:
        kinds = [kind for kind in self._kinds if kind in tracker.total]
        bars = {
            k: self._bars.add_task(STAGES[k].title, total=tracker.total[k], left="") for k in kinds
        }
        ended = False
        while True:
            began_s, news = time.monotonic(), list(tracker.news())
            # A large campaign on a slow file system is looked at less often.
            pause_s = max(_LOOK_EVERY_S, 20 * (time.monotonic() - began_s))
            left = _time_left(tracker.seconds_left(kinds))
            for line in news:
                self._print(line if self._live or not left else f"{line} ({left})")
            busy = next((kind for kind in kinds if tracker.over[kind] < tracker.total[kind]), None)
            for kind, bar in bars.items():
                self._bars.update(bar, completed=tracker.over[kind], left=left * (kind == busy))
            if ended:
                return
            ended = self._ended.wait(pause_s)

    def _print(self, text: str) -> None:
        if self._live:
            self._bars.console.print(text)
        else:
            print(text, file=self._stream, flush=True)


def _time_left(seconds: float) -> str:
    if seconds <= 0:
        return ""
    if seconds < 90:
        return f"about {max(5, 5 * round(seconds / 5))} s left"
    return (
        f"about {seconds / 60:.0f} min left"
        if seconds < 5400
        else f"about {seconds / 3600:.1f} h left"
    )
