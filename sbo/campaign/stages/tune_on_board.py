"""Tune a lone element again, on the board that is to be made."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sbo.campaign.board import BoardDesign, BoardLayouts
from sbo.campaign.plan import PlannedRuns, RunKind
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.board import BoardStage
from sbo.campaign.stages.whole_board import SimulateBoard
from sbo.optimise.result import TunedElement
from sbo.optimise.tuning import tune_again
from solvers.capabilities import Bounded
from solvers.densities import cells_per_wavelength
from solvers.editions import revised
from solvers.fdtd.boundary import DEFAULT_BOUNDARY, WALLS
from solvers.model import Model, Request, Response

TYPICAL_DESIGNS = 3


class TuneOnBoard(BoardStage):
    """A connector, its line and the room for mounting holes all detune an antenna."""

    name = "tune on the board"

    def applies(self) -> bool:
        """Never on a model that is less trusted than the one that tuned the element."""
        settings, fine = self.settings, getattr(self.bench.models.fine, "solver", None)
        if not (settings.element and settings.board and isinstance(fine, Bounded)):
            return False
        is_as_fine = cells_per_wavelength(self.solver.mesh) >= cells_per_wavelength(fine.mesh)
        is_tunable = settings.array is None and bool(self.flow.element.bounds)
        return is_tunable and is_as_fine and self.table.simulate

    def plan(self) -> Iterator[PlannedRuns]:
        model, ports = self.bench.model_of(self.solver), self.flow.element.port_count
        request = _OnBoard(model, self.layouts()).request(self.flow.fine_element.request)
        runs = self.element_runs(TYPICAL_DESIGNS)
        yield PlannedRuns(RunKind("fine board", model, request), runs, ports)

    def run(self, result: CampaignResult) -> CampaignResult:
        assert result.final_element is not None and self.settings.element is not None
        coarse, layouts = self.bench.models.coarse, self.layouts(result)
        if not isinstance(getattr(coarse, "solver", None), Bounded):
            air = WALLS[DEFAULT_BOUNDARY].air_margin
            cheap = replace(self.solver, mesh="coarse", boundary=DEFAULT_BOUNDARY, air_margin=air)
            coarse = self.bench.model_of(cheap)

        def judged(tried: Request) -> Request:
            assert tried.structure is not None
            waves = np.array(tried.excitation)
            return SimulateBoard(self.flow).request(tried.structure, waves, result)

        fine = self.bench.model_of(self.solver).anticipating(judged)
        models = replace(
            self.bench.models, coarse=_OnBoard(coarse, layouts), fine=_OnBoard(fine, layouts)
        )
        start = self.starting_design(result.final_element, layouts)
        tuned = tune_again(start, models, self.settings.element.max_fine_runs)
        artwork = replace(layouts, element=tuned.element.structure()).without_tree()
        return replace(result, board=BoardDesign(artwork, tuned=tuned))

    @revised
    def starting_design(self, alone: TunedElement, layouts: BoardLayouts) -> TunedElement:
        """A figure of the drawing, such as the area, is to be the board's."""
        return alone.made_by(layouts.cut_out_around)


@dataclass(frozen=True)
class _OnBoard:
    """A model that is asked for a bare antenna, and simulates its board."""

    model: Model
    layouts: BoardLayouts

    def simulate(self, requests: Sequence[Request]) -> list[Response]:
        return self.model.simulate([self.request(each) for each in requests])

    def request(self, bare: Request) -> Request:
        assert bare.structure is not None
        like = bare.mesh_like and self.layouts.board_around(bare.mesh_like)
        return replace(bare, structure=self.layouts.board_around(bare.structure), mesh_like=like)
