"""A campaign's cached model, which remembers its runs and can look without simulating."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from solvers.capabilities import Meshed, records_patterns_cheaply, with_hints
from solvers.errors import InputError, SimulationError
from solvers.model import Request, Response, Solver
from solvers.running.runner import CachedModel
from solvers.running.sharing import covers, cut, merged


class Run(NamedTuple):
    solver: Solver
    request: Request
    response: Response


class RecordingModel(CachedModel):
    """`array_runs` has each distinct run of several elements, without its far field.

    A request that an earlier run has already answered, among more outputs, takes no run.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.array_runs: list[Run] = []
        self._later: Callable[[Request], Request] | None = None
        self._wide_runs: list[tuple[Solver, Request]] = []

    def simulate(self, requests: Sequence[Request]) -> list[Response]:
        responses = self._answers(requests)
        for request, response in zip(requests, responses, strict=True):
            known = ((run.solver, run.request) for run in self.array_runs)
            if len(request.positions) > 1 and (self.solver, request) not in known:
                self.array_runs.append(Run(self.solver, request, replace(response, far_field=None)))
        return responses

    def with_solver(self, solver: Solver) -> RecordingModel:
        """Another solver on the same cache, workers and record."""
        model = copy.copy(self)
        model.solver, model._later = solver, None
        return model

    def anticipating(self, later: Callable[[Request], Request]) -> RecordingModel:
        """The model, whose runs also record what will `later` be asked of the same design.

        That is done only where it costs the solver little.
        """
        model = copy.copy(self)
        model._later = later if records_patterns_cheaply(self.solver) else None
        return model

    def holds(self, requests: Sequence[Request]) -> bool:
        """Whether the cache can answer them all. It cannot for a design that cannot be meshed."""
        with suppress(InputError, SimulationError):
            return all(run.cached for run in self.plan(list(map(self._run_for, requests))).runs)
        return False

    def stored(self, requests: Sequence[Request]) -> list[Response] | None:
        """The answers if the cache holds them all. They count as no runs of the campaign."""
        unobserved = copy.copy(self)
        unobserved.observer = None
        return unobserved._answers(requests) if self.holds(requests) else None

    def _answers(self, requests: Sequence[Request]) -> list[Response]:
        runs, model = list(map(self._run_for, requests)), self
        if self._later is None and all(map(self._wide_run, requests)):
            model = copy.copy(self)
            model.observer = None  # They were counted when they ran.
        responses = CachedModel.simulate(model, runs)
        if self._later is not None:
            self._wide_runs += [(self._physics, run) for run in runs if run.mesh_like is None]
        return [
            response if run is request else cut(response, run, request)
            for response, run, request in zip(responses, runs, requests, strict=True)
        ]

    def _run_for(self, request: Request) -> Request:
        if self._later is None:
            return self._wide_run(request) or request
        # A run on another design's mesh only measures a slope, and is never the final one.
        return request if request.mesh_like else merged(request, self._later(request))

    def _wide_run(self, request: Request) -> Request | None:
        made = (run for solver, run in self._wide_runs if solver == self._physics)
        return next((run for run in made if covers(run, request)), None)

    @property
    def _physics(self) -> Solver:
        """The solver without its threads, which change no result."""
        solver = self.solver
        return with_hints(solver, threads=1) if isinstance(solver, Meshed) else solver
