"""Tables and the model, each with its figures."""

from gbirr.campaign.store import Store
from gbirr.results.solutes import Solutes
from gbirr.results.tables import Results


def write_outputs(results: Results) -> None:
    from gbirr.report.trends import draw_trends
    from gbirr.results.model import discard_contradicted_model  # slow to import

    results.write_tables()
    draw_trends(results)
    discard_contradicted_model(results)
    if results.plan.config.get("solutes"):
        write_solutes(results)


def write_solutes(results: Results) -> None:
    from gbirr.report.solute_figures import draw_solutes  # slow to import

    solutes = Solutes(results)
    solutes.write_tables()
    draw_solutes(solutes)


def write_model(results: Results) -> None:
    """With its figures."""
    from gbirr.report.model_figures import draw_model  # slow to import
    from gbirr.results.model import FIGURES, stored_model

    model, plots = stored_model(results), results.plan.config["plots"]
    Store(results.root).seal(*draw_model(model, results.root / FIGURES, **plots))
