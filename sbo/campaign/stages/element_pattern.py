"""The final element's far field over the whole sphere."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from sbo.antennas.size import radius_of
from sbo.campaign.element_frequencies import ElementFrequencies
from sbo.campaign.plan import PlannedRuns
from sbo.campaign.recording import RecordingModel
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from sbo.optimise.match import element_requests
from sbo.optimise.sampling import sphere
from sbo.project.meshed import MeshedSettings
from solvers.errors import DataWarning, SimulationError
from solvers.model import Request


def with_sphere(frequencies: ElementFrequencies, request: Request) -> Request:
    """A lone element's request, for the far field that the results hold."""
    assert request.structure is not None
    at_hz = frequencies.recorded_hz(request.frequencies_hz).tolist()
    return replace(request, pattern=sphere(at_hz, radius_of(request.structure)))


def sphere_requests(result: CampaignResult, label: str) -> list[Request]:
    """One for each port of the final element."""
    tuned = result.final_element
    assert tuned is not None
    requests = element_requests(tuned.element, tuned.frequencies_hz, label)
    return [with_sphere(result.element_frequencies, request) for request in requests]


class ElementPattern(Stage):
    """It takes runs of its own only where the tuner's did not record the sphere.

    An outside solver is not asked, since its answer would cost the user another round.
    """

    name = "element pattern"

    def applies(self) -> bool:
        return bool(self.settings.element) and isinstance(self.settings.models.fine, MeshedSettings)

    def plan(self) -> Iterator[PlannedRuns]:
        if not self.flow.records_sphere:
            ports = self.flow.element.port_count
            yield PlannedRuns(self.flow.fine_element, ports, ports)

    def run(self, result: CampaignResult) -> CampaignResult:
        fine, requests = self.bench.models.fine, sphere_requests(result, self.name)
        assert isinstance(fine, RecordingModel)
        # A campaign that was stored without this run still repeats offline.
        if fine.offline and not fine.holds(requests):
            return result
        try:
            return replace(result, element_runs=tuple(fine.simulate(requests)))
        except SimulationError as error:
            message = f"The element's pattern and efficiency are left out: {error}"
            warnings.warn(message, DataWarning, stacklevel=2)
            return result
