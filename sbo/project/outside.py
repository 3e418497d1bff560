"""Project-file tables for data and solvers outside the program: CST, HFSS and measurements."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike
from pydantic import Field, ValidationInfo, field_serializer, field_validator, model_validator

from sbo.project.fields import Duration, OneOrMany, Power, ProjectPath, Table, Word
from sbo.surrogates.sweep import SweepModel
from solvers.errors import InputError
from solvers.formats.array_set.checks import Check
from solvers.formats.array_set.read import read_array
from solvers.formats.measured.columns import Columns
from solvers.formats.sweep_files import Sweep, read_sweep
from solvers.outside.command import Command, is_file, portable_words
from solvers.outside.hand_off import HandOff
from solvers.outside.request_files import OutsideModel
from solvers.results.responses import EmbeddedPatterns

LengthUnit: TypeAlias = Word[Literal["m", "cm", "mm", "um", "nm", "mil", "in"]]
FrequencyUnit: TypeAlias = Word[Literal["hz", "khz", "mhz", "ghz", "thz"]]
AngleUnit: TypeAlias = Word[Literal["deg", "rad"]]
_OVERRIDES = "Checks whose failure does not stop the design. The summary lists each override."
_NAMES = "The model's own name for a dimension, where it has another."


class MeasuredSettings(Table):
    """Measured patterns, one port driven at a time, and which column holds what."""

    files: OneOrMany[ProjectPath] = Field(
        description="One table, a name with `{port}` in it, or a list in the order of the ports."
    )
    use: Word[Literal["compare", "replace"]] = Field(
        "compare", description="`replace` designs the beams on the measured patterns."
    )
    theta: str = Field(description="The column of θ, or of the one angle that was scanned.")
    phi: str | None = Field(None, description="The column of φ.")
    angle_unit: AngleUnit = Field(description="The unit of both angles.")
    level: str | None = Field(
        None, description="The column of levels. `{port}` in a name picks one for each port."
    )
    level_unit: Word[Literal["db", "amplitude", "power"]] | None = Field(
        None, description="`dB` stands for dBm and dBi too."
    )
    phase: str | None = Field(None, description="The column of phases.")
    phase_unit: AngleUnit | None = Field(None, description="The unit of the phases.")
    real: str | None = Field(None, description="In place of `level`, the real parts.")
    imaginary: str | None = Field(None, description="In place of `phase`, the imaginary parts.")
    port: str | None = Field(None, description="The column of port numbers.")
    frequency: str | None = Field(None, description="The column of frequencies.")
    frequency_unit: FrequencyUnit | None = Field(None, description="The unit of that column.")
    polarisation: str | None = Field(None, description="The column that names the polarisation.")
    theta_label: str | None = Field(None, description="Its word for the θ component.")
    phi_label: str | None = Field(None, description="Its word for the φ component.")
    component: Word[Literal["theta", "phi"]] = Field(
        "theta", description="What was measured, without a polarisation column."
    )
    phi_deg: float = Field(0.0, ge=-360, le=360, description="The cut's φ, without a column.")
    theta_sign: Literal[1, -1] = Field(1, description="-1 if the positioner turns against θ.")
    theta_offset_deg: float = Field(0.0, ge=-360, le=360, description="Added to give θ.")
    step_deg: float | None = Field(
        None, ge=0.01, le=30, description="The grid to put irregular angles on."
    )
    gain_offset_db: float | None = Field(
        None,
        ge=-250,
        le=250,
        description="Added to the level, it gives realized gain in dBi. Without it, the "
        "measurement is scaled to the simulated patterns.",
    )

    @model_validator(mode="after")
    def _complete(self) -> MeasuredSettings:
        try:
            self.columns()
        except InputError as error:
            raise ValueError(str(error).removeprefix("the mapping of columns ")) from None
        return self

    def columns(self) -> Columns:
        return Columns(**{field.name: getattr(self, field.name) for field in fields(Columns)})


class ActiveReflectionSettings(Table):
    """The S11 of an infinite array's unit cell, swept over the scan angle."""

    files: OneOrMany[ProjectPath] = Field(
        description="Touchstone files, CST 1D results or HFSS reports, as for a sweep."
    )
    theta: str = Field("theta", description="The model's name for the scan angle θ.")
    phi: str = Field("phi", description="Its name for φ.")
    angle_unit: AngleUnit | None = Field(
        None, description="The unit of angles that the files print bare, as CST does."
    )
    frequency_unit: FrequencyUnit | None = Field(
        None, description="The unit of frequency, where the files state none."
    )

    def load(self) -> Sweep:
        """Its points are θ and φ in degrees."""
        names = {"theta": self.theta, "phi": self.phi}
        try:
            sweep = read_sweep(
                self.files,
                tuple(names),
                parameters=names,
                frequency_unit=self.frequency_unit,
                quantities=dict.fromkeys(names, "angle_deg"),
                units=dict.fromkeys(names, self.angle_unit) if self.angle_unit else None,
                fewest_frequencies=1,
            )
        except InputError as error:
            cause = re.sub(r"units\.(theta|phi)", "angle_unit", str(error))
            cause = cause.replace("`parameters`", "`theta` and `phi`")
            raise InputError(f"array.active_reflection: {cause}") from None
        for missing in names.keys() - sweep.names:
            raise InputError(
                f'array.active_reflection.{missing} is "{names[missing]}", which the files do not '
                "show. Export with both scan angles among the parameters."
            )
        return sweep


class PatternFiles(Table):
    """The keys of [array] that name exported or measured files."""

    patterns: OneOrMany[ProjectPath] | None = Field(
        None,
        description="One far field per port: a folder, a name with `{port}` in it, an HFSS index, "
        "or a list in the order of the ports.",
    )
    network: ProjectPath | None = Field(
        None, description="The S-matrix. A folder's or an index's own is found without this."
    )
    incident_power: Power | None = Field(
        None, description="The power sent into each port, where the files do not state it."
    )
    phase_origin: Word[Literal["array", "element"]] = Field(
        "array",
        description="`element` if each pattern is phased about its own element, and no index "
        "gives the locations.",
    )
    accept_failed: OneOrMany[Word[Check]] | None = Field(None, description=_OVERRIDES)
    measured: MeasuredSettings | None = Field(
        None, description="Measured patterns, alone or beside simulated ones."
    )

    @property
    def has_files(self) -> bool:
        return self.patterns is not None

    def load_patterns(
        self,
        frequencies_hz: ArrayLike,
        ports_per_element: int = 1,
        positions: ArrayLike | None = None,
    ) -> EmbeddedPatterns:
        """The files as embedded patterns. Doubts and overrides are DataWarnings."""
        if self.patterns is None:
            raise InputError("array.patterns is missing. Name the exported far fields.")
        return read_array(
            self.patterns,
            self.network,
            incident_power_w=self.incident_power,
            frequencies_hz=frequencies_hz,
            ports_per_element=ports_per_element,
            positions=positions,
            phase_origin=self.phase_origin,
            accept_failed=self.accept_failed or (),
        )


class _OutsideSolver(Table):
    model: str = Field(
        min_length=1,
        max_length=200,
        description="A name for your model. Change it whenever you change the model or its mesh, "
        "since the cache keeps answers under it.",
    )
    folder: ProjectPath | None = Field(
        None, description="Where requests and answers go. By default, `requests` under `--out`."
    )
    length_unit: LengthUnit = Field(
        "mm", description="The unit of the requests, and of parameters that headers print bare."
    )
    parameters: dict[str, str] = Field({}, description=_NAMES)
    incident_power: Power | None = Field(
        None, description="The power sent into each port, where its pattern does not state it."
    )
    accept_failed: OneOrMany[Word[Check]] | None = Field(None, description=_OVERRIDES)

    def _parts(self, role: str, out: Path) -> tuple[OutsideModel, Path]:
        model = OutsideModel(
            self.model,
            role,
            self.length_unit,
            self.parameters,
            self.incident_power,
            self.accept_failed or (),
        )
        return model, self.folder or out / "requests"


class HandOffSettings(_OutsideSolver):
    """A solver that you run by hand."""

    solver: Literal["hand-off"] = Field(description="Write requests, and wait for exported files.")

    def build(self, role: str, out: Path) -> HandOff:
        """`role` is "coarse" or "fine", and `out` is the campaign's output folder."""
        return HandOff(*self._parts(role, out))


class CommandSettings(_OutsideSolver):
    """Your own program, which answers a request."""

    solver: Literal["command"] = Field(description="Run a program for each request.")
    command: OneOrMany[str] = Field(
        description="The program and its arguments, with no shell. The path of `request.json` "
        "follows them, or stands where `{request}` does."
    )
    time_limit: Duration = Field(3600.0, description="How long one run may take.")

    @field_validator("command")
    @classmethod
    def _beside_project(cls, words: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        """The program runs in another folder, so the project's files get their whole paths."""
        folder = Path((info.context or {}).get("folder", ".")).absolute()
        return tuple(str(folder / word) if is_file(folder / word) else word for word in words)

    @field_serializer("command")
    def _without_folders(self, words: tuple[str, ...]) -> list[str]:
        """So that a project is the same campaign in any folder."""
        return portable_words(words)

    def build(self, role: str, out: Path) -> Command:
        """`role` is "coarse" or "fine", and `out` is the campaign's output folder."""
        python = (sys.executable,) * self.command[0].lower().endswith(".py")
        return Command(*self._parts(role, out), python + self.command, self.time_limit)


class SweepSettings(Table):
    """A finished parameter sweep, as the coarse model of the element."""

    solver: Literal["sweep"] = Field(description="Krige the exported runs of a parameter sweep.")
    files: OneOrMany[ProjectPath] = Field(
        description="Touchstone files, CST 1D results or HFSS reports: by name, by folder, or by "
        "a name with `*` in it."
    )
    length_unit: LengthUnit | None = Field(
        None, description="The unit of parameters that the files print bare, as CST does."
    )
    frequency_unit: FrequencyUnit | None = Field(
        None, description="The unit of frequency, where the files state none."
    )
    parameters: dict[str, str] = Field({}, description=_NAMES)
    units: dict[str, str] | None = Field(
        None,
        description="The unit of each angle, capacitance or inductance that the files print bare, "
        'as in `{ c1 = "pF" }`.',
    )

    def build(
        self, variables: tuple[str, ...], quantities: Mapping[str, str] | None = None
    ) -> SweepModel:
        """`variables` names the element's dimensions, and `quantities` those that are no length."""
        sweep = read_sweep(
            self.files,
            variables,
            parameters=self.parameters,
            length_unit=self.length_unit,
            frequency_unit=self.frequency_unit,
            quantities=quantities,
            units=self.units,
        )
        return SweepModel(sweep)
