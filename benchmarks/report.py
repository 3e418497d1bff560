"""The time and size of report.html with its plots, for shipped projects and for large ones.

A simulated project is measured where the cache holds it. Times are the processor's.
"""

import io
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import matplotlib.figure

import sbo
from benchmarks.figures import Figure, show
from sbo.campaign.run import run_campaign
from sbo.report.page import write_report
from solvers.errors import CacheError

SIMULATED = ("patch-array-quick", "patch-array-16", "dual-mode-array", "cosecant-dipole-array")
TARGET_SECONDS, TARGET_BYTES = 10, 5e6
UNIFORM = """
frequency = "10 GHz"
[array]
element = "cosine"
count = {count}
spacing = "0.5 wavelengths"
[beams]
theta_deg = {angles}
method = "conventional"
"""
LARGE = {
    "2000 beams of 16 ports": UNIFORM.format(
        count=16, angles=[round(0.06 * step - 60, 2) for step in range(2000)]
    ),
    "7 beams of 4096 ports": UNIFORM.format(count=[64, 64], angles=list(range(0, 70, 10))),
}


def _plain_figure_seconds(result: sbo.CampaignResult) -> float:
    """The usual way to fill a slider: a matplotlib figure for each beam."""
    start = time.process_time()
    figure = matplotlib.figure.Figure(layout="constrained")
    plots = (sbo.plots.pattern, sbo.plots.amplitudes, sbo.plots.phases)
    for plot, axes in zip(plots, figure.subplots(3), strict=True):
        plot(result, axes)
    figure.savefig(io.StringIO(), format="svg")
    return time.process_time() - start


def _report(name: str, result: sbo.CampaignResult) -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        write_report(result, result.tables, Path(folder))
        seconds = time.process_time() - start
        size = Path(folder, "report.html").stat().st_size
        drawn = len(list(Path(folder).glob("plots/beam_*.svg")))
    return Figure(
        f"Report: {name}",
        f"{seconds:.1f} s, {size / 1e6:.2f} MB, {drawn} beams drawn",
        f"matplotlib, those beams alone: {drawn} × {_plain_figure_seconds(result):.2f} s",
        "10 s, 5 MB",
        seconds <= TARGET_SECONDS and size < TARGET_BYTES,
    )


def measure() -> Iterator[Figure]:
    for name in SIMULATED:
        try:
            yield _report(f"`{name}`", run_campaign(name, offline=True))
        except CacheError:
            yield Figure(f"Report: `{name}`", f"not measured: `sbo run {name}` first")
    engine_alone = sbo.load_project("planar-10x10", {"beams.compare.methods": ["engine"]})
    yield _report("`planar-10x10`, without the genetic column", run_campaign(engine_alone))
    with tempfile.TemporaryDirectory() as folder:
        for name, text in LARGE.items():
            Path(folder, "large.toml").write_text(text)
            yield _report(name, run_campaign(Path(folder, "large.toml")))


if __name__ == "__main__":
    show(measure())
