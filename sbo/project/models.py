"""The [models] and [workflow] tables."""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sbo.project.fields import OneOrMany, ProjectPath, Table, Word, fold_keys
from sbo.project.mesh_study import checked_mesh
from sbo.project.outside import CommandSettings, HandOffSettings, SweepSettings
from solvers.capabilities import Bounded, Meshed
from solvers.densities import DENSITIES
from solvers.editions import revised
from solvers.emerge.solver import AIR_MARGIN, EMerge
from solvers.fdtd.boundary import DEFAULT_BOUNDARY, WALLS, Boundary
from solvers.openems import OpenEMS

Correction = Literal["envelope", "secant", "superposition", "small-array"]

SmallCount = Annotated[int, Field(ge=3, le=32, strict=True)]


class MeshedSettings(Table):
    """A solver that we give the structure to. `title` is its name in a sentence."""

    title: ClassVar[str]
    mesh: str | float = Field(
        description=f"One of {', '.join(DENSITIES)}, or a number of cells per wavelength."
    )

    @field_validator("mesh")
    @classmethod
    def _known(cls, mesh: str | float) -> str | float:
        return checked_mesh(mesh)

    @abstractmethod
    def build(self, role: str = "fine") -> Meshed:
        """`role` is "coarse" or "fine". No figure is reported from a coarse model."""


class EMergeSettings(MeshedSettings):
    """EMerge, the finite-element solver, at one mesh density."""

    title = "EMerge"
    solver: Literal["emerge"] = Field(description="See [the second solver](second-solver.md).")
    air_margin_wavelengths: float = Field(
        AIR_MARGIN, ge=0.1, le=5, description="From the structure to the PML."
    )

    def build(self, role: str = "fine") -> EMerge:
        return EMerge(self.mesh, self.air_margin_wavelengths)


class OpenEMSSettings(MeshedSettings):
    """openEMS at one mesh density."""

    title = "openEMS"
    solver: Literal["openems"] = Field("openems", description="The default solver.")
    air_margin_wavelengths: float | None = Field(
        None,
        ge=0.1,
        le=5,
        description="From the structure to the boundary. The default is "
        + ", ".join(f"{wall.air_margin} for `{name}`" for name, wall in WALLS.items())
        + ".",
    )
    boundary: Word[Boundary] | None = Field(
        None,
        description="The default is `thin-pml` for the fine model, and the cheap `mur` for the "
        "coarse one. `pml` is thicker, for reference. See [validation](validation.md).",
    )
    program: ProjectPath | None = Field(
        None, description="The openEMS executable, where it is not to be searched for."
    )

    @revised
    def build(self, role: str = "fine") -> OpenEMS:
        boundary = self.boundary or ("mur" if role == "coarse" else DEFAULT_BOUNDARY)
        margin = self.air_margin_wavelengths or WALLS[boundary].air_margin
        return OpenEMS(self.mesh, margin, boundary, self.program)


def _with_solver(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    folded = fold_keys(table)
    return {**folded, "solver": str(folded.get("solver", "openems")).strip().lower()}


FineSettings = OpenEMSSettings | EMergeSettings | HandOffSettings | CommandSettings
Fine = Annotated[FineSettings, Field(discriminator="solver"), BeforeValidator(_with_solver)]
Coarse = Annotated[
    FineSettings | SweepSettings, Field(discriminator="solver"), BeforeValidator(_with_solver)
]


class ModelSettings(Table):
    """The solvers behind the coarse and the fine model."""

    coarse: Coarse = Field(
        OpenEMSSettings(mesh="medium"), description="The cheap model that guides the tuning."
    )
    fine: Fine = Field(
        OpenEMSSettings(mesh="fine"), description="The model that every reported figure is from."
    )
    scheduler: str | None = Field(
        None, description="A Dask scheduler's address. The simulations then run on its workers."
    )
    witness: bool | str | float = Field(
        False,
        description="Repeat the final design on [the other solver](second-solver.md#the-witness). "
        "`true` takes the fine model's mesh, or name another.",
    )

    @field_validator("witness")
    @classmethod
    def _known(cls, mesh: bool | str | float) -> bool | str | float:
        return mesh if isinstance(mesh, bool) else checked_mesh(mesh)

    @model_validator(mode="after")
    def _has_another(self) -> ModelSettings:
        if self.witness and not isinstance(self.fine, MeshedSettings):
            raise ValueError("has a witness, which needs openEMS or EMerge as the fine model.")
        return self

    def meshed_fine(self) -> Meshed | None:
        """The fine model's solver, unless that is an outside one."""
        return self.fine.build() if isinstance(self.fine, MeshedSettings) else None

    @property
    def board_settings(self) -> MeshedSettings:
        """The fine model's, if its solver can simulate a board."""
        if not isinstance(self.fine, MeshedSettings):
            return OpenEMSSettings(mesh="fine")
        is_able = isinstance(self.fine.build(), Bounded)
        return self.fine if is_able else OpenEMSSettings(mesh=self.fine.mesh)

    @property
    def witness_settings(self) -> OpenEMSSettings | EMergeSettings:
        assert isinstance(self.fine, MeshedSettings)
        mesh = self.fine.mesh if self.witness is True else self.witness
        if isinstance(self.fine, EMergeSettings):
            return OpenEMSSettings(mesh=mesh)
        return EMergeSettings(solver="emerge", mesh=mesh)


class WorkflowSettings(Table):
    """How a simulated array's runs are spent."""

    correction: OneOrMany[Word[Correction]] | None = Field(
        None,
        description='`envelope`, `secant`, `superposition`, or `["envelope", "superposition"]`. '
        "The default is secant or superposition, whichever needs fewer fine runs. `small-array` "
        "predicts a [large array](large-arrays.md).",
    )
    small_count: Annotated[OneOrMany[SmallCount], Field(max_length=2)] | None = Field(
        None,
        description="The small array's elements each way, or `[along x, along y]`. By default it "
        "grows until the prediction converges.",
    )
    confirm_beams: OneOrMany[Annotated[int, Field(ge=1, strict=True)]] = Field(
        (), description="The predicted beams that get a run of the whole array, counted from 1."
    )
    retune: bool | Word[Literal["scan", "shift"]] | None = Field(
        None,
        description="Retune the element in its array: for the least reflected power over the "
        "`scan`, or for the paper's `shift` Δf, which `true` also means. "
        "[Methods](methods.md#the-element-in-its-array) gives the default.",
    )
    compare_uncoupled: bool = Field(
        False,
        description="Also synthesise on the lone element's pattern, and judge those weights on "
        "the array's, for coupling.csv.",
    )

    @field_validator("correction")
    @classmethod
    def _in_order(cls, steps: tuple[Correction, ...]) -> tuple[Correction, ...]:
        if len(steps) > 1 and steps != ("envelope", "superposition"):
            raise ValueError('may list two corrections only as ["envelope", "superposition"].')
        return steps

    @model_validator(mode="after")
    def _consistent(self) -> WorkflowSettings:
        for key in ("small_count", "confirm_beams"):
            if getattr(self, key) and self.correction != ("small-array",):
                raise ValueError(f'has {key}, which needs correction = "small-array".')
        if self.correction == ("small-array",) and self.retune in (True, "shift"):
            raise ValueError('would run the whole array for its retune. Write retune = "scan".')
        return self

    @property
    def small_counts(self) -> tuple[int, int] | None:
        return (self.small_count[0], self.small_count[-1]) if self.small_count else None
