"""How a campaign stands against its config, which may have been edited since it ran."""

import json
from collections.abc import Iterator
from contextlib import chdir, closing, suppress
from pathlib import Path

from gbirr.campaign.campaign import Campaign
from gbirr.campaign.lease import Lease, live_run
from gbirr.campaign.migrate import is_earlier, migrate
from gbirr.campaign.plan import Plan, current_plan, latest_plan, read_plan
from gbirr.campaign.planning import make_plan, write_plan
from gbirr.cli.configs import DEFAULT_CONFIGS
from gbirr.cli.summary import describe_outputs, describe_progress
from gbirr.report.outputs import write_outputs
from gbirr.results.selection import write_selection
from gbirr.results.tables import Results
from gbirr.support.errors import InputError


def describe_status(root: Path, configfile: Path | None, *, write: bool) -> Iterator[str]:
    plan, live = read_plan(latest_plan(root)), live_run(root)
    if write and not live and is_earlier(root):
        with closing(Lease(root, print)):
            migrate(root)
    try:
        edited = plan.fingerprint and _edited_plan(root, plan, configfile, adopt=write and not live)
    except (InputError, OSError) as error:
        edited = None
        yield f"These are the last run's counts; the config could not be checked: {error}"
    if edited and live:
        yield "The config or its files have changed since the live run began; these are its counts."
    elif edited:
        stale = "" if write else " The tables and figures are still the last run's."
        yield f"The config or its files have changed; these counts are for it as it is now.{stale}"
    results = Results(root, None if live else edited or None)
    if write:
        from gbirr.report.chapter import chapters_of  # slow to import

        write_outputs(results)
        for chapter in chapters_of(results):
            chapter.finish()
    yield describe_progress(results)
    yield f"A run is live: {live}." if live else "No run is live."
    if write:
        yield describe_outputs(root)


def _edited_plan(root: Path, plan: Plan, configfile: Path | None, *, adopt: bool) -> Plan | None:
    """What the config asks for now, if that is other than what the plan holds."""
    configfile, root = configfile and configfile.absolute(), root.absolute()
    with chdir(root.parents[1] if len(root.parents) > 1 else root):
        campaign = _campaign(plan, configfile)
        if campaign is None or campaign.root.resolve() != root.resolve():
            return None
        if campaign.fingerprint == plan.fingerprint:
            return None
        edited, _ = make_plan(campaign)
        changed = _work(edited) != _work(plan)
        if changed and adopt:
            with closing(Lease(campaign.root, print)):
                campaign.prepare()
                adopted = write_plan(campaign, current_plan(campaign.root, campaign.fingerprint))
                write_selection(adopted, campaign.root)
        return edited if changed else None


def _campaign(plan: Plan, configfile: Path | None) -> Campaign | None:
    """With the files and the overrides of the last run, unless another file is named."""
    names, overrides = json.loads(plan.request)
    paths = [Path(name) for name in names]
    with suppress(OSError):
        if paths[-1].samefile(configfile or paths[-1]) if paths else overrides and not configfile:
            return Campaign.load(paths, overrides)
    found = configfile or next(filter(Path.is_file, DEFAULT_CONFIGS), None)
    return Campaign.load([found]) if found else None


def _work(plan: Plan) -> list[tuple[str, list[str]]]:
    return [(row["family"], row["tasks"]) for row in plan.rows]
