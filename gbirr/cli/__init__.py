"""The `gbirr` command. Each command imports what it needs, which keeps `--help` quick."""

import io
import os
import sys
from itertools import chain

import click

from gbirr import __version__
from gbirr.cli import campaign, geometry, rotations, structures
from gbirr.properties import offered
from gbirr.support.errors import InputError, plain_errors
from gbirr.support.start_up import spare_the_collector

_OWN = (module.COMMANDS for module in (geometry, rotations, structures, campaign))
_COMMANDS = {each.name: each for each in chain(*_OWN, *offered("commands", "COMMANDS"))}


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gbirr")
@click.pass_context
def gbirr(context: click.Context) -> None:
    """Find the energies, structures and other properties of grain boundaries.

    For one boundary, start with `gbirr relax --help`. For many, `gbirr init FOLDER` writes a config
    to edit, and `gbirr run` simulates it.
    """
    if _COMMANDS[context.invoked_subcommand].needs_unix:
        try:
            import fcntl  # noqa: F401
        except ImportError:
            raise InputError(
                f"`gbirr {context.invoked_subcommand}` needs Linux or macOS; on Windows, "
                "install gbirr inside WSL"
            ) from None


for _command in _COMMANDS.values():
    gbirr.add_command(_command)


def main() -> None:
    spare_the_collector()
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Σ and Å must print, and name files, under any locale.
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        os.environ["PYTHONUTF8"] = "1"
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    os.environ.setdefault("PYTHONUTF8", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with plain_errors():
        gbirr(prog_name="gbirr")
