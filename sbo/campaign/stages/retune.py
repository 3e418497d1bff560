"""Retune the element against the shift that its neighbours cause."""

from collections.abc import Iterator
from dataclasses import replace

from sbo.arrays.retune import centre_array
from sbo.campaign.plan import PlannedRuns
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from sbo.synthesis import PencilBeam, conventional_weights


class Retune(Stage):
    name = "retune"

    def applies(self) -> bool:
        return self.flow.retune == "shift"

    def plan(self) -> Iterator[PlannedRuns]:
        flow, ports = self.flow, self.flow.element.port_count
        yield PlannedRuns(flow.fine_element, self.element_runs(2), ports)
        yield PlannedRuns(flow.coarse_element, 4 * ports, ports)
        yield PlannedRuns(flow.fine_array, 1 if "envelope" in flow.corrections else 2)

    def run(self, result: CampaignResult) -> CampaignResult:
        assert result.tuned is not None and self.settings.element is not None
        array, budget = self.array_of(result), self.settings.element.max_fine_runs
        if result.broadside:
            weights, before = result.broadside.taper, result.broadside.run
        else:
            weights, before = conventional_weights(array.ideal_model, PencilBeam(0.0)), None
        centring = centre_array(array, result.tuned, weights, before, budget)
        return replace(result, centring=centring, array=array.of(centring.tuned.element))
