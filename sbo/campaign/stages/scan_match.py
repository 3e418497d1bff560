"""Retune the element for the least reflected power over its array's scan."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from sbo.arrays.scan_match import WORTH_DB, ScanMatch, coupling_runs, match_in_array
from sbo.campaign.plan import PlannedRuns, RunKind
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage
from solvers.errors import DataWarning


class MatchInArray(Stage):
    name = "match in array"

    def applies(self) -> bool:
        return self.flow.retune == "scan"

    def plan(self) -> Iterator[PlannedRuns]:
        small, waves = coupling_runs(self.flow.array, self.settings.workflow.small_counts)
        request, ports = small.request("the small array", waves[0]), len(waves)
        yield PlannedRuns(RunKind("small array", self.bench.models.fine, request), 2 * ports, ports)
        yield PlannedRuns(self.flow.fine_element, self.element_runs(2), ports)
        yield PlannedRuns(self.flow.coarse_element, 4 * ports, ports)

    def run(self, result: CampaignResult) -> CampaignResult:
        assert result.tuned is not None and self.settings.element is not None
        array, beams = self.array_of(result), self.flow.beams
        budget = self.settings.element.max_fine_runs
        # On the array that the prediction is from, the last check's runs serve that too.
        size = self.settings.workflow.small_counts
        match = match_in_array(
            array, result.tuned, beams.goals(), beams.hardware(), budget, small_count=size
        )
        self._advise(match)
        tables = result.extra_tables | {"scan_match": match.table}
        return replace(
            result, centring=match, array=array.of(match.tuned.element), extra_tables=tables
        )

    def _advise(self, match: ScanMatch) -> None:
        """Before the ports' runs are spent."""
        beams = self.flow.beams
        limit = beams.max_reflected_db if beams.reflected_margin_db is None else None
        # With two ports, synthesis also chooses how the modes' reflections add.
        if limit is None or match.worst_db <= limit + WORTH_DB or self.flow.element.port_count > 1:
            return
        way_out = (
            f"The element's dimensions reach no further, but a matching section would give "
            f"{match.ideal_db:.1f} dB. Draw one, or widen element.bounds."
            if match.ideal_db <= limit
            else f"No matching section gives under {match.ideal_db:.1f} dB. Try a closer "
            "array.spacing, another substrate or a narrower scan."
        )
        text = (
            f"The worst beam is predicted to reflect {match.worst_db:.1f} dB, against "
            f"beams.max_reflected_db = {limit:g}. {way_out}"
        )
        self.bench.ledger.tell(text)
        warnings.warn(text, DataWarning, stacklevel=2)
