"""Project-file tables for data and solvers outside the program: CST, HFSS and measurements."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from numpy.typing import ArrayLike
from pydantic import Field

from sbo.campaign.settings.fields import Duration, OneOrMany, Power, ProjectPath, Table, Word
from solvers.errors import InputError
from solvers.exports import read_array
from solvers.model import Model, Solver
from solvers.responses import EmbeddedPatterns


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
    accept_failed: OneOrMany[Word[Literal["power", "passivity", "ports"]]] | None = Field(
        None, description="Checks whose failure does not stop the design. The summary lists them."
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


class HandOffSettings(Table):
    """A solver that the user runs by hand."""

    solver: Literal["hand-off"] = Field(description="Write requests, and wait for exported files.")

    def build(self, role: str, out: Path) -> Solver:
        """`role` is "coarse" or "fine", and `out` is the campaign's output folder."""
        raise NotImplementedError


class CommandSettings(Table):
    """The user's own program, which answers a request."""

    solver: Literal["command"] = Field(description="Run a program for each request.")
    time_limit: Duration = Field(3600.0, description="How long one run may take.")

    def build(self, role: str, out: Path) -> Solver:
        """`role` is "coarse" or "fine", and `out` is the campaign's output folder."""
        raise NotImplementedError


class SweepSettings(Table):
    """A finished parameter sweep, as the coarse model of the element."""

    solver: Literal["sweep"] = Field(description="Krige the exported runs of a parameter sweep.")

    def build(self, variables: tuple[str, ...]) -> Model:
        """`variables` names the element's dimensions."""
        raise NotImplementedError
