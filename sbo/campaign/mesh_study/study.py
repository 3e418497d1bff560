"""One design of the project on several meshes, and behind several boundaries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sbo.antennas.element import Element
from sbo.campaign.accuracy.subjects import (
    FIGURES,
    ArraySubject,
    ElementSubject,
    Subject,
    fine_solver,
    mesh_name,
    reference_boundary,
    repeated_beams,
)
from sbo.campaign.ledger import Listener
from sbo.campaign.mesh_study.advice import Advice, advise
from sbo.campaign.mesh_study.pairs import nearby_designs, pair_table
from sbo.campaign.plan import check_installed
from sbo.campaign.result import CampaignResult
from sbo.campaign.run import run_campaign
from sbo.campaign.workbench import Workbench, open_workbench
from sbo.project.load import Project, load_project
from sbo.surrogates.extrapolation import extrapolate
from solvers.capabilities import Bounded
from solvers.densities import cells_per_wavelength
from solvers.errors import InputError, SimulationError
from solvers.fdtd.boundary import DEFAULT_BOUNDARY, WALLS, boundary_warning
from solvers.model import Request, Response
from solvers.running.runner import CachedModel
from solvers.running.threads import on_one_thread

LIMIT_TYPES = {
    "subject": str,
    "figure": str,
    "converged": float,
    "error": float,
    "order": float,
    "monotone": bool,
}


@dataclass(frozen=True, eq=False)
class MeshStudy:
    """Each table is written as the CSV file of its name."""

    convergence: pd.DataFrame
    extrapolation: pd.DataFrame
    pairs: pd.DataFrame
    boundary: pd.DataFrame
    advice: Advice

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: each for name, each in vars(self).items() if isinstance(each, pd.DataFrame)}


@on_one_thread
def study_mesh(
    project: Project | str | Path,
    *,
    cache: str | Path | None = None,
    jobs: int | None = None,
    listener: Listener | None = None,
    final: bool = False,
) -> MeshStudy:
    """Run the study that the project's [mesh_study] table describes.

    It studies the starting design, or with `final` the one that the campaign ends with. A later
    run of the campaign then puts error bars on its figures. A column's name ends in its unit.
    The error bars are Roache's grid convergence index, doi:10.1115/1.2910291.

    >>> import sbo
    >>> table = {"meshes": [5, 6, 7, 8], "nearby_designs": 0, "check_boundary": False}
    >>> study = sbo.study_mesh(sbo.load_project("four-patches", {"mesh_study": table}))
    >>> study.convergence.density.tolist()
    [5.0, 6.0, 7.0, 8.0]
    """
    project = project if isinstance(project, Project) else load_project(project)
    store = None if cache is None else Path(cache)
    with (
        project.named_in_errors(),
        open_workbench(project, cache=store, jobs=jobs, listener=listener) as bench,
    ):
        own = fine_solver(bench)
        subject = _starting_subject(bench)
        check_installed(bench.model_of(own))
        if final:
            result = run_campaign(project, cache=store, jobs=jobs, listener=listener)
            subject = _final_subject(result)
        return _study(bench, subject)


def _study(bench: Workbench, subject: Subject) -> MeshStudy:
    own, settings = fine_solver(bench), bench.project.settings.mesh_study
    solvers = {mesh_name(mesh): replace(own, mesh=mesh) for mesh in settings.studied_meshes}
    nearby = _nearby(bench, subject, list(solvers.values()))
    batches = {}
    for name, solver in solvers.items():
        batches[solver] = subject.requests(f"mesh {name}")
        for number, design in enumerate(nearby, 1):
            batches[solver] += subject.requests(f"mesh {name}, nearby {number}", design)
    # On the project's own mesh, since a coarser one would be judged off its resonance.
    surroundings = _surroundings(own) if settings.check_boundary else [own]
    for solver in surroundings:
        label = f"{solver.boundary} behind {solver.air_margin:g} wavelengths"
        batches.setdefault(solver, subject.requests(label))
    answers, names = _simulate(bench, batches), subject.names
    by_design = {
        solver: [runs[first : first + len(names)] for first in range(0, len(runs), len(names))]
        for solver, runs in answers.items()
    }

    def table(chosen: Sequence[Bounded]) -> pd.DataFrame:
        return pd.concat(
            [_figures(subject, each, by_design[each][0]) for each in chosen],
            ignore_index=True,
        )

    convergence = table(list(solvers.values())).drop(columns=["air_margin_wavelengths", "boundary"])
    limits = _limits(convergence)
    resonances = limits[limits.figure == "resonance_hz"].set_index("subject").converged
    ratio = convergence.resonance_hz / convergence.subject.map(resonances)
    convergence["resonance_error_percent"] = 100 * (ratio - 1)
    pairs = pair_table({name: by_design[solver] for name, solver in solvers.items()}, names)
    boundary = table(surroundings)
    advice = advise(settings, convergence, limits, pairs, boundary)
    fine = bench.project.settings.models.fine
    named = fine.model_dump(include={"solver", "factory"}, exclude_defaults=True)
    advice = replace(advice, solver_keys=named)
    return MeshStudy(convergence, limits, pairs, boundary, advice)


def _starting_subject(bench: Workbench) -> Subject:
    settings, element = bench.project.settings, bench.project.starting_element()
    assert element is not None
    if settings.mesh_study.subject == "element":
        return ElementSubject.starting(settings, element)
    if (array := bench.starting_array()) is None:
        raise InputError('mesh_study.subject is "array", but there is no [array]. Add one.')
    repeated_beams(settings)
    return ArraySubject.starting(settings, array)


def _final_subject(result: CampaignResult) -> Subject:
    settings = result.project.settings
    if settings.mesh_study.subject == "element":
        return ElementSubject.final(result)
    return ArraySubject.final(result, repeated_beams(settings))


def _nearby(bench: Workbench, subject: Subject, solvers: Sequence[Bounded]) -> list[Element]:
    def check(design: Element) -> None:
        request = subject.requests("", design)[0]
        for solver in solvers:
            solver.estimate(request)

    study, seed = bench.project.settings.mesh_study, bench.project.settings.seed
    return nearby_designs(subject.element, study.nearby_count, study.nearby_step, seed, check)


def _surroundings(own: Bounded) -> list[Bounded]:
    """The project's boundary, a better one that is still cheap, and the reference."""
    default, reference = WALLS[DEFAULT_BOUNDARY].air_margin, reference_boundary(own)
    if boundary_warning(own.boundary, own.air_margin):
        better = replace(own, boundary=DEFAULT_BOUNDARY, air_margin=default)
    else:
        better = replace(own, air_margin=min(2 * own.air_margin, reference.air_margin))
    return list(dict.fromkeys([own, better, reference]))


def _simulate(
    bench: Workbench, batches: dict[Bounded, list[Request]]
) -> dict[Bounded, list[Response]]:
    """Every mesh is made and sized before the first run."""
    models: dict[Bounded, CachedModel] = {}
    seconds = 0.0
    for solver, requests in batches.items():
        models[solver] = bench.model_of(solver)
        # These runs are no part of the campaign's bundle.
        models[solver].manifest = None
        try:
            plan = models[solver].plan(requests)
        except SimulationError as error:
            raise InputError(
                f"mesh {mesh_name(solver.mesh)} cannot hold the design: {error} "
                "mesh_study.meshes lists the meshes."
            ) from error
        seconds += sum(run.cost.seconds for run in plan.runs if not run.cached) / plan.jobs
    bench.ledger.expect({"mesh study": seconds})
    with bench.ledger.stage("mesh study"):
        return {solver: models[solver].simulate(batch) for solver, batch in batches.items()}


def _figures(subject: Subject, solver: Bounded, runs: Sequence[Response]) -> pd.DataFrame:
    setting = {
        "mesh": mesh_name(solver.mesh),
        "density": cells_per_wavelength(solver.mesh),
        "air_margin_wavelengths": solver.air_margin,
        "boundary": solver.boundary,
    }
    rows = zip(runs, subject.figures(runs).items(), strict=True)
    return pd.DataFrame(
        [
            setting | {"cells": run.cost.cells, "seconds": run.cost.seconds, "subject": name} | row
            for run, (name, row) in rows
        ]
    )


def _limits(convergence: pd.DataFrame) -> pd.DataFrame:
    """A figure that any of the three finest meshes lacks is left out."""
    rows = []
    for name, runs in convergence.groupby("subject", sort=False):
        for figure in FIGURES:
            if runs[figure].tail(3).notna().all():
                known = runs.dropna(subset=figure)
                limit = extrapolate(1 / known.density, known[figure])
                order = np.nan if limit.order is None else limit.order
                rows.append((name, figure, limit.value, limit.error, order, limit.monotone))
    return pd.DataFrame(rows, columns=list(LIMIT_TYPES)).astype(LIMIT_TYPES)
