"""A run and a dry run. Both walk the list in `sbo.campaign.stages`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from sbo.campaign.array_checks import check_array
from sbo.campaign.data_warnings import gathered_warnings
from sbo.campaign.idle_inputs import idle_inputs
from sbo.campaign.ledger import Listener
from sbo.campaign.plan import PlannedRuns, check_machine, plan_table
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages import STAGES
from sbo.campaign.stages.stage import Stage
from sbo.campaign.workbench import open_workbench
from sbo.campaign.workflow import Workflow
from sbo.project.load import Project, load_project
from solvers.errors import InputError, SimulationError
from solvers.running.threads import on_one_thread


@on_one_thread
def run_campaign(
    project: Project | str | Path,
    *,
    out: Path | None = None,
    cache: Path | None = None,
    jobs: int | None = None,
    offline: bool = False,
    listener: Listener | None = None,
) -> CampaignResult:
    """Run a project and return what it found. `out` is where an outside solver's requests go."""
    project = project if isinstance(project, Project) else load_project(project)
    with (
        gathered_warnings() as messages,
        project.named_in_errors(),
        open_workbench(project, out, cache, jobs, offline, listener) as bench,
    ):
        flow = Workflow(bench)
        stages, planned = _plan(flow, jobs, need_solver=True)
        bench.ledger.expect(planned.groupby("stage").wall_seconds.sum().to_dict())
        result = CampaignResult(bench.project, corrections=flow.corrections)
        for stage in stages:
            with bench.ledger.stage(stage.name):
                result = stage.run(result)
    solvers = bench.manifest.identities() if bench.manifest else ()
    return replace(result, costs=bench.ledger.table(), warnings=tuple(messages), solvers=solvers)


@on_one_thread
def plan_campaign(
    project: Project | str | Path,
    *,
    out: Path | None = None,
    cache: Path | None = None,
    jobs: int | None = None,
    offline: bool = False,
) -> pd.DataFrame:
    """The runs that a campaign typically takes from an empty cache.

    It refuses what the run would refuse before its first simulation, but needs no solver.
    """
    project = project if isinstance(project, Project) else load_project(project)
    with project.named_in_errors(), open_workbench(project, out, cache, jobs, offline) as bench:
        return _plan(Workflow(bench), jobs, need_solver=False)[1]


def _plan(flow: Workflow, jobs: int | None, need_solver: bool) -> tuple[list[Stage], pd.DataFrame]:
    """The project's stages, checked, and their runs at the starting design's cost."""
    try:
        if flow.simulates_array:
            check_array(flow)
        stages = [stage for stage in (kind(flow) for kind in STAGES) if stage.applies()]
        for stage in stages:
            stage.check()
        flow.bench.ledger.warn(idle_inputs(flow))
        # Such a rerun simulates nothing, and today's mesher need not accept its design.
        manifest = flow.bench.manifest
        is_stored = need_solver and manifest and manifest.offline and manifest.is_finished
        planned: dict[str, list[PlannedRuns]] = {}
        for stage in stages:
            stage.earlier_runs = [runs for each in planned.values() for runs in each]
            planned[stage.name] = [] if is_stored else list(stage.plan())
        table = plan_table(planned, jobs)
        kinds = (runs.kind for each in planned.values() for runs in each)
        check_machine(kinds, need_solver, flow.settings.models.scheduler is not None)
    except SimulationError as error:
        raise InputError(f"the starting design cannot be meshed: {error}") from error
    return stages, table
