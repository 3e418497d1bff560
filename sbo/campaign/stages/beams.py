"""Design the beams on every port's pattern: simulated, exported, measured or ideal."""

import json
from dataclasses import replace
from functools import partial

import numpy as np

from sbo.arrays.assembled import AssembledModel
from sbo.arrays.scan_comparison import compare_scan
from sbo.campaign.beams import BeamDesign, check_beams, design_beams
from sbo.campaign.measurements import design_with_measurement, measured_patterns
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from sbo.campaign.workflow import Patterns, Workflow, beam_model
from sbo.project.outside import MeasuredSettings
from sbo.synthesis import PatternModel, pattern_model
from solvers.errors import InputError
from solvers.formats.measured.comparison import read_measured_array
from solvers.results.responses import EmbeddedPatterns


class DesignBeams(Stage):
    name = "beams"

    def applies(self) -> bool:
        exact = {"superposition", "small-array"}
        return self.settings.element is None or bool(exact & set(self.flow.corrections))

    def check(self) -> None:
        patterns = self.flow.starting_patterns
        if self.flow.simulates_array:
            check_simulated_beams(self.flow)
            self._check_measurement_files()
            return
        if self._measurement:
            assert isinstance(patterns, EmbeddedPatterns)
            measured = measured_patterns(self.settings, patterns)
            patterns = measured if self._measurement.use == "replace" else patterns
        check_beams(beam_model(self.settings, patterns), self.flow.beams)

    def run(self, result: CampaignResult) -> CampaignResult:
        if result.prediction:
            return replace(result, design=self._design_on(result.prediction.model))
        patterns = result.patterns or self.flow.starting_patterns
        if self._measurement:
            assert isinstance(patterns, EmbeddedPatterns)
            model = partial(beam_model, self.settings)
            design, tables = design_with_measurement(self.settings, patterns, self._design, model)
        else:
            design, tables = self._design(patterns), {}
        if tapers := result.tapers:
            tables["scan"] = compare_scan(design.model, design.beams, tapers, design.scan_table)
        network = getattr(patterns, "network", None)
        names, tables = (
            tuple(getattr(network, "port_names", None) or ()),
            result.extra_tables | tables,
        )
        return replace(
            result, design=design, extra_tables=tables, port_names=names, network=network
        )

    @property
    def _measurement(self) -> MeasuredSettings | None:
        """One that stands beside simulated patterns. Alone, it is the project's patterns."""
        array = self.settings.array
        return array.measured if array and (self.settings.element or array.has_files) else None

    def _check_measurement_files(self) -> None:
        """What can be known of a measurement before the patterns that it is compared with."""
        if (table := self._measurement) is None:
            return
        wanted, need_phase = self.settings.frequencies_hz, table.use == "replace"
        measured = read_measured_array(table.files, table.columns(), wanted, need_phase=need_phase)
        if measured.port_count != self.flow.array.port_count:
            raise InputError(
                f"array.measured holds {measured.port_count} ports, but the array has "
                f"{self.flow.array.port_count}. Measure every port, with the others matched."
            )

    def _design(self, patterns: Patterns) -> BeamDesign:
        return self._design_on(beam_model(self.settings, patterns))

    def _design_on(self, model: PatternModel) -> BeamDesign:
        """The beams' weights pass through the manifest, so that an offline rerun has the same."""
        design = partial(design_beams, model, self.flow.beams, self.settings.seed)
        fresh: list[BeamDesign] = []

        def optimise() -> np.ndarray:
            fresh.append(design(progress=self.bench.ledger.tell))
            return np.frombuffer(json.dumps(fresh[0].stored).encode(), dtype=np.uint8)

        stored = self.bench.models.choose("beams", optimise).tobytes()
        return fresh[0] if fresh else design(stored=json.loads(stored))


def check_simulated_beams(flow: Workflow) -> None:
    """On isotropic elements, whose polarisation says nothing of the real ones'."""
    model = pattern_model(flow.starting_patterns, flow.settings.frequency)
    if flow.is_predicted and flow.array.lattice:
        model = AssembledModel(model, flow.array.lattice)
    check_beams(model, flow.beams)
