"""Putting the report together, within a budget of bytes."""

import base64
import datetime
import io
import json
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from tqdm import tqdm

from gbirr import __version__
from gbirr.campaign.structures import STRUCTURE
from gbirr.materials.material import Material
from gbirr.report.chapter import Plot, Section, chapters_of, columns_of, with_sheets
from gbirr.report.page.methods import methods_of
from gbirr.report.page.sheet_data import packed, packed_sheet
from gbirr.report.style import drawing, marked_rows
from gbirr.report.trends import trend_of
from gbirr.results.attention import concerns_of
from gbirr.results.tables import Results
from gbirr.support.files import write_text

_BUDGET_BYTES = 18_000_000
_EMBEDDED_STRUCTURES_BYTES = 20_000_000  # before they are packed, to about half
_FIGURE_DPI = 150


def write_report(results: Results) -> Path:
    plan, boundaries, matters = results.plan, results.boundaries, concerns_of(results)
    figures, sections = [_figure(trend_of(results, each)) for each in plan.families], []
    for_pictures = _BUDGET_BYTES // 4
    for chapter in chapters_of(results):
        own = [*map(_figure, chapter.plots())]
        if section := chapter.section():
            pictures, for_pictures = _pictures(section, results.root, for_pictures)
            sections.append(section._asdict() | {"figures": own, "pictures": pictures})
        else:
            figures += own
    drawn = [*figures, *(figure for each in sections for figure in each["figures"])]
    content = {
        **_table(results),
        "matters": [matter.rows for matter in matters],
        "points": [figure.pop("points") for figure in drawn],
    }
    room = _BUDGET_BYTES - len(json.dumps(content))
    room -= sum(len(each["png"]) for each in drawn) + _BUDGET_BYTES // 4 - max(0, for_pictures)
    content["structures"] = _structures(results, room // 2)
    content["sheets"] = _sheets(results, room - sum(map(len, content["structures"].values())))
    templates = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    page = templates.get_template("page.html").render(
        name=plan.config["name"],
        material=Material.from_dict(plan.material),
        count=len(boundaries),
        done=int(boundaries["status"].eq("done").sum()),
        cpu_h=sum(results.cpu_s_of_done.values()) / 3600,
        version=__version__,
        today=datetime.date.today().isoformat(),
        families=[family["name"] for family in plan.families],
        matters=matters,
        figures=figures,
        sections=sections,
        methods=methods_of(results),
        explained=[c for c in content["columns"] if c.meaning and boundaries[c.key].notna().any()],
        content=content,
    )
    write_text(results.root / "report.html", page)
    return results.root / "report.html"


def _table(results: Results) -> dict[str, Any]:
    table = results.boundaries.replace({"": None, "not run": None})
    shown, on_sheet = columns_of(results)
    columns = [*shown, *on_sheet]
    cells = pd.DataFrame(
        {
            key: table[key] if decimals is None else table[key].astype(float).round(decimals)
            for key, _, decimals, _ in columns
        }
    )
    rows = json.loads(cells.to_json(orient="values"))
    return {"columns": columns, "shown": len(shown), "rows": rows}


def _figure(plot: Plot) -> dict[str, Any]:
    with drawing([], plot.size_in) as figure:
        plot.draw(figure)
        figure.savefig(image := io.BytesIO(), format="png", dpi=_FIGURE_DPI)
        points = [(round(x, 4), round(y, 4), row) for x, y, row in marked_rows(figure)]
    png = base64.b64encode(image.getvalue()).decode()
    return {"title": plot.title, "png": png, "size_in": plot.size_in, "points": points}


def _pictures(section: Section, root: Path, room: int) -> tuple[list[dict[str, Any]], int]:
    """Those beyond the room, in bytes, are only linked to. Also returns what is left of it."""
    pictures = []
    for title, path in section.pictures:
        room -= len(png := base64.b64encode(path.read_bytes()).decode())
        link = path.relative_to(root).as_posix()
        pictures.append({"title": title, "link": link, "png": png if room > 0 else None})
    return pictures, room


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
    rows, sheets = with_sheets(results), {}
    for done, row in enumerate(tqdm(rows, desc="report", disable=None, delay=2)):
        sheets[row["id"]] = packed_sheet(results, row, room // (len(rows) - done))
        room -= len(sheets[row["id"]]) + len(row["id"]) + 6
    return sheets
