"""A project's models behind the cache, with the manifest and the ledger that follow them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from joblib import cpu_count

from sbo.arrays.simulated import SimulatedArray
from sbo.campaign.ledger import Ledger, Listener
from sbo.campaign.manifest import campaign_manifest
from sbo.campaign.recording import RecordingModel
from sbo.optimise.models import Models
from sbo.project.load import Project
from sbo.project.meshed import MeshedSettings
from sbo.project.outside import SweepSettings
from sbo.synthesis import PencilBeam
from solvers.cache import Manifest, Store
from solvers.capabilities import Bounded
from solvers.editions import revised
from solvers.errors import DataWarning
from solvers.fdtd.boundary import boundary_warning
from solvers.model import Model, Solver


@dataclass(frozen=True)
class Workbench:
    project: Project
    models: Models
    ledger: Ledger
    manifest: Manifest | None = None
    recorder: RecordingModel | None = None
    jobs: int = 1

    def model_of(self, solver: Solver) -> RecordingModel:
        """Any solver on the campaign's cache and workers. Its runs count as fine ones."""
        assert self.recorder is not None
        return self.recorder.with_solver(solver)

    def starting_array(self) -> SimulatedArray | None:
        """The simulated array with the element's starting dimensions, if the project has one."""
        settings, element = self.project.settings, self.project.starting_element()
        if element is None or settings.array is None or settings.beams is None:
            return None
        off_the_cut = any(
            goal.phi_deg % 180
            or (isinstance(goal, PencilBeam) and goal.region not in (None, "plane"))
            for goal in settings.beams.goals()
        )
        assert settings.array.centres is not None
        return SimulatedArray(
            self.models, element, settings.array.centres, settings.band, off_the_cut
        )


def default_out(project: Project) -> Path:
    return Path("out") / project.name


@contextmanager
def open_workbench(
    project: Project,
    out: Path | None = None,
    cache: Path | None = None,
    jobs: int | None = None,
    offline: bool = False,
    listener: Listener | None = None,
) -> Iterator[Workbench]:
    """The manifest is saved on the way out, also after a failure or Ctrl-C."""
    store, ledger = Store(cache), Ledger(listener)
    with ExitStack() as stack:
        manifest, project = stack.enter_context(campaign_manifest(store, project, offline))
        tables = project.settings.models
        if project.settings.element and isinstance(fine := tables.meshed_fine(), Bounded):
            warn_of_boundary(fine)

        def build(role: str) -> Model:
            table = getattr(tables, role)
            if isinstance(table, SweepSettings):
                element = project.starting_element()
                if element is None:
                    return table.build(())
                return table.build(tuple(element.dimensions), element.quantities)
            if isinstance(table, MeshedSettings):
                solver, scheduler = table.build(role), tables.scheduler
            else:
                solver, scheduler = table.build(role, out or default_out(project)), None
            observer = ledger.observer(role)
            model = RecordingModel(solver, store, jobs, offline, manifest, observer, scheduler)
            stack.callback(model.close)
            return model

        if project.settings.element is None and project.settings.board is None:
            # Nothing is simulated, so there is no path to record.
            yield Workbench(project, Models(build("coarse"), build("fine")), ledger)
            return
        stack.enter_context(manifest)
        models = Models(build("coarse"), build("fine"), manifest.choose)
        recorder = models.fine
        assert isinstance(recorder, RecordingModel)
        yield Workbench(project, models, ledger, manifest, recorder, jobs or cpu_count())


@revised
def warn_of_boundary(fine: Bounded) -> None:
    if cause := boundary_warning(fine.boundary, fine.air_margin):
        advice = "Leave out its boundary and air_margin_wavelengths for figures to build from."
        warnings.warn(f"models.fine is unsound: {cause}. {advice}", DataWarning, stacklevel=2)
