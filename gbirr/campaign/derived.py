"""The files that follow from the config and the records. Each is current, or gone."""

import shutil
from contextlib import suppress
from pathlib import Path

from gbirr.campaign.store import Store

TABLES = (
    "boundaries.csv", "mobilities.csv", "velocities.csv", "special_test.csv",
    "resolved_config.yaml",
)  # fmt: skip
SOLUTE_TABLES = ("sites.csv", "spectra.csv", "isotherms.csv")
_MODEL_FIGURES = Path("figures", "model")


def discard_report(root: Path) -> None:
    (root / "report.html").unlink(missing_ok=True)


def discard_derived(root: Path, *, keep_model: bool) -> None:
    """Before a new plan makes its own. A figure without a seal is the user's, and stays."""
    discard_report(root)
    shutil.rmtree(root / "sheets", ignore_errors=True)
    for name in (*TABLES, *SOLUTE_TABLES, "boundaries.html", *["model.json"] * (not keep_model)):
        (root / name).unlink(missing_ok=True)
    store, figures = Store(root), sorted(root.glob("figures/**/*"), reverse=True)
    for path in figures:
        if keep_model and path.is_relative_to(root / _MODEL_FIGURES):
            continue
        if path.is_dir():
            with suppress(OSError):  # unless it is empty, it stays
                path.rmdir()
        elif store.sealed_size(path) is not None or _is_site_map(root, path):
            path.unlink()


def _is_site_map(root: Path, path: Path) -> bool:
    """There may be thousands, so they have no seals. Each is named after its boundary."""
    return path.match("figures/solutes/*/*.png") and (root / "boundaries" / path.stem).is_dir()
