"""Predict the array from a small one, and check the chosen beams by a run of the whole."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sbo.arrays.large import AGREEMENT_DB, figures_of, predict_array, small_lattices
from sbo.arrays.superposition import simulated_ports
from sbo.campaign.beams import design_beams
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
        design = predicted
        if self._numbers:
            waves = {f"beam {n}": predicted.beams[n - 1].weights for n in self._numbers}
            model = prediction.model.corrected(self.array_of(result).drive(waves))
            seed = self.settings.seed
            design = design_beams(model, self.flow.beams, seed, stored=predicted.stored)
            prediction = replace(prediction, model=model, confirmed=self._numbers)
        rows = []
        for number, (beam, final) in enumerate(zip(predicted.beams, design.beams, strict=True), 1):
            smaller = figures_of(prediction.previous, beam) if prediction.previous else {}
            for name in AGREEMENT_DB:
                value = getattr(beam.metrics, name)
                direct = getattr(final.metrics, name) if number in self._numbers else None
                rows.append((number, name, value, smaller.get(name), direct))
        columns = ["predicted", "from_smaller_array", "direct_run"]
        table = pd.DataFrame(rows, columns=["beam", "figure", *columns])
        table = table.astype(dict.fromkeys(columns, float)).dropna(subset="predicted").round(3)
        tables = result.extra_tables | {"prediction": table.reset_index(drop=True)}
        beams = design.tables["beams"]
        beams = beams.assign(predicted=~beams.beam.isin(self._numbers))
        design = replace(design, tables={**design.tables, "beams": beams})
        return replace(result, design=design, prediction=prediction, extra_tables=tables)

    @property
    def _numbers(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.settings.workflow.confirm_beams)))
