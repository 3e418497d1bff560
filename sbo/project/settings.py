"""The top level of a project file."""

from __future__ import annotations

from pydantic import Field, model_validator

from sbo.project.array import ArraySettings
from sbo.project.beams import BeamSettings
from sbo.project.board import BoardSettings
from sbo.project.element import ElementSettings
from sbo.project.feed import FeedSettings
from sbo.project.fields import Frequency, Table
from sbo.project.mesh_study import MeshStudySettings
from sbo.project.models import ModelSettings, WorkflowSettings


class ProjectSettings(Table):
    """A campaign: an element to tune, an array to excite, or both."""

    title: str | None = Field(None, max_length=200, description="The heading of the report.")
    frequency: Frequency = Field(description="The design frequency.")
    band: tuple[Frequency, Frequency] | None = Field(
        None,
        description="The edges of a band over which `element.max_s11_db`, "
        "`element.max_coupling_db` and the beams must hold. A listed goal has its own.",
    )
    seed: int = Field(0, ge=0, lt=2**32, description="Seeds every random search.")
    element: ElementSettings | None = Field(None, description="The element to simulate.")
    models: ModelSettings = Field(ModelSettings(), description="The solvers.")
    array: ArraySettings | None = Field(None, description="The array.")
    workflow: WorkflowSettings = Field(WorkflowSettings(), description="The array's runs.")
    beams: BeamSettings | None = Field(None, description="The beams, and the hardware's limits.")
    feed: FeedSettings | None = Field(None, description="The network that feeds one beam.")
    board: BoardSettings | None = Field(None, description="The board, and its files.")
    mesh_study: MeshStudySettings = Field(MeshStudySettings(), description="Checks of the mesh.")

    @model_validator(mode="after")
    def _consistent(self) -> ProjectSettings:
        if self.band and not self.band[0] < self.frequency < self.band[1]:
            raise ValueError("band must run from below frequency to above it.")
        if (self.array is None) != (self.beams is None):
            raise ValueError("[array] and [beams] need each other. Add the missing table.")
        if self.workflow.compare_uncoupled and (self.element is None or self.array is None):
            raise ValueError("workflow.compare_uncoupled needs [element] and [array].")
        if self.array is None:
            if self.element is None:
                raise ValueError(
                    "there is nothing to design. Add [element], or [array] and [beams]."
                )
            return self
        sources = {
            "[element]": self.element,
            "array.patterns": self.array.patterns,
            "array.element": self.array.element,
            "array.element_pattern": self.array.element_pattern,
        }
        given = [key for key, value in sources.items() if value is not None]
        if self.array.measured and (self.array.element or self.array.element_pattern):
            raise ValueError("array.measured goes with [element], with array.patterns, or alone.")
        if len(given) != 1 and (given or not self.array.measured):
            raise ValueError(
                f"the array's patterns need exactly one source among {', '.join(sources)}, "
                f"and the project has {' and '.join(given) or 'none'}."
            )
        if self.array.network and given and not self.array.has_files:
            raise ValueError("array.network belongs with array.patterns. Remove it.")
        return self

    @property
    def board_feed(self) -> str | None:
        """The kind of feed that the board has. Several beams cannot share a tree."""
        if self.board is None:
            return None
        is_fixed = self.feed is not None or (
            self.beams is not None and len(self.beams.goals()) == 1
        )
        return self.board.feed or ("wilkinson" if is_fixed else "separate")

    @property
    def has_copper_feed(self) -> bool:
        return self.board_feed not in (None, "separate")

    @property
    def frequencies_hz(self) -> tuple[float, ...]:
        """Where patterns are taken: the design frequency, between the band's edges if any."""
        return (self.band[0], self.frequency, self.band[1]) if self.band else (self.frequency,)
