"""The tables and figures that follow from the config and the records. Each is current, or gone."""

import shutil
from contextlib import suppress
from pathlib import Path

TABLES = ("boundaries.csv", "special_test.csv", "resolved_config.yaml")
_LIST = ".derived"


def note_derived(root: Path, *paths: Path) -> None:
    """Any other file is the user's, and stays."""
    with (root / _LIST).open("a", encoding="utf-8") as file:
        file.write("".join(f"{path.relative_to(root).as_posix()}\n" for path in paths))


def discard_report(root: Path) -> None:
    (root / "report.html").unlink(missing_ok=True)


def discard_derived(root: Path) -> None:
    """Before a new plan makes its own."""
    discard_report(root)
    shutil.rmtree(root / "sheets", ignore_errors=True)
    note_derived(root, root / "boundaries.html")
    for name in (root / _LIST).read_text("utf-8").splitlines():
        if (root / name).resolve().is_relative_to(root.resolve()):
            (root / name).unlink(missing_ok=True)
    (root / _LIST).unlink()
    for folder in sorted(root.glob("figures/**/"), reverse=True):
        with suppress(OSError):  # unless it is empty, it stays
            folder.rmdir()
