"""The [feed] table."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sbo.feed import Board
from sbo.feed.wilkinson import Series
from sbo.project.beams import Number, Whole
from sbo.project.fields import Length, Table
from sbo.project.substrate import Substrate
from solvers.errors import InputError


def _capitals(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


class FeedLimits(Table):
    """What the feed and the array must reach together. Each limit is optional."""

    max_amplitude_error_db: Number | None = Field(
        None, gt=0, description="Of any output against its weight, the strongest counting as exact."
    )
    max_phase_error_deg: Number | None = Field(None, gt=0, description="The same for the phase.")
    max_input_match_db: Number | None = Field(
        None, lt=0, description="The most reflection at the input, with the array attached."
    )
    max_ripple_db: Number | None = Field(
        None, gt=0, description="How far a shaped beam may stray either side, through the feed."
    )
    max_sll_db: Number | None = Field(
        None, le=0, description="The side-lobe level through the feed."
    )


class FeedSettings(Table):
    """A microstrip network that delivers one beam's weights."""

    substrate: Substrate | None = Field(None, description="The element's by default.")
    copper: Length | None = Field(None, description="The foil's thickness, if not the substrate's.")
    min_width: Length = Field(
        Board.min_width, description="The narrowest line that can be etched; 0.15 mm by default."
    )
    via_diameter: Length = Field(
        Board.via_diameter, description="Of the holes that short stubs; 0.5 mm by default."
    )
    impedance_ohms: Number = Field(
        Board.ohms,
        ge=10,
        le=200,
        description="Of the input and the outputs. A step to the array's ports is allowed for.",
    )
    resistors: Annotated[Series, BeforeValidator(_capitals)] = Field(
        "E24", description="The series that the resistors are chosen from."
    )
    pitch: Length | None = Field(
        None,
        description="The distance between neighbouring outputs, which the lines must be able to "
        "span. Without it the lines are as short as they can be, and equal cables do the rest.",
    )
    beam: Whole = Field(1, ge=1, description="Which of the project's beams to feed.")
    centre: FeedLimits = Field(
        FeedLimits.model_validate({}), description="Limits at the design frequency."
    )
    band: FeedLimits = Field(FeedLimits.model_validate({}), description="Limits over the band.")

    def board(self, frequency_hz: float, default: Substrate | None = None) -> Board:
        """The board, on the `default` substrate unless the feed has its own."""
        table = self.substrate or default
        if table is None:
            raise InputError(
                "feed.substrate is missing. Write, say, "
                'substrate = { laminate = "RO4003C", thickness = "32 mil" }.'
            )
        substrate = table.build(frequency_hz)
        foil = substrate.copper
        return Board(
            substrate.material,
            substrate.thickness,
            self.copper or foil.thickness,
            self.min_width,
            self.via_diameter,
            self.impedance_ohms,
            foil.conductivity,
            foil.roughness,
        )
