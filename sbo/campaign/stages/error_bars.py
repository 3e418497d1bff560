"""The error bars that nobody asked for, on a solver whose errors fall at a known rate."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from sbo.campaign.accuracy.refinement import coarser_mesh, error_per_change, finer_mesh, open_limits
from sbo.campaign.accuracy.subjects import meshed_solver, reference_boundary, repeated_beams
from sbo.campaign.plan import PlannedRuns
from sbo.campaign.recording import RecordingModel
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.element_pattern import sphere_requests, with_sphere
from sbo.campaign.stages.repeat import Repeat, element_rows
from sbo.campaign.verdict import beam_checks, element_checks
from sbo.optimise.tuning import TunedElement, tune_again
from sbo.synthesis import Beam, Check
from solvers.capabilities import Bounded, Meshed, convergence_order
from solvers.densities import cells_per_wavelength, mesh_in_words
from solvers.errors import InputError, SimulationError
from solvers.model import Request
from solvers.running.machine import total_memory

# The beams are repeated only for less than this share of the campaign's planned cost.
BEAMS_SHARE = 0.25
# The designs that a second tuning may try on the finer mesh, the repeated one included.
MOST_DESIGNS = 5


class _Unasked(Repeat):
    """It never stops a campaign: what cannot be run stays "not checked"."""

    def applies(self) -> bool:
        solver = getattr(self.bench.models.fine, "solver", None)
        is_wanted = self.settings.element is not None and self.settings.mesh_study.error_bars
        return is_wanted and convergence_order(solver) is not None

    def plan(self) -> Iterator[PlannedRuns]:
        return super().plan() if self._fits(self.flow.fine_element.request) else iter(())

    def run(self, result: CampaignResult) -> CampaignResult:
        if not result.element_runs:
            return result
        requests = self._element_requests(result)
        if self._model.offline and not self._is_stored(result):
            return result
        if not (self._model.offline or self._fits(requests[0])):
            self._warn("the element is too large to repeat, so that error is not checked.")
            return result
        try:
            return self._checked(result)
        except (InputError, SimulationError) as error:
            self._warn(f"a run failed, so that error is not checked: {error}")
            return result

    @abstractmethod
    def _checked(self, result: CampaignResult) -> CampaignResult: ...

    @abstractmethod
    def _is_stored(self, result: CampaignResult) -> bool: ...

    @property
    def _repeats_array(self) -> bool:
        return False

    def _element_requests(self, result: CampaignResult) -> list[Request]:
        """The campaign's own, so that the peak gain is sought among the same directions."""
        return sphere_requests(result, f"{self.column} element")

    def _fits(self, request: Request) -> bool:
        with suppress(InputError, SimulationError):
            return self._model.solver.estimate(request).memory_bytes <= total_memory() / 2
        return False


class BoundaryError(_Unasked):
    name, table, column = "boundary error", "reference_boundary", "reference"
    place = "Behind the reference boundary"

    def applies(self) -> bool:
        if not (super().applies() and isinstance(own := meshed_solver(self.bench), Bounded)):
            return False
        return reference_boundary(own) != own

    def _checked(self, result: CampaignResult) -> CampaignResult:
        return self._compared(result, self._on_mesh_of(result), lambda _: None)

    def _is_stored(self, result: CampaignResult) -> bool:
        return self._on_mesh_of(result).holds(self._element_requests(result))

    def _on_mesh_of(self, result: CampaignResult) -> RecordingModel:
        solver = self._model.solver
        assert isinstance(solver, Meshed)
        return self.bench.model_of(replace(solver, mesh=result.mesh or solver.mesh))

    @cached_property
    def _model(self) -> RecordingModel:
        own = meshed_solver(self.bench)
        assert isinstance(own, Bounded)
        return self.bench.model_of(reference_boundary(own))


class MeshError(_Unasked):
    """A stated `repeat_on` takes its place."""

    name, table, column, place = "mesh error", "finer_mesh", "finer", "On the finer mesh"

    def applies(self) -> bool:
        if not super().applies() or self.settings.mesh_study.repeat_on is not None:
            return False
        return self._mesh > cells_per_wavelength(self._own.mesh)

    def check(self) -> None:
        if self.flow.simulates_array:
            repeated_beams(self.settings)

    def plan(self) -> Iterator[PlannedRuns]:
        yield from super().plan()
        if self._coarser:
            kind = replace(self.flow.fine_element, name="coarser element", model=self._coarser)
            with suppress(InputError, SimulationError):
                if kind.cost.cells:
                    yield PlannedRuns(kind, self.flow.element.port_count)

    def _checked(self, result: CampaignResult) -> CampaignResult:
        tuned = result.final_element
        assert tuned is not None
        again = self._judged(result, self._model, "finer element")
        if _breaks_a_limit(tuned, again):
            fine = self.bench.model_of(self._own)
            if self._can_tune_again(result) and (better := self._tuned_again(result, fine)):
                return self._with_bars(better, fine, self._judged(better, fine, "fine element"))
            if _is_held_to_its_limits(result) and not result.is_draft:
                self._warn("the element misses a limit that it meets on the project's own.")
        return self._with_bars(result, self._model, again)

    def _with_bars(
        self, result: CampaignResult, other: RecordingModel, again: TunedElement
    ) -> CampaignResult:
        """`other` is whichever of the fine and the finer model `result` is not from.

        `again` is the final element on it.
        """
        tuned, beam_doubts = result.final_element, list[str]()
        assert tuned is not None

        def per_change(model: RecordingModel) -> float:
            assert isinstance(model.solver, Meshed)
            reported = result.mesh or self._own.mesh
            return error_per_change(reported, model.solver.mesh, convergence_order(self._own))

        def repeat(model: RecordingModel, judged: TunedElement) -> tuple[float, list[Check]]:
            return per_change(model), [check for _, check in element_checks("element", judged)]

        def see_beam(number: int, before: Beam, after: Beam) -> None:
            # The paper's route judges its beams by limits that the other mesh's may lack.
            again = {check.name: check for check in after.checks}
            shared = [pair for pair in beam_checks(number, before) if pair[1].name in again]
            repeats = [(per_change(other), [again[check.name] for _, check in shared])]
            beam_doubts.extend(open_limits(iter(shared), repeats))

        repeats = [repeat(other, again)]
        table = self._compared(result, other, lambda _: None, see_beam).extra_tables[self.table]
        if result.mesh:
            table = table.assign(fine=table.finer, finer=table.fine, change=-table.change)
        if (coarser := self._coarser) and (not coarser.offline or self._holds(coarser, result)):
            with suppress(InputError, SimulationError):
                repeats.append(repeat(coarser, self._judged(result, coarser, "coarser element")))
                runs = coarser.simulate(self._element_requests(result))
                found = {row[:2]: row[3] for row in element_rows(runs, result, lambda _: None)}
                keys = zip(table.subject, table.figure, strict=True)
                table = table.assign(coarser=[found.get(key, math.nan) for key in keys])
        checks = element_checks("element", tuned)
        doubts = list(open_limits(checks, repeats)) if _is_held_to_its_limits(result) else []
        tables = result.extra_tables | {self.table: table}
        return replace(result, extra_tables=tables, doubts=(*doubts, *beam_doubts))

    def _can_tune_again(self, result: CampaignResult) -> bool:
        """An array, a board, a yield or a front was built on the design as it stands."""
        assert result.tuned is not None
        is_built_on = result.array or result.board or result.tuned.tables
        return bool(self.flow.element.bounds) and not is_built_on

    def _tuned_again(self, result: CampaignResult, fine: RecordingModel) -> CampaignResult | None:
        """The finer run corrects the fine model, as a fine run does the coarse one."""
        first = result.tuned
        assert first is not None
        self.bench.ledger.tell(f"a limit fails on {mesh_in_words(self._mesh)}, so tuning again")
        models = replace(self.bench.models, coarse=fine, fine=self._recording(self._model, result))
        tuned = tune_again(first, models, MOST_DESIGNS)
        if _breaks_a_limit(first, tuned):
            return None
        kept = {name: getattr(first, name) for name in ("fine_runs", "coarse_runs", "history")}
        result = replace(result, tuned=replace(tuned, **kept), mesh=self._mesh)
        runs = self._model.simulate(self._element_requests(result))
        return replace(result, element_runs=tuple(runs))

    def _is_stored(self, result: CampaignResult) -> bool:
        return self._holds(self._model, result)

    def _holds(self, model: RecordingModel, result: CampaignResult) -> bool:
        assert result.final_element is not None
        return self._recording(model, result).holds(result.final_element.requests(self.column))

    def _judged(self, result: CampaignResult, model: RecordingModel, label: str) -> TunedElement:
        """One run serves the goals and the sphere."""
        assert result.final_element is not None
        return result.final_element.judged_by(self._recording(model, result), label)

    @staticmethod
    def _recording(model: RecordingModel, result: CampaignResult) -> RecordingModel:
        return model.anticipating(partial(with_sphere, result.element_frequencies))

    @property
    def _own(self) -> Meshed:
        return meshed_solver(self.bench)

    @property
    def _mesh(self) -> float:
        return finer_mesh(self._own.mesh)

    @cached_property
    def _model(self) -> RecordingModel:
        return self.bench.model_of(replace(self._own, mesh=self._mesh))

    @cached_property
    def _coarser(self) -> RecordingModel | None:
        mesh = coarser_mesh(self._own.mesh)
        return self.bench.model_of(replace(self._own, mesh=mesh)) if mesh else None

    @cached_property
    def _repeats_array(self) -> bool:
        if not self.flow.simulates_array or self.flow.is_predicted:
            return False
        return bool(self.bench.models.choose("repeat the beams", self._beams_are_cheap))

    def _beams_are_cheap(self) -> bool:
        if not self._fits(request := self.flow.fine_array.request):
            return False
        seconds = len(repeated_beams(self.settings)) * self._model.solver.estimate(request).seconds
        return seconds < BEAMS_SHARE * sum(r.count * r.kind.cost.seconds for r in self.earlier_runs)


def _breaks_a_limit(before: TunedElement, after: TunedElement) -> bool:
    return any(a.met and not b.met for a, b in zip(before.goals, after.goals, strict=True))


def _is_held_to_its_limits(result: CampaignResult) -> bool:
    """A bare match gives way to the match in the array."""
    return result.final_element is result.tuned or bool(result.tuned and result.tuned.has_goals)
