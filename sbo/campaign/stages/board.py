"""What the board's stages share, and the first of them: the feed in copper, corrected."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sbo.board.correction import (
    Corrector,
    choose_sections,
    input_request,
    opening_rounds,
    pair_at_a_cut,
)
from sbo.board.routing import Layout
from sbo.board.sections import Section, each_divider
from sbo.campaign.board import BoardDesign, BoardLayouts, wave_table
from sbo.campaign.feed import check_feed, feed_table, judge_feed
from sbo.campaign.plan import PlannedRuns, RunKind
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from sbo.project.board import BoardSettings
from sbo.synthesis import Beam
from solvers.capabilities import Bounded, with_hints
from solvers.densities import mesh_in_words
from solvers.editions import revised
from solvers.errors import InputError
from solvers.model import Cost, Request
from solvers.units import SPEED_OF_LIGHT, Complexes

TYPICAL_ROUNDS, ROUNDS_AGAIN = 2, 2
# A feed's field keeps to its lines, so Mur's cheap boundary serves. It stands this many substrate
# thicknesses away, within these limits in wavelengths.
FEED_AIR, FEED_AIR_LIMITS = 12, (0.1, 0.35)


class BoardStage(Stage):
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
    def trial_sections(self) -> tuple[Section, ...]:
        return choose_sections(self.trial_layout, self._feed_solver(self.trial_layout).estimate)

    @revised
    def section_cost(self, solver: Bounded, request: Request) -> Cost:
        """It depends on the mesher and decides which runs are made, so the manifest holds it."""
        choose = self.bench.models.choose
        return Cost(float(choose("seconds of a section", lambda: solver.estimate(request).seconds)))

    def _planned_rounds(self, among: Sequence[Section], each: int, rounds: int) -> PlannedRuns:
        layout, typical = self.trial_layout, among[len(among) // 2]
        model = self.bench.model_of(self._feed_solver(layout))
        kind = RunKind("fine feed", model, input_request(layout, typical))
        return PlannedRuns(kind, each * len(among) * rounds, each * len(among))

    @cached_property
    def solver(self) -> Bounded:
        """The project's solver for boards, on the board's mesh."""
        own = self.settings.models.board_settings.build()
        assert isinstance(own, Bounded)
        is_crowded = self.settings.array is not None
        return with_hints(own, mesh=self.table.mesh or own.mesh, crowded_edges=is_crowded)

    @property
    def source(self) -> str:
        return f"{self.settings.models.board_settings.title}, {mesh_in_words(self.solver.mesh)}"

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
            sections = choose_sections(layout, partial(self.section_cost, solver))
            found = corrector.correct(layout, sections, self.table.max_rounds)
        source, table = f"the feed's copper in {self.source}", feed_table(self.settings)
        feed = judge_feed(found.feed, result.design.model, self._beam(result), table, array, source)
        tables = {"board_rounds": found.rounds, "board_waves": wave_table(found, array)}
        tables |= {} if found.cut is None else {"board_cut": found.cut}
        artwork = layouts.with_tree(found.feed.layout)
        board = BoardDesign(artwork, layout.site.joint != "cable", found, tables=tables)
        return replace(result, feed=feed, board=board)

    def _feed_solver(self, layout: Layout) -> Bounded:
        thinness = layout.site.board.thickness * self.settings.frequency / SPEED_OF_LIGHT
        air = round(float(np.clip(FEED_AIR * thinness, *FEED_AIR_LIMITS)), 2)
        return replace(self.solver, boundary="mur", air_margin=air)


class CorrectFeed(BoardStage):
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
        layout, sections, rounds = self.trial_layout, self.trial_sections, self.table.max_rounds
        if opening := opening_rounds(layout, sections, rounds):
            yield self._planned_rounds(each_divider(layout), 3, opening)
        yield self._planned_rounds(sections, 2, min(TYPICAL_ROUNDS, rounds - opening))
        if len(sections) > 1:
            yield self._planned_rounds([pair_at_a_cut(layout)], 1, 1)

    def run(self, result: CampaignResult) -> CampaignResult:
        weights = self._beam(result).weights
        return self._with_feed(result, weights / np.abs(weights).max())
