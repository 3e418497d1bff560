"""What the page opens with: the verdict, the headline figures and the cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from sbo.campaign.beams import BeamDesign
from sbo.campaign.result import CampaignResult
from sbo.report.accuracy import efficiency_at_design_frequency, percent_span, worded_error_bars
from sbo.report.board import whole_board
from sbo.report.wording import counted, duration, figure_name, goal_name, number

_BEAM = r"beam \d+ \("


@dataclass(frozen=True)
class Goal:
    """A row of the verdict. A limit that many beams share stands once, at its worst beam."""

    name: str
    key: str
    subject: str
    limit: str
    reached: str
    met: bool
    outcome: str
    confirmed_by: str


@dataclass(frozen=True)
class Headline:
    name: str
    value: str
    detail: str


def goals(verdict: pd.DataFrame) -> list[Goal]:
    """Missed goals first."""
    subjects = verdict["subject"].astype(str)
    shared = subjects.mask(subjects.str.match(_BEAM), "beams")
    found = []
    for _, rows in verdict.groupby([shared, verdict["goal"], verdict["bound"]], sort=False):
        sign = 1 if rows["bound"].iloc[0] == "at most" else -1
        excess = (sign * (rows["reached"] - rows["limit"])).astype(float).fillna(float("inf"))
        worst, missed = rows.iloc[excess.argmax()], int((~rows["met"].astype(bool)).sum())
        unit = {"deg": "°", "": ""}.get(worst["unit"], f" {worst['unit']}")
        subject, outcome = worst["subject"], "met"
        if missed:
            outcome = (
                f"missed by {'up to ' if missed > 1 else ''}{number(excess.max(), '.3g')}{unit}"
            )
        if len(rows) > 1:
            subject += f", the worst of {len(rows):,}"
            outcome += f", in {counted(missed, 'beam')}" if missed else ""
        limit, reached = (number(worst[column]) + unit for column in ("limit", "reached"))
        limit = f"{'≤' if sign > 0 else '≥'} {limit}"
        names = goal_name(worst["goal"]), worst["goal"]
        found.append(
            Goal(*names, subject, limit, reached, not missed, outcome, worst["confirmed_by"])
        )
    return sorted(found, key=lambda goal: goal.met)


def verdict_line(found: list[Goal]) -> str:
    missed = sum(not goal.met for goal in found)
    if missed:
        return f"{missed} of {counted(len(found), 'goal')} missed"
    return "Every goal is met" if found else "Done. The project states no limit to meet"


def headlines(result: CampaignResult) -> Iterator[Headline]:
    yield from _board_headlines(result)
    if result.tuned:
        runs = f"{result.tuned.fine_runs} fine and {result.tuned.coarse_runs} coarse runs"
        name = "Element |S11|" + ("" if result.final_element is result.tuned else ", first tuning")
        yield Headline(name, f"{number(result.tuned.s11_db, '.1f')} dB", runs)
        for outcome in result.tuned.goals:
            if outcome.goal.is_pushed:
                name, unit = figure_name(outcome.figure)
                pushed = "minimised" if outcome.goal.minimise else "maximised"
                yield Headline(name, f"{number(outcome.value, '.4g')} {unit}".rstrip(), pushed)
    yield from _lone_headlines(result)
    if design := result.design:
        basis = ", predicted" * result.beam_source().startswith("a prediction")
        basis += ", ideal feed" * bool(result.board or result.feed)
        levels = _span([beam.worst_sll_db for beam in design.beams])
        if levels:
            usual = _span([beam.worst_sll_db for beam in design.conventional])
            name = "Side lobes" + _where(design) + basis
            shaped = design.beams[0].metrics.ripple_db is not None
            detail = "in the limited sectors" if shaped else f"uniform: {usual} dB"
            yield Headline(name, f"{levels} dB", detail)
        whole = _span([beam.metrics.hemisphere_sll_db for beam in design.beams])
        if whole and getattr(design.beams[0].goal, "region", "") != "hemisphere":
            yield Headline("Side lobes over the hemisphere", f"{whole} dB", "not optimised")
        gains = _span([beam.metrics.gain_dbi for beam in design.beams])
        sizes = f"{counted(len(design.beams), 'beam')}, {counted(design.model.port_count, 'port')}"
        yield Headline("Realized gain" + basis, f"{gains} dBi", sizes)
    costs = result.costs.sum(numeric_only=True)
    fine, coarse, cached = (int(costs.get(n, 0)) for n in ("fine_runs", "coarse_runs", "cached"))
    elapsed = duration(costs.get("wall_seconds", 0.0))
    if not fine + coarse:
        yield Headline("Cost", elapsed, "no simulation")
        return
    yield Headline("Runs", f"{fine} fine, {coarse} coarse", f"{cached} of them from the cache")
    seconds = costs["solver_seconds"]
    yield Headline("Solver time", duration(seconds) if seconds else "unknown", f"{elapsed} elapsed")


def _board_headlines(result: CampaignResult) -> Iterator[Headline]:
    if (row := whole_board(result)) is None:
        return
    at = f"at {row['frequency_hz'] / 1e9:.4g} GHz"
    efficiency = f"{row['total_efficiency']:.0%} total efficiency"
    yield Headline("Whole board's gain", f"{number(row['gain_dbi'], '.1f')} dBi", efficiency)
    if math.isfinite(row.get("sll_db", math.nan)):
        yield Headline("Its side lobes", f"{number(row['sll_db'], '.1f')} dB", at)
    yield Headline("Its input reflection", f"{number(row['input_match_db'], '.1f')} dB", at)


def _lone_headlines(result: CampaignResult) -> Iterator[Headline]:
    bars, losses = worded_error_bars(result), efficiency_at_design_frequency(result)
    if result.design or bars is None:
        return
    for row in bars[bars["of"] == "element"].to_dict("records"):
        if "match" not in row["figure"]:
            errors = f"mesh {row['mesh error']}, boundary {row['boundary error']}"
            errors = "error not checked" if errors.count("not checked") == 2 else errors
            if "solver error" in row:
                errors = f"solver {row['solver error']}, " + errors.replace("error ", "mesh ")
            yield Headline(row["figure"][0].upper() + row["figure"][1:], row["value"], errors)
    if losses is not None:
        total = f"{percent_span(losses.total_efficiency)} with mismatch"
        yield Headline("Radiation efficiency", percent_span(losses.radiation_efficiency), total)


def _where(design: BeamDesign) -> str:
    """A planar array's level in one cut says nothing of the rest of the hemisphere."""
    regions = {"cone": " on the beam's cone", "hemisphere": " over the hemisphere"}
    in_plane = "" if design.model.is_linear else " in the beam's plane"
    region = regions.get(getattr(design.beams[0].goal, "region", ""), in_plane)
    return region + (", worst in the band" if design.model.edges else "")


def _span(values: list[float | None]) -> str:
    known = [value for value in values if value is not None]
    ends = (min(known), max(known)) if known else ()
    return " to ".join(dict.fromkeys(number(end, ".1f") for end in ends))
