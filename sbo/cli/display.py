"""What `sbo run` prints: progress on standard error, and tables on standard output."""

from pathlib import Path

import pandas as pd
import typer

from sbo.arrays.scan_match import ScanMatch
from sbo.campaign.ledger import Progress
from sbo.campaign.result import CampaignResult
from sbo.report import accuracy
from sbo.report.board import board_sentences
from sbo.report.prediction import prediction_sentences
from sbo.report.wording import duration, scan_match_sentence, yield_sentence

MOST_ROWS = 24
BEAM_HEADINGS = {
    "beam": "beam",
    "theta_deg": "θ (°)",
    "phi_deg": "φ (°)",
    "sll_db": "side lobes (dB)",
    "conventional_sll_db": "uniform (dB)",
    "gain_dbi": "gain (dBi)",
    "reflected_db": "reflected (dB)",
    "predicted": "predicted",
}
GOAL_HEADINGS = {"goal": "goal", "label": "figure"} | {
    name: name for name in ("min", "max", "push", "value", "met")
}
COST_HEADINGS = {
    "stage": "stage",
    "fine_runs": "fine runs",
    "coarse_runs": "coarse runs",
    "cached": "cached",
    "solver_seconds": "solver (s)",
    "wall_seconds": "elapsed (s)",
}


def show_progress(news: Progress) -> None:
    counts = [f"{news.runs} run, {news.cache_hits} cached"] if news.runs + news.cache_hits else []
    seconds = news.seconds_left or 0
    left = [f"about {duration(seconds)} left"] if seconds > 1 else []
    state = f"  ({', '.join(counts + left)})" if counts + left else ""
    stage = f"[{news.stage}] " if news.stage else ""
    typer.echo(f"{stage}{news.text}{state}", err=True)


def show_plan(planned: pd.DataFrame) -> None:
    if planned.empty:
        typer.echo("This project needs no simulation.")
        return
    headings = {name: name for name in ("stage", "model", "runs", "cells")}
    show_table(planned, headings | {"seconds_each": "each (s)", "wall_seconds": "elapsed (s)"})
    show_total(planned)


def show_total(planned: pd.DataFrame) -> None:
    total = planned.wall_seconds.sum()
    time = f", roughly {duration(total)}" if total else ""
    typer.echo(f"About {planned.runs.sum()} runs{time}, from an empty cache.")


def show_result(result: CampaignResult, out: Path) -> None:
    if result.tuned and result.final_element:
        first, final = result.tuned, result.final_element.element
        typer.echo(
            f"\nElement: |S11| {first.s11_db:.1f} dB after {first.fine_runs} fine and "
            f"{first.coarse_runs} coarse runs."
        )
        if isinstance(result.centring, ScanMatch):
            typer.echo(scan_match_sentence(result.centring))
        elif centring := result.centring:
            left = f"{centring.remaining_shift_hz / 1e6:+.0f} MHz after the retune"
            outcome = "left as it is" if centring.after is centring.before else f"and {left}"
            typer.echo(f"Active match: Δf {centring.shift_hz / 1e6:+.0f} MHz, {outcome}.")
        sizes = (f"{name} {final.quantity(name).text(v)}" for name, v in final.dimensions.items())
        alone = ", without the board" if result.board and result.board.tuned else ""
        typer.echo(f"Final dimensions{alone}: {', '.join(sizes)}")
        if first.has_goals:
            show_table(result.tables["goals"], GOAL_HEADINGS)
        if first.front is not None:
            typer.echo("\nThe front, each design from a fine run:", nl=False)
            show_table(first.front, {name: name for name in first.front})
        if first.board_yield is not None:
            typer.echo("\n" + yield_sentence(first.board_yield))
    if result.design:
        show_table(result.design.tables["beams"], BEAM_HEADINGS)
    if result.tuned or result.board:
        total = result.costs.drop(columns="stage").sum().to_dict() | {"stage": "total"}
        costs = pd.concat([result.costs, pd.DataFrame([total]).astype(result.costs.dtypes)])
        show_table(costs, COST_HEADINGS)
    if (bars := accuracy.worded_error_bars(result)) is not None:
        show_table(bars, {name: name for name in bars if name != "measured as"})
        lines = [*accuracy.efficiency_sentences(result), *accuracy.check_sentences(result)]
        for sentence in accuracy.witness_sentences(result):
            typer.echo(sentence)
        if advice := accuracy.how_to_check(result):
            typer.echo(advice)
        typer.echo("\n" + "\n".join(lines))
    if result.board:
        typer.echo("\n" + "\n".join(board_sentences(result)))
    if result.prediction:
        typer.echo("\n" + prediction_sentences(result))
    typer.echo(f"\nFigures are from {result.beam_source()}. Results are in {out}.")
    if result.is_draft:
        typer.echo('The mesh is a draft: set models.fine.mesh = "fine" before you build this.')
    for doubt in result.doubts:
        typer.echo(f"Too close to call: {doubt}")
    for warning in result.warnings:
        typer.echo(f"warning: {warning}", err=True)
    for miss in result.missed:
        typer.echo(f"MISSED {miss}", err=True)
    if result.diagnosis:
        typer.echo(result.diagnosis, err=True)


def show_table(table: pd.DataFrame, headings: dict[str, str]) -> None:
    shown = table[[name for name in headings if name in table]].dropna(axis=1, how="all")
    text = shown.rename(columns=headings).to_string(
        index=False, max_rows=MOST_ROWS, float_format=lambda value: f"{value:.2f}", na_rep="–"
    )
    typer.echo(f"\n{text}")
