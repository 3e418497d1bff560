"""The exact model from a run for each port, and its check against a run of all ports at once."""

from collections.abc import Iterator
from dataclasses import replace

from sbo.arrays.superposition import check_superposition, simulated_ports, superpose
from sbo.campaign.plan import PlannedRuns
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.envelope import scan_runs
from sbo.campaign.stages.stage import Stage
from solvers.model import Response


class Superpose(Stage):
    name = "superposition"

    def applies(self) -> bool:
        return "superposition" in self.flow.corrections

    def plan(self) -> Iterator[PlannedRuns]:
        count = len(simulated_ports(self.flow.array))
        yield PlannedRuns(self.flow.fine_array, count, count, beside=scan_runs(self.flow))

    def run(self, result: CampaignResult) -> CampaignResult:
        result = replace(result, patterns=superpose(self.array_of(result)))
        if result.tapers:
            return _checked(result, result.tapers.runs[-1])
        if result.centring and self.flow.retune == "shift":
            return _checked(result, result.centring.after)
        return result


class DriveAllPorts(Stage):
    """The check's own run, where no earlier stage drove all ports of the final design."""

    name = "all-port check"

    def applies(self) -> bool:
        return self.flow.corrections == ("superposition",) and self.flow.retune != "shift"

    def plan(self) -> Iterator[PlannedRuns]:
        yield PlannedRuns(self.flow.fine_array, 1)

    def run(self, result: CampaignResult) -> CampaignResult:
        assert result.design is not None
        (run,) = self.array_of(result).drive({"all ports": result.design.beams[-1].weights})
        if result.centring:
            result = replace(result, centring=replace(result.centring, after=run))
        return _checked(result, run)


def _checked(result: CampaignResult, run: Response) -> CampaignResult:
    assert result.patterns is not None
    return replace(result, superposition_error_db=check_superposition(result.patterns, run))
