"""Putting the report together, within a budget of bytes."""

import base64
import datetime
import io
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure
from tqdm import tqdm

from gbirr import __version__
from gbirr.campaign.structures import STRUCTURE
from gbirr.model.model import Model
from gbirr.report import trends
from gbirr.report.model_figures import MODEL_FIGURES
from gbirr.report.page.columns import ON_SHEET, SHOWN, Column
from gbirr.report.page.methods import methods_of
from gbirr.report.page.sheet_data import packed, packed_sheet
from gbirr.report.page.solutes import site_maps, solute_table
from gbirr.report.solute_figures import plots_of
from gbirr.report.style import drawing, marked_rows
from gbirr.results.attention import concerns_of
from gbirr.results.model import current_model
from gbirr.results.solutes import Solutes
from gbirr.results.tables import Results
from gbirr.support.files import write_text

_BUDGET_BYTES = 18_000_000
_EMBEDDED_STRUCTURES_BYTES = 20_000_000  # before they are packed, to about half
_FIGURE_DPI = 150


def write_report(results: Results) -> Path:
    plan, boundaries, matters = results.plan, results.boundaries, concerns_of(results)
    figures = [each for family in plan.families for each in _figures(results, family)]
    if model := current_model(results):
        figures += [_model_figure(model, name) for name in MODEL_FIGURES]
    solutes = Solutes(results) if plan.config.get("solutes") else None
    of_solutes = [_figure(*plot[1:]) for plot in plots_of(solutes)] if solutes else []
    maps = site_maps(solutes, _BUDGET_BYTES // 4) if solutes else []
    content = {
        **_table(results),
        "matters": [matter.rows for matter in matters],
        "points": [figure.pop("points") for figure in figures + of_solutes],
    }
    room = _BUDGET_BYTES - len(json.dumps(content))
    room -= sum(len(each["png"] or "") for each in (*figures, *of_solutes, *maps))
    content["structures"] = _structures(results, room // 2)
    content["sheets"] = _sheets(results, room - sum(map(len, content["structures"].values())))
    templates = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    page = templates.get_template("page.html").render(
        name=plan.config["name"],
        material=plan.material,
        count=len(boundaries),
        done=int(boundaries["status"].eq("done").sum()),
        cpu_h=sum(results.cpu_s_of_done.values()) / 3600,
        version=__version__,
        today=datetime.date.today().isoformat(),
        families=[family["name"] for family in plan.families],
        matters=matters,
        figures=figures,
        solutes=solutes and {"table": solute_table(solutes), "figures": of_solutes, "maps": maps},
        methods=methods_of(results),
        explained=[c for c in content["columns"] if c.meaning and boundaries[c.key].notna().any()],
        content=content,
    )
    write_text(results.root / "report.html", page)
    return results.root / "report.html"


def _table(results: Results) -> dict[str, Any]:
    table = results.boundaries.replace({"": None, "not run": None})
    theirs = [Column(heading, heading, None, "") for heading in results.user_columns]
    shown = [column for column in (*SHOWN, *theirs) if table[column.key].notna().any()]
    columns = [*shown, *ON_SHEET]
    cells = pd.DataFrame(
        {
            key: table[key] if decimals is None else table[key].astype(float).round(decimals)
            for key, _, decimals, _ in columns
        }
    )
    rows = json.loads(cells.to_json(orient="values"))
    return {"columns": columns, "shown": len(shown), "rows": rows}


def _figures(results: Results, family: dict[str, Any]) -> list[dict[str, Any]]:
    kinds = [(trends.draw_trend, trends.trend_size_in(results, family))]
    kinds += [(trends.draw_arrhenius, trends.ARRHENIUS_SIZE_IN)] * trends.has_arrhenius(
        results.plan
    )
    return [
        _figure(
            f"Trends of {family['name']}", partial(draw, results=results, family=family), size_in
        )
        for draw, size_in in kinds
    ]


def _model_figure(model: Model, name: str) -> dict[str, Any]:
    draw, size_in = MODEL_FIGURES[name]
    title = f"Trends of the model: {name.replace('_', ' ')}"
    return _figure(title, lambda figure: draw(figure, model), size_in)


def _figure(
    title: str, draw: Callable[[Figure], None], size_in: tuple[float, float]
) -> dict[str, Any]:
    with drawing([], size_in) as figure:
        draw(figure)
        png = _png(figure)
        points = [(round(x, 4), round(y, 4), row) for x, y, row in marked_rows(figure)]
    return {"title": title, "png": png, "size_in": size_in, "points": points}


def _png(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_FIGURE_DPI)
    return base64.b64encode(image.getvalue()).decode()


def _structures(results: Results, room: int) -> dict[str, str]:
    """Every best structure's file if all fit, and else none: the page then links to them."""
    found = results.boundaries.dropna(subset="energy_mJ_m2")
    paths = {row.id: results.root / row.folder / STRUCTURE for row in found.itertuples()}
    paths = {name: path for name, path in paths.items() if path.exists()}
    if sum(path.stat().st_size for path in paths.values()) > _EMBEDDED_STRUCTURES_BYTES:
        return {}
    files = {name: packed(path.read_bytes()) for name, path in paths.items()}
    return files if sum(map(len, files.values())) <= room else {}


def _sheets(results: Results, room: int) -> dict[str, str]:
    found = results.boundaries.dropna(subset="energy_mJ_m2")
    # Of rows that share a boundary, one with a mobility has the fuller sheet.
    found = found.sort_values("mobility_m_s_GPa").drop_duplicates("id")
    runs = results.velocities.drop_duplicates("folder").groupby("id")
    sheets = {}
    for done, row in enumerate(
        tqdm(found.to_dict("records"), desc="report", disable=None, delay=2)
    ):
        own = runs.get_group(row["id"]) if row["id"] in runs.groups else results.velocities[:0]
        sheets[row["id"]] = packed_sheet(results, row, own, room // (len(found) - done))
        room -= len(sheets[row["id"]]) + len(row["id"]) + 6
    return sheets
