"""Finding a campaign's config, and its results."""

from contextlib import suppress
from pathlib import Path

from gbirr.campaign.campaign import results_folder
from gbirr.inputs.config import read_config
from gbirr.support.errors import InputError

DEFAULT_CONFIGS = (Path("config.yaml"), Path("config/config.yaml"))


def default_config() -> Path:
    for path in DEFAULT_CONFIGS:
        if path.is_file():
            return path
    raise InputError(
        "there is no config.yaml here; name one with --configfile, or run `gbirr init .`"
    )


def results_of(configfile: Path | None) -> Path:
    return results_folder(read_config([configfile or default_config()]))


def calculator_results_of(configfile: Path | None) -> Path | None:
    """None unless the config names a calculator."""
    with suppress(InputError, OSError):
        config = read_config([configfile or default_config()])
        return results_folder(config) if config.material.calculator else None
    return None
