"""The [board] table."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from sbo.antennas.laminates import BOND_PLIES, BondPly
from sbo.board.artwork import SurfaceFinish
from sbo.board.assembly import Finish
from sbo.board.connectors import ConnectorKind
from sbo.board.resistors import PackageName
from sbo.board.rules import DesignRules
from sbo.project.beams import Number, Whole
from sbo.project.fields import Length, Offset, Table
from sbo.project.mesh_study import Mesh
from solvers.editions import revised
from solvers.structure import Material


def _size_code(value: Any) -> Any:
    return f"{value:04d}" if isinstance(value, int) and not isinstance(value, bool) else value


def _as_listed(value: Any) -> Any:
    """A ply's or a finish's name in any letter case, or as a bare number."""
    names = {name.lower(): name for name in (*BOND_PLIES, *get_args(SurfaceFinish))}
    return names.get(str(value).strip().lower(), value)


_ANY_CASE = BeforeValidator(_as_listed)


class BoardSettings(Table):
    """The design as a printed board: its feed in copper, and the files for a board house."""

    feed: Literal["wilkinson", "t-junction", "separate"] | None = Field(
        None,
        description='A tree of dividers from one connector, or a "separate" connector for each '
        'port. The default is "wilkinson" for one beam or with [feed], and else "separate".',
    )
    connector: ConnectorKind | None = Field(
        None, description="The SMA connectors' kind. By default the first of these that fits."
    )
    bond_ply: Annotated[Literal["RO4450F", "2116", "7628", "none"] | None, _ANY_CASE] = Field(
        None,
        description='What bonds two cores, and is simulated between them. The default is "2116" '
        'on FR-4, and else "RO4450F".',
    )
    surface_finish: Annotated[SurfaceFinish, _ANY_CASE] = Field(
        Finish.surface_finish, description="What the files order on the bare copper."
    )
    resistor_package: Annotated[PackageName | None, BeforeValidator(_size_code)] = Field(
        None, description="By default the largest that is under a fortieth of a wavelength."
    )
    mounting_hole: Offset = Field(
        Finish.hole_diameter,
        ge=0,
        le=0.02,
        description='The diameter of the four holes: 3.2 mm by default, and "0 mm" for none.',
    )
    etch_allowance: Offset = Field(
        0.0,
        ge=0,
        le=0.2e-3,
        description="The Gerber files' copper grows by this at every edge. Leave it out if the "
        "board house makes its own allowance.",
    )
    label: str | None = Field(
        None, max_length=80, description="The text in the silk layer. The title by default."
    )
    min_trace: Length = Field(DesignRules.trace, description="0.15 mm by default.")
    min_gap: Length = Field(DesignRules.gap, description="0.15 mm by default.")
    min_drill: Length = Field(DesignRules.drill, description="0.3 mm by default.")
    min_ring: Length = Field(
        DesignRules.ring, description="The copper around a plated hole; 0.15 mm by default."
    )
    edge_clearance: Length = Field(
        DesignRules.edge, description="The bare rim inside the outline; 0.25 mm by default."
    )
    mesh: Mesh | None = Field(
        None,
        description="Of the runs of the feed and the board. The fine model's by default.",
    )
    max_rounds: Whole = Field(6, ge=1, le=30, description="The most full-wave rounds of the feed.")
    simulate: bool = Field(
        True,
        description="Whether the board gets a run of its own, and a lone element a tuning on it.",
    )
    max_runs: Whole = Field(
        2,
        ge=1,
        le=10,
        description="The most such runs. One that misses `max_sll_db` or `max_pointing_error_deg` "
        "corrects the weights and the feed for the next.",
    )
    max_input_match_db: Number | None = Field(
        None,
        lt=0,
        description="The most reflection at the whole board's connectors, over the band.",
    )
    max_sll_db: Number | None = Field(None, le=0, description="The whole board's side-lobe level.")
    max_pointing_error_deg: Number | None = Field(
        None, gt=0, description="How far the whole board's peak may lie from the beam's direction."
    )

    @property
    def rules(self) -> DesignRules:
        sizes = self.min_trace, self.min_gap, self.min_drill, self.min_ring, self.edge_clearance
        return DesignRules(*sizes)

    @property
    def limits(self) -> dict[str, float]:
        """Those that are stated, by key."""
        keys = {"max_input_match_db", "max_sll_db", "max_pointing_error_deg"}
        return self.model_dump(include=keys, exclude_none=True)

    def finish(self, title: str) -> Finish:
        label = title if self.label is None else self.label
        sizes = self.mounting_hole, self.etch_allowance
        return Finish(label, self.rules, self.connector, *sizes, self.surface_finish)

    @revised
    def ply_for(self, core: Material) -> BondPly | None:
        return BOND_PLIES.get(self.bond_ply or ("2116" if core.name == "FR-4" else "RO4450F"))
