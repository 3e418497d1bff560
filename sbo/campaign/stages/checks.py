"""Check the final design's physics, and put its efficiency and error bars beside its figures."""

from dataclasses import replace

from sbo.campaign.accuracy.efficiency import efficiency_table
from sbo.campaign.accuracy.error_bars import error_bar_table
from sbo.campaign.accuracy.physical_checks import physical_check_table
from sbo.campaign.recording import RecordingModel
from sbo.campaign.result import CampaignResult
from sbo.campaign.stages.stage import Stage


class CheckResult(Stage):
    """It simulates nothing. An ideal array has no mesh, no loss and no S-matrix to check."""

    name = "checks"

    def applies(self) -> bool:
        array = self.settings.array
        return bool(self.settings.element or (array and (array.has_files or array.measured)))

    def run(self, result: CampaignResult) -> CampaignResult:
        fine, runs = self.bench.models.fine, []
        if isinstance(fine, RecordingModel) and result.array:
            final = (fine.solver, result.array.element.dimensions)
            count = len(result.array.positions)
            whole = [run for run in fine.array_runs if len(run.request.positions) == count]
            runs = [run for run in whole if (run.solver, run.request.dimensions) == final]
            # A repeat on a finer mesh is no part of the design's cost.
            meshes = [getattr(run.solver, "mesh", None) for run in whole]
            result = replace(
                result, fine_array_runs=meshes.count(getattr(fine.solver, "mesh", None))
            )
        tables = {
            "error_bars": error_bar_table(result, fine),
            "checks": physical_check_table(result, [run.response for run in runs]),
            "efficiency": efficiency_table(result, runs),
        }
        tables = {name: table for name, table in tables.items() if len(table)}
        return replace(result, extra_tables=result.extra_tables | tables)
