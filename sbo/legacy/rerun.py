"""Finds the campaign that an earlier edition stored for a project, and that edition's rules."""

import pkgutil
import warnings
from importlib import import_module
from pathlib import Path

from sbo.campaign.manifest import campaign_key
from sbo.legacy.defaults import with_old_laminates
from sbo.legacy.rules import rules_of
from sbo.project.load import Project
from solvers.cache import Manifest, Store
from solvers.editions import EDITION, Rules
from solvers.errors import DataWarning

# The first editions did not put their number in a campaign's key.
FIRST_KEYS = {1: "{}", 2: "{}, defaults 2"}
NOTE = (
    "This campaign was made by an earlier release, and is repeated as it was, with that release's "
    "sweeps, pattern grids, foil and board. Run it without --offline for figures and files to "
    "build from."
)


def earlier_campaign(store: Store, project: Project) -> tuple[Manifest, Project, Rules] | None:
    """The latest that is stored, with the project as that edition read it."""
    for edition in reversed(range(1, EDITION)):
        key = FIRST_KEYS.get(edition, "").format(project.key) or campaign_key(project, edition)
        manifest = Manifest(store, key, project.name, offline=True)
        if manifest.is_finished:
            warnings.warn(NOTE, DataWarning, stacklevel=2)
            project = with_old_laminates(project) if edition == 1 else project
            return manifest, project, rules_of_edition(edition)
    return None


def rules_of_edition(edition: int) -> Rules:
    """Each module of this package adds its frozen bodies as it is imported."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
    return rules_of(edition)
