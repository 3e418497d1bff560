"""The [array] table."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from sbo.project.fields import Length, Offset, OneOrMany, ProjectPath, Word
from sbo.project.outside import ActiveReflectionSettings, PatternFiles
from sbo.synthesis.patterns import MOST_PORTS
from solvers.results.ideal import grid_positions
from solvers.units import Floats

Count = Annotated[int, Field(ge=1, le=MOST_PORTS, strict=True)]
Position = Annotated[tuple[Offset, ...], Field(min_length=2, max_length=3)]


class ArraySettings(PatternFiles):
    """Where the elements stand, and where their patterns come from if they are not simulated."""

    count: Annotated[OneOrMany[Count], Field(max_length=2)] | None = Field(
        None, description="Elements along x, or `[along x, along y]`."
    )
    spacing: Annotated[OneOrMany[Length], Field(max_length=2)] | None = Field(
        None, description="From centre to centre: one length, or one for x and one for y."
    )
    positions: tuple[Position, ...] | None = Field(
        None,
        min_length=1,
        max_length=MOST_PORTS,
        description="Each element's `[x, y]` or `[x, y, z]`, in place of count and spacing.",
    )
    element: Word[Literal["isotropic", "cosine"]] | None = Field(
        None, description="The element of an ideal array, which has no coupling."
    )
    cosine_exponent: float = Field(
        1.0, ge=0, le=100, description="The q of a cosine element's power pattern, cos^q θ."
    )
    element_pattern: ProjectPath | None = Field(
        None, description="One exported far field, as the element of an ideal array."
    )
    active_reflection: ActiveReflectionSettings | None = Field(
        None, description="With `element_pattern` from an infinite array, its reflection too."
    )
    ports_per_element: int = Field(
        1, ge=1, le=2, description="Of exported patterns. An element's ports are consecutive."
    )

    @model_validator(mode="after")
    def _consistent(self) -> ArraySettings:
        if self.positions and (self.count or self.spacing):
            raise ValueError("has positions, and count or spacing too. Keep one or the other.")
        if (self.element_count or 0) > MOST_PORTS:
            raise ValueError(f"has {self.element_count} elements. The limit is {MOST_PORTS}.")
        if self.active_reflection and not self.element_pattern:
            raise ValueError("has active_reflection, which needs the cell's element_pattern.")
        centres = self.centres
        if centres is None and (self.spacing or not (self.has_files or self.measured)):
            raise ValueError("needs count and spacing, or positions.")
        if centres is not None and len(np.unique(centres, axis=0)) < len(centres):
            raise ValueError("has two elements at one position.")
        return self

    @property
    def element_count(self) -> int | None:
        if self.positions:
            return len(self.positions)
        return int(np.prod(self.count)) if self.count else None

    @property
    def centres(self) -> Floats | None:
        """The elements' positions as (element, 3), where they are known."""
        if self.positions:
            return np.array([(*place, 0.0)[:3] for place in self.positions])
        if not (self.count and self.spacing):
            return None
        count = (self.count[0], self.count[1] if len(self.count) > 1 else 1)
        return grid_positions(count, (self.spacing[0], self.spacing[-1]))
