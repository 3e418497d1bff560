"""The [mesh_study] table."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from sbo.project.fields import OneOrMany, Table, Word
from solvers.densities import cells_per_wavelength

FEWEST_MESHES, MOST_MESHES = 4, 12
DEFAULT_MESHES = {
    "element": ("coarse", "medium", "draft", "fine", "finest"),
    "array": ("coarse", "medium", "draft", "fine"),
}
# Meshes that are closer than this differ by chance more than by convergence.
SMALLEST_REFINEMENT = 1.1


def checked_mesh(mesh: Any) -> str | float:
    """A known density, with its name in lower case."""
    if not isinstance(mesh, str | int | float):
        raise ValueError("must be a density's name or a number of cells per wavelength.")
    cells_per_wavelength(mesh)
    return mesh.strip().lower() if isinstance(mesh, str) else mesh


Mesh = Annotated[str | float, BeforeValidator(checked_mesh)]


class MeshStudySettings(Table):
    """What `sbo mesh-study` varies, and whether a campaign ends on a finer mesh."""

    subject: Word[Literal["element", "array"]] = Field(
        "element",
        description="The lone element, or the array: with its first beam's conventional weights, "
        "or under `--final` with the weights of `repeat_beams`.",
    )
    meshes: tuple[Mesh, ...] | None = Field(
        None,
        description=f"{FEWEST_MESHES} to {MOST_MESHES} densities, by name or number. The default "
        "runs from `coarse` to `finest`, or for an array to `fine`.",
    )
    tolerance_percent: float = Field(
        0.5, gt=0, le=20, description="How near the converged resonance the fine mesh must be."
    )
    max_alignment_error: float = Field(
        0.15,
        gt=0,
        le=2,
        description="The most that the aligned coarse reflection may differ from the fine one, "
        "as a root mean square around the resonance.",
    )
    nearby_designs: int | None = Field(
        None,
        ge=0,
        le=20,
        description="How many other designs test the alignment. The default is 2, or 0 for an "
        "array.",
    )
    nearby_step: float = Field(
        0.05,
        gt=0,
        le=0.5,
        description="How far each tuned dimension moves, as a share of its range.",
    )
    check_boundary: bool = Field(
        True, description="Also run with more air, and with a full PML placed further out."
    )
    error_bars: bool = Field(
        True,
        description="On the built-in engine, `sbo run` ends by measuring the error of its figures, "
        "and tunes again if a limit fails on a finer mesh.",
    )
    repeat_on: Mesh | None = Field(
        None,
        description="A mesh finer than the fine one. `sbo run` ends by repeating its final design "
        "there, for finer_mesh.csv.",
    )
    repeat_beams: OneOrMany[Annotated[int, Field(ge=1)]] | None = Field(
        None,
        description="The beams to repeat, counted from 1, at one run each. The default is the "
        "first and the last.",
    )

    @field_validator("meshes")
    @classmethod
    def _rising(cls, meshes: tuple[str | float, ...]) -> tuple[str | float, ...]:
        if not FEWEST_MESHES <= len(meshes) <= MOST_MESHES:
            raise ValueError(f"lists {len(meshes)}. Give {FEWEST_MESHES} to {MOST_MESHES} meshes.")
        ordered = sorted(meshes, key=cells_per_wavelength)
        for lower, higher in pairwise(ordered):
            if (
                cells_per_wavelength(higher)
                < SMALLEST_REFINEMENT * cells_per_wavelength(lower) - 1e-9
            ):
                raise ValueError(
                    f"has {lower} and {higher}, which are less than 10% apart. Leave one out."
                )
        return tuple(ordered)

    @property
    def studied_meshes(self) -> tuple[str | float, ...]:
        """The coarsest first."""
        return self.meshes or DEFAULT_MESHES[self.subject]

    @property
    def nearby_count(self) -> int:
        default = 2 if self.subject == "element" else 0
        return default if self.nearby_designs is None else self.nearby_designs
