"""Stage: design the feed for a beam, and judge the whole antenna through it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import skrf

from sbo.campaign.verdict import limit_checks
from sbo.feed import Board, Feed, design_feed
from sbo.feed.antenna import deliver
from sbo.feed.circuit import sizes_of
from sbo.feed.design import check_feasible
from sbo.optimise.models import Choose, choose_afresh
from sbo.project.feed import FeedLimits, FeedSettings
from sbo.project.settings import ProjectSettings
from sbo.synthesis import Beam, Check, Limits, PatternModel, Trace, trace
from sbo.synthesis.evaluation import judge
from solvers.errors import InputError
from solvers.units import Complexes, power_db

_ANY_WEIGHTS = Limits(control="amplitude-phase")
CIRCUIT_MODEL = "circuit model"


@dataclass(frozen=True, eq=False)
class FeedDesign:
    """A feed, its own S-parameters, and what the array does through it.

    `traces` are the patterns for 1 W into the feed, by rising frequency. `tables` maps a file's
    stem to its content. `checks` pair each stated limit with what it is about.
    """

    feed: Feed
    network: skrf.Network
    traces: tuple[Trace, ...]
    tables: Mapping[str, pd.DataFrame]
    checks: tuple[tuple[str, Check], ...]
    source: str = CIRCUIT_MODEL

    @property
    def is_predicted(self) -> bool:
        return self.source == CIRCUIT_MODEL


def feed_table(project: ProjectSettings) -> FeedSettings:
    """A board's feed needs no table of its own."""
    return project.feed or FeedSettings.model_validate({})


def feed_board(project: ProjectSettings) -> Board:
    default = project.element.substrate if project.element else None
    return feed_table(project).board(project.frequency, default)


def check_feed(project: ProjectSettings, array: skrf.Network | None = None) -> None:
    """Refuse a [feed] table that no weights could serve. `array` is its load, if known yet."""
    if project.feed is None and not project.has_copper_feed:
        return
    if project.beams is None or project.array is None:
        raise InputError("[feed] needs the weights of a beam. Add [array] and [beams].")
    count, table = len(project.beams.goals()), feed_table(project)
    if table.beam > count:
        raise InputError(f"feed.beam is {table.beam}, but the beams are 1 to {count}.")
    for name, limits in (("centre", table.centre), ("band", table.band)):
        if limits.max_ripple_db is not None and project.beams.shape is None:
            raise InputError(f"feed.{name}.max_ripple_db needs beams.shape. Leave it out.")
        if limits.max_sll_db is not None and project.beams.shape and not project.beams.limits:
            raise InputError(
                f"feed.{name}.max_sll_db needs beams.limits, which say where a shaped beam's side "
                "lobes are."
            )
    if project.band is None and table.band.model_dump(exclude_none=True):
        raise InputError('feed.band needs the project\'s band, as in band = ["1 GHz", "1.2 GHz"].')
    each = project.array.ports_per_element
    if project.beams.failed_elements or (each == 2 and project.beams.max_mode_ratio == 0):
        key = "failed_elements" if project.beams.failed_elements else "max_mode_ratio = 0"
        raise InputError(
            f"beams.{key} leaves a port without power, which no divider of [feed] can deliver. "
            "Leave one of the two out."
        )
    counted = max(2, (project.array.element_count or 0) * each)
    ports = counted if array is None else array.nports
    check_feasible(ports, feed_board(project), project.frequency, project.band, array)


def feed_beam(
    model: PatternModel,
    beam: Beam,
    board: Board,
    settings: FeedSettings,
    array: skrf.Network | None = None,
    choose: Choose = choose_afresh,
) -> FeedDesign:
    """Design the feed over the model's band. `array` is the S-matrix that it ends on."""
    frequencies = sorted(each.frequency_hz for each in model.band)
    feed = design_feed(
        beam.weights,
        board,
        model.frequency_hz,
        (frequencies[0], frequencies[-1]),
        load=array,
        resistors=settings.resistors,
        pitch=settings.pitch or 0.0,
    )
    # On another machine or release, the optimiser may end at other sizes.
    dividers = tuple(
        each.resized(choose("feed divider", partial(sizes_of, each.lines)))
        for each in feed.dividers
    )
    return judge_feed(replace(feed, dividers=dividers), model, beam, settings, array)


def through_feed(
    model: PatternModel, beam: Beam, waves: Complexes
) -> tuple[tuple[Trace, ...], pd.DataFrame]:
    """The pattern and its figures at each frequency, for the waves that 1 W sends to the ports."""
    models = sorted(model.band, key=lambda each: each.frequency_hz)
    traces, rows = [], []
    for each, sent in zip(models, waves, strict=True):
        fed = judge(each, beam.goal, _ANY_WEIGHTS, sent)
        gain_db = float(power_db(np.vdot(sent, sent).real))
        traces.append(_raised(trace(each, fed), gain_db))
        rows.append(
            {
                "gain_dbi": fed.metrics.gain_dbi + gain_db,
                "peak_theta_deg": fed.metrics.peak_theta_deg,
                "ripple_db": fed.metrics.ripple_db,
                "sll_db": fed.metrics.sll_db,
            }
        )
    return tuple(traces), pd.DataFrame(rows, dtype=float)


def judge_feed(
    feed: Feed,
    model: PatternModel,
    beam: Beam,
    settings: FeedSettings,
    array: skrf.Network | None,
    source: str = CIRCUIT_MODEL,
) -> FeedDesign:
    """What the array does through a feed, whose S-parameters are from `source`."""
    waves, figures = deliver(feed, sorted(each.frequency_hz for each in model.band), array)
    traces, patterns = through_feed(model, beam, waves)
    antenna = figures.join(patterns)
    accuracy = feed.accuracy(array)
    tables = {
        "feed_parts": feed.parts(),
        "feed_outputs": feed.response(array),
        "feed_accuracy": accuracy.reset_index(),
        "feed_antenna": antenna,
    }
    if traces[0].kind == "cut":
        tables["feed_patterns"] = trace_table(traces)
    centre = antenna[antenna["frequency_hz"] == model.frequency_hz]
    checks = (
        *_checks("centre", settings.centre, accuracy.loc["centre"], centre),
        *_checks("band", settings.band, accuracy.loc["band"], antenna),
    )
    return FeedDesign(feed, feed.network(), traces, tables, checks, source)


def trace_table(traces: Sequence[Trace]) -> pd.DataFrame:
    """Cuts with their masks, one under the other."""
    columns = ("gain_dbi", "ceiling_dbi", "floor_dbi")
    frames = [
        pd.DataFrame(
            {"frequency_hz": cut.frequency_hz, "theta_deg": cut.axis}
            | {name: getattr(cut, name) for name in columns}
        )
        for cut in traces
    ]
    return pd.concat(frames, ignore_index=True)


def _raised(cut: Trace, by_db: float) -> Trace:
    return replace(
        cut,
        gain_dbi=cut.gain_dbi + by_db,
        ceiling_dbi=cut.ceiling_dbi + by_db,
        floor_dbi=cut.floor_dbi + by_db,
        cross_polar_dbi=None if cut.cross_polar_dbi is None else cut.cross_polar_dbi + by_db,
    )


def _checks(
    where: str, limits: FeedLimits, accuracy: pd.Series, antenna: pd.DataFrame
) -> Iterator[tuple[str, Check]]:
    reached = {**accuracy, **antenna[["ripple_db", "sll_db"]].max()}
    subject = "through the feed, " + ("over the band" if where == "band" else "at the centre")
    return limit_checks(subject, f"feed.{where}", limits.model_dump(exclude_none=True), reached)
