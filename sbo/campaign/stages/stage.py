"""What every stage answers for."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from sbo.arrays.simulated import SimulatedArray
from sbo.campaign.plan import PlannedRuns
from sbo.campaign.result import CampaignResult
from sbo.campaign.workflow import Workflow


class Stage(ABC):
    """One step of a campaign. `name` is its row in the plan and in the table of costs.

    Every stage is checked and planned before the first one runs. A dry run stops there.
    """

    name: ClassVar[str]
    # What the stages before this one have planned.
    earlier_runs: Sequence[PlannedRuns] = ()

    def __init__(self, flow: Workflow) -> None:
        self.flow, self.bench, self.settings = flow, flow.bench, flow.settings

    @abstractmethod
    def applies(self) -> bool:
        """Whether the project has this stage."""

    def check(self) -> None:  # noqa: B027
        """Raise InputError for whatever can be refused without a simulation."""

    def plan(self) -> Iterable[PlannedRuns]:
        """The runs that the stage typically takes."""
        return ()

    @abstractmethod
    def run(self, result: CampaignResult) -> CampaignResult:
        """`result`, with what the stage found."""

    def element_runs(self, designs: int, cap: str = "max_fine_runs") -> int:
        """The runs of a tuning that typically tries so many designs, within a stated `cap`."""
        table = self.settings.element
        assert table is not None
        most = getattr(table, cap) if cap in table.model_fields_set else None
        return min(designs, most or designs) * self.flow.element.port_count

    @staticmethod
    def array_of(result: CampaignResult) -> SimulatedArray:
        """The array of the latest design of the element."""
        assert result.array is not None
        return result.array
