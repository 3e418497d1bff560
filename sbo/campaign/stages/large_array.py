"""Predict the array from a small one, and check the chosen beams by a run of the whole."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sbo.arrays.assembled import AssembledModel
from sbo.arrays.direct import DirectRuns, run_directly
from sbo.arrays.large import AGREEMENT_DB, figures_of, predict_array, small_lattices
from sbo.arrays.superposition import simulated_ports
from sbo.campaign.beams import BeamDesign, design_beams
from sbo.campaign.plan import PlannedRuns, RunKind
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from solvers.errors import InputError


class PredictArray(Stage):
    name = "small array"

    def applies(self) -> bool:
        return self.flow.is_predicted

    def check(self) -> None:
        small_lattices(self.flow.array, self.settings.workflow.small_counts)

    def plan(self) -> Iterator[PlannedRuns]:
        for lattice in small_lattices(self.flow.array, self.settings.workflow.small_counts)[:2]:
            small = self.flow.array.on(lattice)
            request = small.request(f"a {lattice}", np.ones(small.port_count, dtype=complex))
            count = len(simulated_ports(small))
            yield PlannedRuns(RunKind(str(lattice), self.bench.models.fine, request), count, count)

    def run(self, result: CampaignResult) -> CampaignResult:
        beams, counts = self.flow.beams, self.settings.workflow.small_counts
        array = self.array_of(result)
        found = predict_array(array, beams.goals(), counts, polarisation=beams.polarisation)
        tables = result.extra_tables | {"prediction_sizes": found.convergence}
        return replace(result, prediction=found, extra_tables=tables)


class ConfirmPrediction(Stage):
    """Each predicted figure gets the errors that were measured on its own weights."""

    name = "direct check"

    def applies(self) -> bool:
        return self.flow.is_predicted

    def check(self) -> None:
        count = len(self.flow.beams.goals())
        if (last := max(self._numbers, default=0)) > count:
            raise InputError(
                f"workflow.confirm_beams names beam {last}, but the last one is {count}."
            )

    def plan(self) -> Iterator[PlannedRuns]:
        if count := len(self._numbers):
            yield PlannedRuns(self.flow.fine_array, count, count)

    def run(self, result: CampaignResult) -> CampaignResult:
        predicted, prediction = result.design, result.prediction
        assert predicted is not None and prediction is not None
        design, tables, uncorrected = predicted, result.extra_tables, prediction.model
        if self._numbers:
            direct = self._run_directly(result, uncorrected, predicted)
            stored = dict(predicted.stored)
            for number, beam in direct.best.items():
                if not np.allclose(beam.weights, predicted.beams[number - 1].weights):
                    moved = {"real": beam.weights.real, "imaginary": beam.weights.imag}
                    entry = {part: values.tolist() for part, values in moved.items()}
                    stored[f"beam {number}"] = stored[f"beam {number}"] | entry | {"optimal": False}
            design = design_beams(direct.model, self.flow.beams, self.settings.seed, stored=stored)
            prediction = replace(prediction, model=direct.model, confirmed=self._numbers)
            tables = tables | {"direct_runs": direct.table}
        rows = []
        for number, (beam, final) in enumerate(zip(predicted.beams, design.beams, strict=True), 1):
            is_run = number in self._numbers
            own = figures_of(uncorrected, final) if is_run else {}
            smaller = figures_of(prediction.previous, final) if prediction.previous else {}
            for name in AGREEMENT_DB:
                value = own.get(name, getattr(beam.metrics, name))
                found = getattr(final.metrics, name) if is_run else None
                rows.append((number, name, value, smaller.get(name), found))
        columns = ["predicted", "from_smaller_array", "direct_run"]
        table = pd.DataFrame(rows, columns=["beam", "figure", *columns])
        table = table.astype(dict.fromkeys(columns, float)).dropna(subset="predicted").round(3)
        tables = tables | {"prediction": table.reset_index(drop=True)}
        beams = design.tables["beams"]
        beams = beams.assign(predicted=~beams.beam.isin(self._numbers))
        design = replace(design, tables={**design.tables, "beams": beams})
        return replace(result, design=design, prediction=prediction, extra_tables=tables)

    def _run_directly(
        self, result: CampaignResult, model: AssembledModel, design: BeamDesign
    ) -> DirectRuns:
        beams = {number: design.beams[number - 1] for number in self._numbers}
        # A published method's weights, or the conventional ones, are reported as they are.
        refine = self.flow.beams.method == "engine"
        return run_directly(self.array_of(result), model, beams, refine)

    @property
    def _numbers(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.settings.workflow.confirm_beams)))
