"""The [models] and [workflow] tables."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sbo.project.fields import KeySlip, OneOrMany, Table, Word, fold_keys
from sbo.project.mesh_study import checked_mesh
from sbo.project.meshed import (
    NAMED_TABLES,
    BuiltInSettings,
    EMergeSettings,
    MeshedSettings,
    OpenEMSSettings,
    PythonSettings,
    SolverName,
    named_table,
)
from sbo.project.outside import CommandSettings, HandOffSettings, SweepSettings
from solvers.capabilities import Bounded, Meshed

Correction = Literal["envelope", "secant", "superposition", "small-array"]

SmallCount = Annotated[int, Field(ge=3, le=32, strict=True)]

DEFAULT_SOLVER = "openems"
DEFAULT_MESHES = {"coarse": "medium", "fine": "fine"}


def _with_solver(table: Any, default: str = DEFAULT_SOLVER) -> Any:
    if not isinstance(table, dict):
        return table
    folded = fold_keys(table)
    return {**folded, "solver": str(folded.get("solver", default)).strip().lower()}


FineSettings = (
    BuiltInSettings
    | OpenEMSSettings
    | EMergeSettings
    | PythonSettings
    | HandOffSettings
    | CommandSettings
)
Fine = Annotated[FineSettings, Field(discriminator="solver"), BeforeValidator(_with_solver)]
Coarse = Annotated[
    FineSettings | SweepSettings, Field(discriminator="solver"), BeforeValidator(_with_solver)
]


class WitnessSettings(Table):
    """The final design once more, on another solver."""

    solver: Word[SolverName] | None = Field(
        None, description="The default is openEMS, or EMerge where openEMS is the fine model."
    )
    mesh: str | float | None = Field(None, description="The default is the fine model's.")
    subject: Word[Literal["element", "array"]] | None = Field(
        None,
        description="The `element` alone, or the `array` too. By default a simulated array is "
        "repeated where memory allows.",
    )
    required: bool = Field(
        True, description="With `false`, a machine without that solver only gives a warning."
    )

    @field_validator("mesh")
    @classmethod
    def _known(cls, mesh: str | float | None) -> str | float | None:
        return mesh if mesh is None else checked_mesh(mesh)


class ModelSettings(Table):
    """The solvers behind the coarse and the fine model."""

    solver: Word[SolverName] | None = Field(
        None,
        description="For both models and the board. A model's own `solver` wins. Where none is "
        "named, it is openEMS.",
    )
    coarse: Coarse = Field(
        OpenEMSSettings(mesh=DEFAULT_MESHES["coarse"]),
        description="The cheap model that guides the tuning.",
    )
    fine: Fine = Field(
        OpenEMSSettings(mesh=DEFAULT_MESHES["fine"]),
        description="The model that every reported figure is from.",
    )
    scheduler: str | None = Field(
        None, description="A Dask scheduler's address. The simulations then run on its workers."
    )
    witness: WitnessSettings | bool | str | float = Field(
        False,
        description="Repeat the final design on [another solver](second-solver.md#the-witness): "
        "`true`, a mesh, or the table below.",
    )

    @model_validator(mode="before")
    @classmethod
    def _shared_solver(cls, table: Any) -> Any:
        """Each model gets the table's solver, unless it names its own."""
        if not isinstance(table, dict):
            return table
        table = fold_keys(table)
        if (solver := str(table.get("solver")).strip().lower()) in NAMED_TABLES:
            for role, mesh in DEFAULT_MESHES.items():
                table[role] = _with_solver(table.get(role, {"mesh": mesh}), solver)
        return table

    @field_validator("witness", mode="wrap")
    @classmethod
    def _known(cls, given: Any, handler: Any) -> Any:
        """A table is checked as one, so that its faults are not those of every other form."""
        if isinstance(given, dict):
            return WitnessSettings.model_validate(given)
        if not isinstance(given, WitnessSettings | bool | str | int | float):
            raise ValueError(f"is {given!r}. Write true, a mesh, or a table.")
        mesh = handler(given)
        return mesh if isinstance(mesh, WitnessSettings | bool) else checked_mesh(mesh)

    @model_validator(mode="after")
    def _has_another(self) -> ModelSettings:
        if self.witness and not isinstance(self.fine, MeshedSettings):
            raise ValueError("has a witness, which needs a solver of ours as the fine model.")
        if self.witness and self.witness_solver == self.fine.solver:
            raise KeySlip(
                "witness.solver",
                f'is "{self.fine.solver}", as for the fine model, so it would check nothing. Name '
                "another. For a finer mesh on the same solver, set mesh_study.repeat_on.",
            )
        return self

    def meshed_fine(self) -> Meshed | None:
        """The fine model's solver, unless that is an outside one."""
        return self.fine.build() if isinstance(self.fine, MeshedSettings) else None

    @property
    def board_settings(self) -> MeshedSettings:
        """The first that can simulate a board: the table's solver, the fine model's, or openEMS."""
        fine = self.fine if isinstance(self.fine, MeshedSettings) else None
        mesh = fine.mesh if fine else DEFAULT_MESHES["fine"]
        shared = None
        if self.solver not in (None, self.fine.solver):
            shared = named_table(str(self.solver), mesh)
        tables = (shared, fine, named_table(DEFAULT_SOLVER, mesh))
        return next(table for table in tables if table and isinstance(table.build(), Bounded))

    @property
    def witness_table(self) -> WitnessSettings:
        """The witness as a table, in whichever form it was written."""
        if isinstance(self.witness, WitnessSettings):
            return self.witness
        return WitnessSettings(mesh=None if isinstance(self.witness, bool) else self.witness)

    @property
    def witness_solver(self) -> str:
        other = "emerge" if self.fine.solver == "openems" else "openems"
        return self.witness_table.solver or other

    @property
    def witness_settings(self) -> MeshedSettings:
        assert isinstance(self.fine, MeshedSettings)
        return named_table(self.witness_solver, self.witness_table.mesh or self.fine.mesh)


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
