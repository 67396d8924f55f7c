"""Commands for a campaign."""

import shutil
import sys
from pathlib import Path
from typing import Any

import click

from gbirr.cli import options
from gbirr.cli.help import command
from gbirr.cli.launching import WORKFLOW, run_workflow
from gbirr.support.errors import InputError

_cores = click.option("-c", "--cores", help="How many processor cores to use.  [default: all]")
_verbose = click.option(
    "--show-snakemake", is_flag=True, help="Show Snakemake's own output, and not gbirr's progress."
)
_PASS_ON = {"ignore_unknown_options": True}
_MOST_SHEETS = 300


@command("my_campaign")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Start a folder for a new campaign.

    FOLDER gets the demo's config, the example configs, a profile for SLURM, and the model of
    aluminium for `gbirr predict`.
    """
    sources = [path for path in (WORKFLOW / "config").rglob("*.*") if path.suffix != ".pyc"]
    sources.append(WORKFLOW / "profiles" / "slurm" / "config.yaml")
    group: Any = click.get_current_context().find_root().command
    starters = (name for each in group.commands.values() for name in each.starter_files)
    sources += [WORKFLOW / name for name in starters if not (folder / name).parent.exists()]
    targets = [folder / source.relative_to(WORKFLOW) for source in sources]
    for target in (folder / "config.yaml", *targets):
        if target.exists():
            raise InputError(
                f"{target} exists already, and is left as it is; choose another folder"
            )
    for source, target in zip(sources, targets, strict=True):
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    click.echo(
        f"Edit {folder / 'config' / 'config.yaml'}, then in {folder} run: gbirr run --cores 2"
    )


@command("--cores 2", "selection --configfile my.yaml", context_settings=_PASS_ON)
@options.configfile
@_cores
@_verbose
@click.option(
    "--redo-outdated",
    is_flag=True,
    expose_value=False,
    help="Redo the results of a method that had a fault. Every run does.",
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def run(
    configfile: Path | None,
    cores: str | None,
    show_snakemake: bool,
    arguments: tuple[str, ...],
) -> None:
    """Run a campaign, or resume it.

    Only what is not done yet is simulated. To stop early, name one of these steps: bulk,
    characters, pre_evaluate, select, selection (the picks, with their plots and cost), fit (the
    guide) or energies.

    Other ARGUMENTS go to Snakemake, such as --profile profiles/slurm.
    """
    sys.exit(run_workflow(configfile, cores, arguments, verbose=show_snakemake))


@command("--configfile my.yaml", context_settings=_PASS_ON)
@options.configfile
@_cores
@_verbose
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def report(
    configfile: Path | None, cores: str | None, show_snakemake: bool, arguments: tuple[str, ...]
) -> None:
    """Finish a campaign, and write its HTML report.

    If the config names an ASE calculator, this command simulates nothing, and reports what is done.
    """
    from gbirr.cli.configs import calculator_results_of
    from gbirr.cli.workflow_hooks import Run
    from gbirr.report.page.assembly import write_report
    from gbirr.report.sheets import write_sheets
    from gbirr.results.tables import Results

    status, root = 0, calculator_results_of(configfile)
    if root is None:
        status, run = (
            run_workflow(configfile, cores, arguments, verbose=show_snakemake),
            Run.current,
        )
        # Status 1 may mean no more than that some boundaries failed, and those are reported too.
        if status in (0, 1) and run and run.opened and run.plan_path.exists():
            root = run.root
    else:
        from gbirr.cli.status import describe_status

        click.echo("\n".join(describe_status(root, configfile, write=True)))
    if root:
        results = Results(root)
        click.echo(f"Report: {write_report(results)}")
        if len(results.boundaries) <= _MOST_SHEETS:
            write_sheets(results)
        else:
            click.echo(
                "It has a sheet for each boundary; `gbirr run sheets` draws them as PNG files."
            )
    sys.exit(status)


@command("", "results/demo --write")
@click.argument("folder", type=Path, required=False)
@options.configfile
@click.option(
    "--write", is_flag=True, help="Also write the tables and figures of what is done so far."
)
def status(folder: Path | None, configfile: Path | None, write: bool) -> None:
    """Show how far a campaign has got.

    It counts the boundaries that are done, pending and failed, and says whether a run is live.
    FOLDER is the campaign's results/NAME. By default it is that of the config.
    """
    from gbirr.cli.configs import default_config, results_of
    from gbirr.cli.status import describe_status

    configfile = configfile or (None if folder else default_config())
    for line in describe_status(folder or results_of(configfile), configfile, write=write):
        click.echo(line)


COMMANDS = (init, run, status, report)
