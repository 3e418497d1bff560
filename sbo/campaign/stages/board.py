"""The board: its feed in copper, corrected by full-wave runs, and then one run of all of it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from sbo.board.artwork import Artwork
from sbo.board.correction import (
    ROUNDS_ALONE,
    choose_sections,
    correct,
    input_request,
    pair_at_a_cut,
)
from sbo.board.routing import Layout
from sbo.board.sections import Section, each_divider
from sbo.campaign.accuracy.subjects import mesh_name
from sbo.campaign.board import BoardDesign, BoardLayouts, wave_table
from sbo.campaign.feed import check_feed, feed_table, judge_feed, trace_table
from sbo.campaign.plan import PlannedRuns, RunKind
from sbo.campaign.recording import RecordingModel
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.element_pattern import SPHERE
from sbo.campaign.stages.stage import Stage
from sbo.campaign.whole_board import beam_figures, board_checks, board_figures, worst_match_db
from sbo.campaign.workflow import element_sweep
from sbo.project.board import BoardSettings
from solvers.errors import DataWarning, InputError
from solvers.model import PatternGrid, Request
from solvers.openems import OpenEMS
from solvers.units import SPEED_OF_LIGHT, Complexes, power_db

TYPICAL_ROUNDS = 3
# Past this, openEMS waits for memory.
MOST_THREADS = 4
# A feed's field keeps to its lines, so Mur's cheap boundary serves. It stands this many substrate
# thicknesses away, within these limits in wavelengths.
FEED_AIR, FEED_AIR_LIMITS = 12, (0.1, 0.35)
# In metres. Few board houses have a larger panel.
LARGEST_PANEL = (0.45, 0.6)
# A board that reflects more than this is a warning even where no limit is stated.
POOR_MATCH_DB = -10.0
# A cut that changes more than this is a warning: dB and degrees.
CUT_LIMITS = (0.3, 2.0)


class _BoardStage(Stage):
    @property
    def table(self) -> BoardSettings:
        assert self.settings.board is not None
        return self.settings.board

    def layouts(self, result: CampaignResult | None = None) -> BoardLayouts:
        """For the final element, or without a `result` for the starting one."""
        element = self.bench.project.starting_element()
        if result and result.final_element:
            element = result.final_element.element
        positions = self.settings.array.centres if self.settings.array else None
        return BoardLayouts(self.bench.project, element.structure() if element else None, positions)

    @cached_property
    def trial_layout(self) -> Layout:
        """For equal weights. What does not fit with those fits with none."""
        patterns = self.flow.starting_patterns
        count = getattr(patterns, "port_count", None) or len(patterns.positions)  # type: ignore[arg-type]
        return self.layouts().layout(np.ones(count, dtype=complex))

    @cached_property
    def solver(self) -> OpenEMS:
        """openEMS on the board's mesh, whatever solves the element."""
        fine = getattr(self.bench.models.fine, "solver", None)
        own = fine if isinstance(fine, OpenEMS) else OpenEMS(getattr(fine, "mesh", "fine"))
        return replace(own, mesh=self.table.mesh or own.mesh, crowded_edges=True)

    @property
    def source(self) -> str:
        return f"openEMS, {mesh_name(self.solver.mesh)}"


class CorrectFeed(_BoardStage):
    name = "feed in copper"

    def applies(self) -> bool:
        return self.settings.has_copper_feed

    def check(self) -> None:
        if self.settings.array is None:
            raise InputError(
                "board.feed needs [array] and [beams]. Leave it out for a lone element."
            )
        known = getattr(self.flow.starting_patterns, "network", None)
        check_feed(self.settings, None if self.flow.simulates_array else known)

    def plan(self) -> Iterator[PlannedRuns]:
        layout, rounds = self.trial_layout, self.table.max_rounds
        sections, alone = self._sections(layout), each_divider(layout)

        def planned(among: Sequence[Section], each: int, times: int) -> PlannedRuns:
            typical = among[len(among) // 2]
            kind = RunKind(
                "fine feed", self._model(layout, typical), input_request(layout, typical)
            )
            return PlannedRuns(kind, each * len(among) * times, each * len(among))

        if sections != alone and rounds > 1:
            yield planned(alone, 3, min(ROUNDS_ALONE, rounds - 1))
        yield planned(sections, 2, min(TYPICAL_ROUNDS, rounds))
        if len(sections) > 1:
            yield planned([pair_at_a_cut(layout)], 1, 1)

    def run(self, result: CampaignResult) -> CampaignResult:
        assert result.design is not None
        table, layouts = feed_table(self.settings), self.layouts(result)
        array = getattr(result.patterns or self.flow.starting_patterns, "network", None)
        beam = result.design.beams[table.beam - 1]
        weights = beam.weights / np.abs(beam.weights).max()
        layout = layouts.layout(weights)
        model, sections = partial(self._model, layout), self._sections(layout)
        aims = layouts.tolerances, self.table.max_rounds, self.bench.models.choose
        found = correct(layout, sections, weights, layouts.band_hz, array, model, *aims)
        source = f"the feed's copper in {self.source}"
        feed = judge_feed(found.feed, result.design.model, beam, table, array, source)
        tables = {"board_rounds": found.rounds, "board_waves": wave_table(found, array)}
        if not found.converged:
            kept = found.rounds[found.rounds.kept].iloc[0]
            _warn(
                f"After {len(found.rounds)} rounds the feed is {kept.amplitude_error_db:.2f} dB "
                f"and {kept.phase_error_deg:.1f}° off, and reflects {kept.input_match_db:.1f} dB. "
                "Raise board.max_rounds, or use a finer board.mesh or a thinner substrate."
            )
        if found.cut is not None:
            tables["board_cut"] = found.cut
            _, *errors = found.cut.iloc[0]
            if np.greater(errors, CUT_LIMITS).any():
                _warn(
                    "Two of the feed's sections, simulated as one, differ by {:.2f} dB and {:.1f}° "
                    "from their separate runs. Use a finer board.mesh.".format(*errors)
                )
        artwork = layouts.with_tree(found.feed.layout)
        board = BoardDesign(artwork, layout.site.joint != "cable", found, tables=tables)
        return replace(result, feed=feed, board=board)

    def _sections(self, layout: Layout) -> tuple[Section, ...]:
        return choose_sections(layout, self._model(layout, each_divider(layout)[0]).solver.estimate)

    def _model(self, layout: Layout, section: Section) -> RecordingModel:
        thinness = layout.site.board.thickness * self.settings.frequency / SPEED_OF_LIGHT
        air = round(float(np.clip(FEED_AIR * thinness, *FEED_AIR_LIMITS)), 2)
        is_crowded = len(section.members) > 1
        solver = replace(self.solver, boundary="mur", air_margin=air, crowded_edges=is_crowded)
        return self.bench.model_of(solver)


class SimulateBoard(_BoardStage):
    """A feed on a board of its own has no antenna to be simulated with."""

    name = "whole board"

    def applies(self) -> bool:
        return self.settings.board is not None

    def check(self) -> None:
        keys = list(self.table.limits)
        if keys and not (self._is_simulated and self.table.simulate):
            cause = (
                "board.simulate is false" if self._is_simulated else "the feed has its own board"
            )
            raise InputError(
                f"board.{keys[0]} needs a run of the whole board, but {cause}. Leave it out, or "
                "state it under [feed.centre]."
            )
        if self.settings.array is None and (key := set(keys) - {"max_input_match_db"}):
            raise InputError(f"board.{min(key)} needs [array] and [beams]. Leave it out.")
        beams = self.settings.beams
        if beams and beams.shape and not beams.limits and "max_sll_db" in keys:
            raise InputError(
                "board.max_sll_db needs beams.limits, which say where the side lobes are."
            )

    def plan(self) -> Iterator[PlannedRuns]:
        layouts = self.layouts()
        has_tree = self.settings.has_copper_feed
        artwork = layouts.with_tree(self.trial_layout) if has_tree else layouts.without_tree()
        if self._is_simulated and self.table.simulate:
            request = self._request(artwork, np.ones(len(artwork.structure.ports), dtype=complex))
            yield PlannedRuns(RunKind("fine board", self.bench.model_of(self.solver), request), 1)

    def run(self, result: CampaignResult) -> CampaignResult:
        board = result.board or BoardDesign(self.layouts(result).without_tree())
        sides = sorted(high - low for low, high in board.artwork.outline)
        if np.greater(sides, LARGEST_PANEL).any():
            _warn(
                f"The board is {sides[1] * 1e3:.0f} × {sides[0] * 1e3:.0f} mm. Few board houses "
                "make more than 600 × 450 mm, so ask yours first."
            )
        if not (board.holds_antenna and self.table.simulate):
            return replace(result, board=board)
        beam = result.design.beams[feed_table(self.settings).beam - 1] if result.design else None
        waves = np.eye(len(board.artwork.structure.ports), dtype=complex)[0]
        if beam and not board.correction:
            waves = beam.weights
        # Nothing else runs beside it.
        solver = replace(self.solver, threads=min(self.bench.jobs, MOST_THREADS))
        (run,) = self.bench.model_of(solver).simulate([self._request(board.artwork, waves)])
        figures, traces, tables = board_figures(run), board.traces, dict(board.tables)
        bands = [np.array(self.settings.frequencies_hz)]
        if beam:
            traces, of_beam = beam_figures(run, self.array_of(result), beam, self.settings)
            figures = figures.drop(columns="gain_dbi").join(of_beam)
            if traces[0].kind == "cut":
                tables["board_patterns"] = trace_table(traces)
        else:
            bands = list(result.match_frequencies_hz) or bands
        match = {
            "frequency_hz": run.frequencies_hz,
            "input_match_db": power_db(run.reflected_share()),
        }
        tables |= {"board_antenna": figures, "board_match": pd.DataFrame(match)}
        if (worst := worst_match_db(run, bands)) > POOR_MATCH_DB:
            _warn(f"With its connectors and outline, the whole board reflects {worst:.1f} dB.")
        checks = tuple(board_checks(self.table.limits, figures, run, bands))
        source = f"the whole board in {self.source}"
        done = replace(board, run=run, source=source, traces=traces, tables=tables, checks=checks)
        return replace(result, board=done)

    @property
    def _is_simulated(self) -> bool:
        return not self.settings.has_copper_feed or self.trial_layout.site.joint != "cable"

    def _request(self, artwork: Artwork, waves: Complexes) -> Request:
        if self.flow.simulates_array:
            like = self.flow.array.request(self.name, waves)
            sweep, grid, driven = like.frequencies_hz, like.pattern, like.excitation
        else:
            grid, driven = PatternGrid(self.settings.frequencies_hz, *SPHERE), tuple(waves.tolist())
            sweep = tuple(np.union1d(element_sweep(self.settings), grid.frequencies_hz).tolist())
        return Request("board", {}, artwork.structure, driven, sweep, grid, label=self.name)


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
