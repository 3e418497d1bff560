"""Predict the share of boards that meet the element's goals, and centre the design for it."""

from collections.abc import Iterator
from dataclasses import replace

from sbo.antennas.tolerances import idle_tolerances, with_errors
from sbo.campaign.plan import PlannedRuns
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from sbo.optimise.board_yield import estimate_yield
from sbo.project.meshed import MeshedSettings
from sbo.project.tolerance import BoardToleranceSettings
from solvers.errors import InputError


class EstimateYield(Stage):
    name = "yield"

    def applies(self) -> bool:
        return bool(self.settings.element and self.settings.element.tolerance)

    def check(self) -> None:
        models = self.settings.models
        if not all(isinstance(table, MeshedSettings) for table in (models.coarse, models.fine)):
            raise InputError(
                "element.tolerance changes the drawn board, which an outside solver does not "
                "read. Use one of ours for both models, or remove the table."
            )
        tolerances = self._table.build()
        made = with_errors(self.flow.element, tolerances)
        self.bench.ledger.warn(idle_tolerances(self.flow.element, tolerances))
        for sign in (1, -1) if tolerances.etching else ():
            try:
                made.with_dimensions({"etching error": sign * tolerances.etching}).structure()
            except InputError as error:
                raise InputError(f"element.tolerance.etching is too large: {error}") from None

    def plan(self) -> Iterator[PlannedRuns]:
        runs = len(self._table.build().stated) * self.flow.element.port_count
        designs = 3 if self._table.centre else 1
        yield PlannedRuns(self.flow.fine_element, designs * (runs + 1) - 1, runs)
        yield PlannedRuns(self.flow.coarse_element, designs * 2 * runs, 2 * runs)

    def run(self, result: CampaignResult) -> CampaignResult:
        assert result.tuned is not None
        table, seed = self._table, self.settings.seed
        tuned = estimate_yield(result.tuned, table.build(), centre=table.centre, seed=seed)
        return replace(result, tuned=tuned, array=result.array and result.array.of(tuned.element))

    @property
    def _table(self) -> BoardToleranceSettings:
        assert self.settings.element is not None and self.settings.element.tolerance is not None
        return self.settings.element.tolerance
