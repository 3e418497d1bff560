"""The tables of the solvers that mesh our structure. Only here does `sbo` know them by name."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from sbo.antennas.own import load_solver, names_function
from sbo.project.fields import KeySlip, ProjectPath, Table, Word
from sbo.project.mesh_study import checked_mesh
from solvers.builtin import FDTD
from solvers.capabilities import Meshed
from solvers.densities import DENSITIES
from solvers.editions import revised
from solvers.emerge.solver import AIR_MARGIN, EMerge
from solvers.errors import DataWarning
from solvers.fdtd.boundary import DEFAULT_BOUNDARY, WALLS, Boundary
from solvers.openems import OpenEMS

SolverName = Literal["built-in", "openems", "emerge"]


class MeshedSettings(Table):
    """A solver that we give the structure to."""

    mesh: str | float = Field(
        description=f"One of {', '.join(DENSITIES)}, or a number of cells per wavelength."
    )

    @field_validator("mesh")
    @classmethod
    def _known(cls, mesh: str | float) -> str | float:
        return checked_mesh(mesh)

    @property
    @abstractmethod
    def title(self) -> str:
        """The solver's name in a sentence."""

    @abstractmethod
    def build(self, role: str = "fine") -> Meshed:
        """`role` is "coarse" or "fine". No figure is reported from a coarse model."""


def _air_margin() -> Any:
    defaults = ", ".join(f"{wall.air_margin} for `{name}`" for name, wall in WALLS.items())
    text = f"From the structure to the boundary. The default is {defaults}."
    return Field(None, ge=0.1, le=5, description=text)


class BuiltInSettings(MeshedSettings):
    """The built-in FDTD engine at one mesh density."""

    solver: Literal["built-in"] = Field(description="It needs no other program.")
    air_margin_wavelengths: float | None = _air_margin()
    boundary: Word[Boundary] | None = Field(
        None,
        description="The default is `thin-pml`. `pml` is thicker, for reference, and `mur` is "
        "unfit for figures. See [validation](validation.md).",
    )

    @model_validator(mode="before")
    @classmethod
    def _without_program(cls, table: Any) -> Any:
        """One line under [models] moves a project here from openEMS, whatever keys it has."""
        if isinstance(table, dict) and "program" in table:
            text = "A model's `program` is for openEMS, and the built-in engine makes no use of it."
            warnings.warn(text, DataWarning, stacklevel=2)
            return {key: value for key, value in table.items() if key != "program"}
        return table

    @property
    def title(self) -> str:
        return "the built-in FDTD engine"

    def build(self, role: str = "fine") -> FDTD:
        boundary = self.boundary or DEFAULT_BOUNDARY
        return FDTD(self.mesh, self.air_margin_wavelengths or WALLS[boundary].air_margin, boundary)


class OpenEMSSettings(MeshedSettings):
    """openEMS at one mesh density."""

    solver: Literal["openems"] = Field("openems", description="Meant where no solver is named.")
    air_margin_wavelengths: float | None = _air_margin()
    boundary: Word[Boundary] | None = Field(
        None,
        description="The default is `thin-pml` for the fine model, and the cheap `mur` for the "
        "coarse one. `pml` is thicker, for reference. See [validation](validation.md).",
    )
    program: ProjectPath | None = Field(
        None, description="The openEMS executable, where it is not to be searched for."
    )

    @property
    def title(self) -> str:
        return "openEMS"

    @revised
    def build(self, role: str = "fine") -> OpenEMS:
        boundary = self.boundary or ("mur" if role == "coarse" else DEFAULT_BOUNDARY)
        margin = self.air_margin_wavelengths or WALLS[boundary].air_margin
        return OpenEMS(self.mesh, margin, boundary, self.program)


class EMergeSettings(MeshedSettings):
    """EMerge, the finite-element solver, at one mesh density."""

    solver: Literal["emerge"] = Field(description="See [other solvers](second-solver.md).")
    air_margin_wavelengths: float = Field(
        AIR_MARGIN, ge=0.1, le=5, description="From the structure to the PML."
    )

    @property
    def title(self) -> str:
        return "EMerge"

    def build(self, role: str = "fine") -> EMerge:
        return EMerge(self.mesh, self.air_margin_wavelengths)


class PythonSettings(MeshedSettings):
    """The user's own solver class."""

    solver: Literal["python"] = Field(
        description="A class of your own. See [other solvers](second-solver.md#your-own-solver)."
    )
    factory: str = Field(description="`file.py:name`, which is called with `mesh`.")
    _folder: Path = PrivateAttr(Path())

    @model_validator(mode="after")
    def _beside_project(self, info: ValidationInfo) -> PythonSettings:
        self._folder = Path((info.context or {}).get("folder", "."))
        if names_function(self.factory, self._folder) is None:
            raise KeySlip("factory", f'is "{self.factory}". Write it like "file.py:MySolver".')
        return self

    @property
    def title(self) -> str:
        return f"your solver {self.factory.rpartition(':')[2]}"

    def build(self, role: str = "fine") -> Meshed:
        return self._solver

    @cached_property
    def _solver(self) -> Meshed:
        """Made once, since each reading of the file makes a class that equals no other."""
        named = names_function(self.factory, self._folder)
        assert named is not None
        return load_solver(*named, self.mesh)


NAMED_TABLES: dict[str, type[MeshedSettings]] = {
    "built-in": BuiltInSettings,
    "openems": OpenEMSSettings,
    "emerge": EMergeSettings,
}


def named_table(solver: str, mesh: str | float) -> MeshedSettings:
    """That solver on a mesh, with its defaults."""
    return NAMED_TABLES[solver].model_validate({"solver": solver, "mesh": mesh})
