"""report.html, and its plots as files beside it."""

import base64
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from sbo.campaign.result import CampaignResult
from sbo.report import opening
from sbo.report.blocks import Plot, Table, Tables
from sbo.report.sections import sections
from sbo.report.slider import LAYER_ID, build_slider
from sbo.report.summary import versions
from sbo.report.svg import render
from sbo.report.wording import counted

PLOTS = "plots"
MOST_WARNINGS = 50
# Escaping makes text up to five times longer, and the page must stay small.
MOST_PROJECT_LETTERS = 150_000


def write_report(result: CampaignResult, tables: Tables, folder: Path) -> None:
    """`tables` are those that are written as CSV files in the same folder."""
    parts, goals = sections(result, tables), opening.goals(tables["verdict"])
    plots = [block for part in parts for block in part.blocks if isinstance(block, Plot)]
    drawings = {plot.name: render(plot.draw, plot.size) for plot in plots}
    note = " (draft mesh)" if result.is_draft else ""
    slider = build_slider(result.design, note) if result.design else None
    beams = {f"beam_{number}": slider.svg(number) for number in slider.layers} if slider else {}
    (folder / PLOTS).mkdir(exist_ok=True)
    for name, svg in (drawings | beams).items():
        (folder / PLOTS / f"{name}.svg").write_text(svg, encoding="utf-8")
    project = result.project
    page = _templates().get_template("report.html")
    text = page.render(
        result=result,
        project=project,
        title=project.settings.title or project.name,
        goals=goals,
        verdict_line=opening.verdict_line(goals),
        headlines=list(opening.headlines(result)),
        verdict=Table("verdict", "Every stated limit, one by one", tables["verdict"]),
        costs=Table("costs", "The cost, stage by stage", tables["costs"], result.tuned is not None),
        warnings=result.warnings[:MOST_WARNINGS],
        sections=parts,
        images={name: base64.b64encode(svg.encode()).decode() for name, svg in drawings.items()},
        slider=slider,
        layer_id=LAYER_ID,
        table_names=list(tables),
        project_text=project.text[:MOST_PROJECT_LETTERS],
        versions=versions(),
    )
    # A file's name may hold bytes that are no UTF-8.
    (folder / "report.html").write_text(text, encoding="utf-8", errors="replace")


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("sbo.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["counted"] = counted
    return templates
