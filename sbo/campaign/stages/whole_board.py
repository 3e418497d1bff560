"""One run of the whole board, from its connectors, and another if its feed can mend a miss."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sbo.antennas.size import radius_of
from sbo.campaign.board import BoardDesign
from sbo.campaign.board_warnings import board_warnings
from sbo.campaign.feed import trace_table
from sbo.campaign.plan import PlannedRuns, RunKind
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.board import ROUNDS_AGAIN, BoardStage
from sbo.campaign.verdict import goal_checks, goal_table, limit_checks
from sbo.campaign.whole_board import (
    beam_figures,
    better_waves,
    board_figures,
    worst_match_db,
)
from sbo.campaign.workflow import element_sweep
from sbo.feed.antenna import deliver
from sbo.optimise.sampling import sphere
from solvers.capabilities import with_hints
from solvers.densities import is_draft_mesh
from solvers.errors import DataWarning, InputError
from solvers.model import Request, Response
from solvers.structure import Structure
from solvers.units import Complexes, Floats, power_db

# Past this, a solver waits for memory.
MOST_THREADS = 4
PATTERN_LIMITS = ("board.max_sll_db", "board.max_pointing_error_deg")
RUN_FIGURES = ("input_match_db", "gain_dbi", "sll_db", "pointing_error_deg")


class SimulateBoard(BoardStage):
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
            request = self.request(
                artwork.structure, np.ones(len(artwork.structure.ports), dtype=complex)
            )
            aims_at_a_pattern = any(f"board.{key}" in PATTERN_LIMITS for key in self.table.limits)
            count = min(2, self.table.max_runs) if has_tree and aims_at_a_pattern else 1
            kind = RunKind("fine board", self.bench.model_of(self.solver), request)
            yield PlannedRuns(kind, count)
            if count > 1:
                yield self._planned_rounds(
                    self.trial_sections, 2, min(ROUNDS_AGAIN, self.table.max_rounds)
                )

    def run(self, result: CampaignResult) -> CampaignResult:
        if result.board is None:
            result = replace(result, board=BoardDesign(self.layouts(result).without_tree()))
        if self._is_simulated and self.table.simulate:
            result = self._best_of_runs(result)
        elif self.settings.array is None:
            result = self._measured(result)
        assert result.board is not None
        messages = list(board_warnings(result.board, self.table))
        has_runs = result.board.run or result.board.correction
        if has_runs and is_draft_mesh(self.solver.mesh) and not result.is_draft:
            messages.append(
                f"The board's figures are from {self.source}, which is a draft. Set board.mesh = "
                '"fine" before you build it.'
            )
        for message in messages:
            warnings.warn(message, DataWarning, stacklevel=2)
        return result

    def _measured(self, result: CampaignResult) -> CampaignResult:
        """With the goals that the board's drawing decides, such as its area. They need no run."""
        assert result.board is not None and result.final_element is not None
        goals = result.final_element.made_by(self.layouts().cut_out_around).goals
        names = {each.figure for each in goals if each.goal.definition.reads == {"structure"}}
        checks = tuple(each for each in goal_checks("whole board", goals) if each[1].name in names)
        board = replace(result.board, checks=checks, source="the board's drawing")
        return replace(result, board=board)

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

    def _runs(self, result: CampaignResult, number: int) -> list[Response]:
        """A steered array's beam, or else each connector alone."""
        board = result.board
        assert board is not None
        drives = list(np.eye(len(board.artwork.structure.ports), dtype=complex))
        if result.design and not board.correction:
            drives = [self._beam(result).weights]
        labels = [f", port {n + 1}" * (len(drives) > 1) for n in range(len(drives))]
        requests = [
            replace(
                self.request(board.artwork.structure, waves, result), label=f"run {number}{label}"
            )
            for waves, label in zip(drives, labels, strict=True)
        ]
        # Nothing else runs beside them.
        threads = max(1, min(self.bench.jobs // len(drives), MOST_THREADS))
        return self.bench.model_of(with_hints(self.solver, threads=threads)).simulate(requests)

    def _simulated(self, result: CampaignResult, number: int) -> CampaignResult:
        board, beam = result.board, self._beam(result) if result.design else None
        assert board is not None
        run, *_ = runs = self._runs(result, number)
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
        worst_db = max(worst_match_db(each, bands) for each in runs)
        reached = {**figures.max(), "input_match_db": worst_db}
        checks = tuple(limit_checks("whole board", "board", self.table.limits, reached))
        if not beam and (tuned := board.tuned or result.final_element):
            goals = tuned.made_by(self.layouts().cut_out_around).goals_on(runs)
            checks += tuple(goal_checks("whole board", goals))
            tables["board_goals"] = goal_table(goals)
        done = replace(board, run=run, traces=traces, tables=tables, checks=checks)
        source = f"the whole board in {self.source}"
        return replace(result, board=replace(done, source=source, worst_match_db=worst_db))

    @property
    def _is_simulated(self) -> bool:
        return not self.settings.has_copper_feed or self.trial_layout.site.joint != "cable"

    def request(
        self, board: Structure, waves: Complexes, result: CampaignResult | None = None
    ) -> Request:
        if self.flow.simulates_array:
            like = self.flow.array.request(self.name, waves)
            sweep, grid, driven = like.frequencies_hz, like.pattern, like.excitation
        else:
            judged = (result.element_frequency_hz, *result.pattern_frequencies_hz) if result else ()
            at_hz = tuple(sorted({*self.settings.frequencies_hz, *judged}))
            grid, driven = sphere(at_hz, radius_of(board)), tuple(waves.tolist())
            sweep = tuple(np.union1d(self._lone_sweep(result), grid.frequencies_hz).tolist())
        return Request("board", {}, board, driven, sweep, grid, label=self.name)

    def _lone_sweep(self, result: CampaignResult | None) -> Floats:
        """The element's, as far as a bandwidth has widened it."""
        tuned = result.final_element if result else None
        if tuned and (sampling := tuned.sampling_as_made).is_widened:
            return sampling.sweep_hz
        return element_sweep(self.settings)
