"""A campaign's own mesh errors on `fine`, against the limit of three meshes that it never ran.

`python -m benchmarks.error_bars [PROJECT ...]` takes the gallery's starting designs.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import sbo
from benchmarks.figures import Figure, show
from sbo.antennas.catalogue import GALLERY
from sbo.campaign.accuracy.subjects import ElementSubject
from sbo.campaign.run import run_campaign
from sbo.campaign.stages.element_pattern import sphere_requests
from sbo.surrogates.extrapolation import extrapolate

MESHES = (32, 48, 72)


def bars_and_errors(name: str) -> Iterator[tuple[str, float, float]]:
    project = sbo.load_project(name, {"element.tune": [], "models.fine.mesh": "fine"})
    with tempfile.TemporaryDirectory() as cache:
        result = run_campaign(project, cache=Path(cache), jobs=1)
    subject, solver = ElementSubject.final(result), project.settings.models.meshed_fine()
    assert solver is not None
    requests = sphere_requests(result, name)
    found = [subject.figures([replace(solver, mesh=m).solve(r) for r in requests]) for m in MESHES]
    for row in result.tables["error_bars"].itertuples():
        values = [each[row.subject][row.figure] for each in found]
        if np.isfinite(values).all():
            limit = extrapolate(1 / np.array(MESHES), values).value
            yield row.figure, row.mesh_error, abs(limit - row.value)


def measure(names: Sequence[str] = ()) -> Iterator[Figure]:
    ratios = []
    for name in names or [antenna.name for antenna in GALLERY]:
        for figure, bar, error in bars_and_errors(name):
            ratios.append(bar / error)
            yield Figure(f"{name}, {figure}", f"±{bar:.3g}", f"true error {error:.3g}")
    held, median = sum(ratio >= 1 for ratio in ratios), float(np.median(ratios))
    work, is_met = "Bars that hold the converged value", held >= 0.9 * len(ratios)
    yield Figure(work, f"{held} of {len(ratios)}", "", "9 in 10", is_met)
    yield Figure("Bar over true error, median", f"{median:.1f}", "", "3", median <= 3)


if __name__ == "__main__":
    show(measure(sys.argv[1:]))
