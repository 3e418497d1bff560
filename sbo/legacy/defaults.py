"""The defaults of edition 1: Mur's boundary, lossless metal, and process values for laminates."""

import warnings
from dataclasses import replace
from typing import TypeVar

from sbo.campaign.workbench import warn_of_boundary
from sbo.campaign.workflow import Workflow
from sbo.legacy.rules import replaces
from sbo.project.element import ElementSettings
from sbo.project.feed import FeedSettings
from sbo.project.load import Project
from sbo.project.meshed import OpenEMSSettings
from solvers.capabilities import Bounded
from solvers.errors import DataWarning
from solvers.legacy.openems.boundary import WALLS
from solvers.openems import OpenEMS

Clad = TypeVar("Clad", ElementSettings, FeedSettings)

OLD_PERMITTIVITIES = {"RO3010": 10.2}
OLD_DEFAULTS_NOTE = (
    "The old defaults of release 0.1 apply: lossless metal, process values for laminates and, "
    "unless the project names another, Mur's boundary, which overstates the coupling in an array."
)


@replaces(OpenEMSSettings.build, until=1)
def openems_with_old_defaults(table: OpenEMSSettings, role: str = "fine") -> OpenEMS:
    boundary = table.boundary or "mur"
    margin = table.air_margin_wavelengths or WALLS[boundary].air_margin
    return OpenEMS(table.mesh, margin, boundary, table.program, old_defaults=True)


@replaces(warn_of_boundary, until=1)
def warn_of_old_defaults(fine: Bounded) -> None:
    warnings.warn(OLD_DEFAULTS_NOTE, DataWarning, stacklevel=2)


@replaces(Workflow.can_retune_for_scan, until=1)
def retunes_for_the_shift_only(flow: Workflow) -> bool:
    return False


def with_old_laminates(project: Project) -> Project:
    settings = project.settings
    changes = {name: _on_old_laminate(getattr(settings, name)) for name in ("element", "feed")}
    return replace(project, settings=settings.model_copy(update=changes))


def _on_old_laminate(table: Clad | None) -> Clad | None:
    if table is None or table.substrate is None or table.substrate.permittivity is not None:
        return table
    old = {"permittivity": OLD_PERMITTIVITIES.get(table.substrate.laminate or "")}
    return table.model_copy(update={"substrate": table.substrate.model_copy(update=old)})
