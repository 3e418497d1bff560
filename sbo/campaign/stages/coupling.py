"""Design the beams again as if there were no coupling, to show what that would cost."""

from collections.abc import Iterator
from dataclasses import replace

from sbo.campaign.coupling import compare_coupling
from sbo.campaign.plan import PlannedRuns
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.element_pattern import sphere_requests
from sbo.campaign.stages.stage import Stage


class CompareUncoupled(Stage):
    name = "without coupling"

    def applies(self) -> bool:
        return self.settings.workflow.compare_uncoupled

    def plan(self) -> Iterator[PlannedRuns]:
        if not self.flow.records_sphere:
            ports = self.flow.element.port_count
            yield PlannedRuns(self.flow.fine_element, ports, ports)

    def run(self, result: CampaignResult) -> CampaignResult:
        assert result.design is not None
        array, method = self.array_of(result), self.flow.beams.optimiser()
        lone = sphere_requests(result, "lone element") if self.flow.records_sphere else None
        coupling = compare_coupling(array, result.design, self.settings.seed, method, lone)
        return replace(result, coupling=coupling)
