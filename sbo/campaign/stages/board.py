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
    Corrector,
    choose_sections,
    input_request,
    opening_rounds,
    pair_at_a_cut,
)
from sbo.board.routing import Layout
from sbo.board.sections import Section, each_divider
from sbo.campaign.accuracy.subjects import mesh_name
from sbo.campaign.board import BoardDesign, BoardLayouts, board_warnings, wave_table
from sbo.campaign.feed import check_feed, feed_table, judge_feed, trace_table
from sbo.campaign.plan import PlannedRuns, RunKind
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.element_pattern import SPHERE
from sbo.campaign.stages.stage import Stage
from sbo.campaign.verdict import limit_checks
from sbo.campaign.whole_board import (
    beam_figures,
    better_waves,
    board_figures,
    worst_match_db,
)
from sbo.campaign.workflow import element_sweep
from sbo.feed.antenna import deliver
from sbo.project.board import BoardSettings
from sbo.synthesis import Beam
from solvers.errors import DataWarning, InputError
from solvers.model import PatternGrid, Request
from solvers.openems import OpenEMS
from solvers.units import SPEED_OF_LIGHT, Complexes, power_db

TYPICAL_ROUNDS, ROUNDS_AGAIN = 2, 2
# Past this, openEMS waits for memory.
MOST_THREADS = 4
# A feed's field keeps to its lines, so Mur's cheap boundary serves. It stands this many substrate
# thicknesses away, within these limits in wavelengths.
FEED_AIR, FEED_AIR_LIMITS = 12, (0.1, 0.35)
PATTERN_LIMITS = ("board.max_sll_db", "board.max_pointing_error_deg")
RUN_FIGURES = ("input_match_db", "gain_dbi", "sll_db", "pointing_error_deg")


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

    def _beam(self, result: CampaignResult) -> Beam:
        assert result.design is not None
        return result.design.beams[feed_table(self.settings).beam - 1]

    def _with_feed(self, result: CampaignResult, weights: Complexes) -> CampaignResult:
        """Lay the feed out and correct it. One that is there already gets a few more rounds."""
        assert result.design is not None
        layouts, after = self.layouts(result), result.board.correction if result.board else None
        array = getattr(result.patterns or self.flow.starting_patterns, "network", None)
        layout = after.feed.layout if after else layouts.layout(weights)
        solver = self._feed_solver(layout)
        model, choose = self.bench.model_of(solver), self.bench.models.choose
        corrector = Corrector(weights, layouts.band_hz, array, model, layouts.tolerances, choose)
        if after:
            found = corrector.again(after, min(ROUNDS_AGAIN, self.table.max_rounds))
        else:
            sections = choose_sections(layout, solver.estimate)
            found = corrector.correct(layout, sections, self.table.max_rounds)
        source, table = f"the feed's copper in {self.source}", feed_table(self.settings)
        feed = judge_feed(found.feed, result.design.model, self._beam(result), table, array, source)
        tables = {"board_rounds": found.rounds, "board_waves": wave_table(found, array)}
        tables |= {} if found.cut is None else {"board_cut": found.cut}
        artwork = layouts.with_tree(found.feed.layout)
        board = BoardDesign(artwork, layout.site.joint != "cable", found, tables=tables)
        return replace(result, feed=feed, board=board)

    def _feed_solver(self, layout: Layout) -> OpenEMS:
        thinness = layout.site.board.thickness * self.settings.frequency / SPEED_OF_LIGHT
        air = round(float(np.clip(FEED_AIR * thinness, *FEED_AIR_LIMITS)), 2)
        return replace(self.solver, boundary="mur", air_margin=air)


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
        solver = self._feed_solver(layout)
        sections = choose_sections(layout, solver.estimate)

        def planned(among: Sequence[Section], each: int, times: int) -> PlannedRuns:
            typical = among[len(among) // 2]
            kind = RunKind("fine feed", self.bench.model_of(solver), input_request(layout, typical))
            return PlannedRuns(kind, each * len(among) * times, each * len(among))

        if opening := opening_rounds(layout, sections, rounds):
            yield planned(each_divider(layout), 3, opening)
        yield planned(sections, 2, min(TYPICAL_ROUNDS, rounds - opening))
        if len(sections) > 1:
            yield planned([pair_at_a_cut(layout)], 1, 1)

    def run(self, result: CampaignResult) -> CampaignResult:
        weights = self._beam(result).weights
        return self._with_feed(result, weights / np.abs(weights).max())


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
            aims_at_a_pattern = any(f"board.{key}" in PATTERN_LIMITS for key in self.table.limits)
            count = min(2, self.table.max_runs) if has_tree and aims_at_a_pattern else 1
            kind = RunKind("fine board", self.bench.model_of(self.solver), request)
            yield PlannedRuns(kind, count)

    def run(self, result: CampaignResult) -> CampaignResult:
        if result.board is None:
            result = replace(result, board=BoardDesign(self.layouts(result).without_tree()))
        if self._is_simulated and self.table.simulate:
            result = self._best_of_runs(result)
        assert result.board is not None
        for message in board_warnings(result.board):
            warnings.warn(message, DataWarning, stacklevel=2)
        return result

    def _best_of_runs(self, result: CampaignResult) -> CampaignResult:
        tried = [result := self._simulated(result, 1)]
        while len(tried) < self.table.max_runs and (waves := self._better(result)) is not None:
            result = self._simulated(self._with_feed(result, waves), len(tried) + 1)
            tried.append(result)
        boards = [each.board for each in tried if each.board]
        misses = [sum(max(check.excess, 0) for _, check in each.checks) for each in boards]
        best = int(np.argmin(misses))
        if len(boards) == 1:
            return result
        runs = pd.concat(
            each.tables["board_antenna"].assign(run=n) for n, each in enumerate(boards, 1)
        )
        runs = runs.filter(["run", "frequency_hz", *RUN_FIGURES]).assign(kept=runs.run == best + 1)
        tables = {**boards[best].tables, "board_runs": runs.reset_index(drop=True)}
        return replace(tried[best], board=replace(boards[best], tables=tables))

    def _better(self, result: CampaignResult) -> Complexes | None:
        """The waves for another run, if the pattern missed a limit and a feed can mend that."""
        board, patterns = result.board, result.patterns
        if not (board and board.correction and board.run and patterns):
            return None
        if all(check.met for _, check in board.checks if check.name in PATTERN_LIMITS):
            return None
        waves = deliver(board.correction.feed, [self.settings.frequency], patterns.network)[0][0]
        better = partial(
            better_waves, board.run, patterns, waves, self._beam(result), self.settings
        )
        return self.bench.models.choose("weights on the board", better)

    def _simulated(self, result: CampaignResult, number: int) -> CampaignResult:
        board, beam = result.board, self._beam(result) if result.design else None
        assert board is not None
        waves = np.eye(len(board.artwork.structure.ports), dtype=complex)[0]
        if beam and not board.correction:
            waves = beam.weights
        request = replace(self._request(board.artwork, waves), label=f"run {number}")
        # Nothing else runs beside it.
        solver = replace(self.solver, threads=min(self.bench.jobs, MOST_THREADS))
        (run,) = self.bench.model_of(solver).simulate([request])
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
        worst_db = worst_match_db(run, bands)
        reached = {**figures.max(), "input_match_db": worst_db}
        checks = tuple(limit_checks("whole board", "board", self.table.limits, reached))
        done = replace(board, run=run, traces=traces, tables=tables, checks=checks)
        source = f"the whole board in {self.source}"
        return replace(result, board=replace(done, source=source, worst_match_db=worst_db))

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
