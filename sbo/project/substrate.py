"""The `substrate` table of an element or a feed."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Literal

from pydantic import Field, field_validator, model_validator

from sbo.antennas import materials
from sbo.antennas.laminates import LAMINATES
from sbo.project.fields import Frequency, Length, Offset, Table, Word
from solvers.structure import COPPER, Material, Metal
from solvers.structure.material import STATED_HZ

# Printed inks reach down to this. A smaller number is in MS/m or in percent.
LEAST_CONDUCTIVITY = 1e3


class Substrate(Table):
    """A laminate by name, or by its permittivity."""

    thickness: Length = Field(description="The thickness of one dielectric layer.")
    laminate: str | None = Field(None, description=f"One of {', '.join(LAMINATES)}.")
    permittivity: float | None = Field(
        None, ge=1, le=200, description="Relative permittivity. It overrides the laminate's."
    )
    loss_tangent: float | None = Field(None, ge=0, le=1, description="It overrides the laminate's.")
    data_sheet_frequency: Frequency | None = Field(
        None,
        description="Where the permittivity and the loss tangent hold. The project's by default.",
    )

    copper: Length = Field(COPPER.thickness, le=1e-3, description="The foil's thickness.")
    copper_roughness: Offset = Field(
        COPPER.roughness,
        ge=0,
        le=50e-6,
        description="The foil's rms roughness on the laminate's side.",
    )
    conductivity_s_per_m: float | Word[Literal["perfect"]] = Field(
        COPPER.conductivity, description="The foil's, or a word for lossless metal."
    )

    @field_validator("conductivity_s_per_m")
    @classmethod
    def _of_a_metal(cls, conductivity: float | str) -> float | str:
        if isinstance(conductivity, float) and conductivity < LEAST_CONDUCTIVITY:
            raise ValueError(
                f"is {conductivity:g}, too low for a metal. Give S/m, as in 5.8e7 for copper."
            )
        return conductivity

    @field_validator("data_sheet_frequency")
    @classmethod
    def _of_a_data_sheet(cls, hertz: float) -> float:
        low, high = STATED_HZ
        if not low <= hertz <= high:
            raise ValueError(f"is {hertz:g} Hz. Give {low / 1e3:g} kHz to {high / 1e9:g} GHz.")
        return hertz

    @field_validator("laminate")
    @classmethod
    def _known(cls, name: str) -> str:
        for known in LAMINATES:
            if re.sub(r"\W", "", known) == re.sub(r"\W", "", name).upper():
                return known
        raise ValueError(
            f'is "{name}", which is not in the table. Write one of '
            f"{', '.join(LAMINATES)}, or give permittivity and loss_tangent."
        )

    @model_validator(mode="after")
    def _complete(self) -> Substrate:
        if self.laminate is None and None in (self.permittivity, self.loss_tangent):
            raise ValueError("needs a laminate, or both permittivity and loss_tangent.")
        return self

    def build(self, frequency_hz: float) -> materials.Substrate:
        """With the values that the laminate has at the design frequency."""
        named = LAMINATES.get(self.laminate or "", Material("substrate", 1.0))
        loss = named.loss_tangent if self.loss_tangent is None else self.loss_tangent
        material = Material(named.name, self.permittivity or named.permittivity, loss)
        if self.data_sheet_frequency:
            material = replace(material, frequency_hz=self.data_sheet_frequency).at(frequency_hz)
            material = replace(material, frequency_hz=frequency_hz)
        stated = self.conductivity_s_per_m
        conductivity = math.inf if isinstance(stated, str) else stated
        copper = Metal(conductivity, self.copper, self.copper_roughness)
        return materials.Substrate(material, self.thickness, copper)
