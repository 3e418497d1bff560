"""The campaign's final design once more: on a finer mesh, or on another solver."""

from __future__ import annotations

import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import pandas as pd

from sbo.arrays.large import AGREEMENT_DB
from sbo.campaign.accuracy.subjects import (
    ElementSubject,
    final_runs,
    judge,
    mesh_name,
    meshed_solver,
    model_with,
    reflection,
    repeated_beams,
)
from sbo.campaign.plan import USE_BUILT_IN, PlannedRuns, RunKind
from sbo.campaign.recording import RecordingModel
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from sbo.surrogates.secant import secant_patterns
from sbo.synthesis import Beam
from solvers.densities import cells_per_wavelength
from solvers.errors import DataWarning, InputError, SimulationError
from solvers.model import Model, Request, Response
from solvers.results.responses import interpolate_frequency
from solvers.running.machine import total_memory
from solvers.units import amplitude_db

# The subject, the figure, and its values in the campaign and in the repeat.
Row = tuple[str, str, float | None, float | None]
Warn = Callable[[str], None]
# Sees a beam's number, and the beam in the campaign and in the repeat.
SeeBeam = Callable[[int, Beam, Beam], None]


class Repeat(Stage):
    """Adds the table of what moved.

    `column` names the second set of figures, and `place` opens a warning.
    """

    table: ClassVar[str]
    column: ClassVar[str]
    place: ClassVar[str]
    if_missing: ClassVar[str] = USE_BUILT_IN

    @property
    @abstractmethod
    def _model(self) -> RecordingModel: ...

    @property
    def _repeats_array(self) -> bool:
        return self.flow.simulates_array

    def plan(self) -> Iterator[PlannedRuns]:
        def planned(name: str, like: RunKind, count: int) -> PlannedRuns:
            request = replace(like.request, label=f"{like.request.label}, {self.column}")
            kind = RunKind(f"{self.column} {name}", self._model, request, "", self.if_missing)
            return PlannedRuns(kind, count, count)

        yield planned("element", self.flow.fine_element, self.flow.element.port_count)
        if self._repeats_array:
            yield planned("array", self.flow.fine_array, len(repeated_beams(self.settings)))

    def run(self, result: CampaignResult) -> CampaignResult:
        try:
            return self._compared(result, self._model, self._warn)
        except SimulationError as error:
            self._warn(f"a run failed, so nothing is compared: {error}")
            return result

    def _compared(
        self, result: CampaignResult, model: Model, warn: Warn, see: SeeBeam | None = None
    ) -> CampaignResult:
        rows = list(element_rows(model.simulate(self._element_requests(result)), result, warn))
        if self._repeats_array:
            rows += _beam_rows(model, result, self.column, see or self._warn_of_misses)
        table = pd.DataFrame(rows, columns=["subject", "figure", "fine", self.column])
        table = table.dropna().astype({"fine": float, self.column: float})
        table = table.assign(change=table[self.column] - table.fine).reset_index(drop=True)
        return replace(result, extra_tables=result.extra_tables | {self.table: table})

    def _element_requests(self, result: CampaignResult) -> list[Request]:
        requests = ElementSubject.final(result).requests(f"{self.column} element")
        return requests if result.element_runs else [replace(r, pattern=None) for r in requests]

    def _warn_of_misses(self, number: int, before: Beam, after: Beam) -> None:
        for check in after.missed:
            if check.name not in [each.name for each in before.missed]:
                self._warn(f"beam {number} misses beams.{check}.")

    def _warn(self, text: str) -> None:
        warnings.warn(f"{self.place}, {text}", DataWarning, stacklevel=2)


class RepeatOnFinerMesh(Repeat):
    name, table, column, place = "finer mesh", "finer_mesh", "finer", "On the finer mesh"

    def applies(self) -> bool:
        return self.settings.mesh_study.repeat_on is not None

    def check(self) -> None:
        mesh = self.settings.mesh_study.repeat_on
        assert mesh is not None
        if cells_per_wavelength(mesh) <= cells_per_wavelength(meshed_solver(self.bench).mesh):
            raise InputError(
                f"mesh_study.repeat_on is {mesh_name(mesh)}, which is not finer than "
                "models.fine.mesh."
            )

    @property
    def _model(self) -> RecordingModel:
        return model_with(self.bench, mesh=self.settings.mesh_study.repeat_on)


class RepeatOnWitness(Repeat):
    name = table = column = "witness"
    place = "On the witness"
    if_missing = "It is the witness. To do without it, remove models.witness."

    def applies(self) -> bool:
        return self.settings.element is not None and bool(self.settings.models.witness)

    def check(self) -> None:
        if self.flow.element.structure() is None:
            raise InputError("models.witness needs an antenna that we draw. Remove the key.")
        subject = self.settings.models.witness_table.subject
        if subject == "array" and not self.flow.simulates_array:
            raise InputError('models.witness.subject is "array", but there is no [array]. Add one.')
        if self._absence:
            self.bench.ledger.tell(self._absence)
        elif self.flow.simulates_array and subject != "element" and not self._repeats_array:
            self._warn("only the element is repeated, since the whole array is too large for it.")

    def plan(self) -> Iterator[PlannedRuns]:
        return iter(()) if self._absence else super().plan()

    def run(self, result: CampaignResult) -> CampaignResult:
        absence, models = self._absence, self.settings.models
        if self._model.offline and not models.witness_table.required:
            is_stored = self._model.holds(self._element_requests(result))
            absence = "" if is_stored else self._unconfirmed("its run is not in the cache.")
        if not absence:
            return super().run(result)
        warnings.warn(absence, DataWarning, stacklevel=2)
        return result

    @cached_property
    def _absence(self) -> str:
        """Why a witness that is not required will be left out, if it will."""
        try:
            if not (self.settings.models.witness_table.required or self._model.offline):
                self._model.identity()
        except InputError as error:
            return self._unconfirmed(str(error))
        return ""

    def _unconfirmed(self, cause: str) -> str:
        title = self.settings.models.witness_settings.title
        return f"The design is not confirmed by {title}, the witness: {cause}"

    @cached_property
    def _model(self) -> RecordingModel:
        fine = self.bench.models.fine
        assert isinstance(fine, RecordingModel)
        return fine.with_solver(self.settings.models.witness_settings.build())

    @cached_property
    def _repeats_array(self) -> bool:
        wants_array = self.settings.models.witness_table.subject != "element"
        if not (wants_array and self.flow.simulates_array) or self.flow.is_predicted:
            return False
        request = self.flow.fine_array.request
        return self._model.solver.estimate(request).memory_bytes <= total_memory()


def element_rows(runs: list[Response], result: CampaignResult, warn: Warn) -> Iterator[Row]:
    tuned, settings = result.final_element, result.project.settings
    assert tuned is not None
    subject = ElementSubject.final(result)
    fine, finer = subject.figures(final_runs(result)), subject.figures(runs)
    for name in subject.names:
        before, after = fine[name], finer[name]
        yield name, "resonance_hz", before["resonance_hz"], after["resonance_hz"]
        yield name, "s11_db", before["match_db"], after["match_db"]
        yield name, "gain_dbi", before["gain_dbi"], after["gain_dbi"]
        shift = 100 * (after["resonance_hz"] / before["resonance_hz"] - 1)
        if abs(shift) > (tolerance := settings.mesh_study.tolerance_percent):
            warn(f"the resonance ({name}) moves by {shift:+.2f}%, more than {tolerance:g}%.")
    for number, outcome in enumerate(tuned.goals, 1):
        goal, sweep = outcome.goal, tuned.frequencies_hz
        if goal.name != "s11_db" or goal.max is None or not outcome.met:
            continue
        ports = runs[goal.port - 1 : goal.port] if goal.port else runs
        found = [interpolate_frequency(sweep, reflection(r), outcome.frequencies_hz) for r in ports]
        if (match := amplitude_db(found).max()) > goal.max:
            key = f"goals[{number}]" if tuned.has_goals else "max_s11_db"
            warn(f"the match is {match:.1f} dB, and misses element.{key}.")


def _beam_rows(model: Model, result: CampaignResult, label: str, see: SeeBeam) -> Iterator[Row]:
    settings, array = result.project.settings, result.array
    assert result.design is not None and array is not None
    beams = {n: result.design.beams[n - 1] for n in repeated_beams(settings)}
    runs = model.simulate(
        [array.request(f"{label} beam {n}", beam.weights) for n, beam in beams.items()]
    )
    for (number, beam), run in zip(beams.items(), runs, strict=True):
        # The guess only bridges the solver's rounding of the phases to whole time steps.
        patterns = secant_patterns(result.patterns or array.ideal_patterns, [run])
        after = judge(settings, patterns, beam.goal, beam.weights)
        before = (
            judge(settings, result.patterns, beam.goal, beam.weights) if result.patterns else beam
        )
        for figure in AGREEMENT_DB:
            values = getattr(before.metrics, figure), getattr(after.metrics, figure)
            yield f"beam {number}", figure, *values
        see(number, before, after)
