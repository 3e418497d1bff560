"""Tune the lone element."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import NoReturn

from sbo.campaign.element_frequencies import ElementFrequencies
from sbo.campaign.plan import PlannedRuns
from sbo.campaign.recording import RecordingModel
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.element_pattern import with_sphere
from sbo.campaign.stages.stage import Stage
from sbo.campaign.workflow import element_sweep
from sbo.optimise.goals import Goal
from sbo.optimise.match import MatchGoal
from sbo.optimise.models import Models
from sbo.optimise.tuning import TunedElement, checked_goals, tune_element
from solvers.running.runner import CachedModel


class TuneElement(Stage):
    name = "tune element"

    def applies(self) -> bool:
        return self.settings.element is not None

    def check(self) -> None:
        """The tuning itself, as far as its first run or choice, so no refusal is listed twice."""
        coarse, halt = self.bench.models.coarse, _Halt()
        with suppress(_Halt):
            self._tune(Models(halt if isinstance(coarse, CachedModel) else coarse, halt, halt.now))

    def plan(self) -> Iterator[PlannedRuns]:
        assert self.settings.element is not None
        ports, variables = self.flow.element.port_count, len(self.flow.element.bounds)
        goals, runs = self.settings.element.goals, self.element_runs
        # Typical multiples of a plain match's runs, as none, one or two goals are pushed.
        effort = (2, 4, 10)[min(2, sum(g.minimise or g.maximise for g in goals))] if goals else 1
        yield PlannedRuns(self.flow.fine_element, runs(3 * effort if variables else 1), ports)
        if variables:
            designs = (2 * variables + 2) * effort
            yield PlannedRuns(self.flow.coarse_element, runs(designs, "max_coarse_runs"), variables)

    def run(self, result: CampaignResult) -> CampaignResult:
        models = self.bench.models
        if self.flow.records_sphere and isinstance(models.fine, RecordingModel):
            later = partial(with_sphere, self._frequencies())
            models = replace(models, fine=models.fine.anticipating(later))
        tuned = self._tune(models)
        if tuned.sweep_model:
            self.bench.ledger.tell(tuned.sweep_model.describe())
        array = self.flow.array.of(tuned.element) if self.flow.simulates_array else None
        return replace(result, tuned=tuned, array=array)

    @cached_property
    def _goals(self) -> MatchGoal | list[Goal]:
        settings, folder = self.settings, self.bench.project.path.parent
        assert settings.element is not None
        ports = self.flow.element.port_count
        return settings.element.all_goals(settings.frequency, settings.band, folder, ports)

    def _frequencies(self) -> ElementFrequencies:
        element, goals = self.flow.element, self._goals
        if isinstance(goals, MatchGoal):
            return ElementFrequencies(self.settings, goals.goals(element.port_count), False)
        return ElementFrequencies(self.settings, checked_goals(goals, element), True)

    def _tune(self, models: Models) -> TunedElement:
        settings, table = self.settings, self.settings.element
        assert table is not None
        return tune_element(
            models,
            self.flow.element,
            self._goals,
            positions=self.flow.array.positions if self.flow.simulates_array else None,
            sweep_hz=element_sweep(settings) if table.sweep or not table.goals else None,
            max_fine_runs=table.max_fine_runs
            if "max_fine_runs" in table.model_fields_set
            else None,
            max_coarse_runs=table.max_coarse_runs,
            seed=settings.seed,
        )


class _Halt(Exception):
    """A model that ends whatever asks it."""

    def now(self, *_: object) -> NoReturn:
        raise self

    def simulate(self, requests: object) -> NoReturn:
        raise self
