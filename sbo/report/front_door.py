"""`sbo.run`: a campaign and its files, in one call."""

from pathlib import Path

from sbo.campaign.folders import writable_folder
from sbo.campaign.result import CampaignResult
from sbo.campaign.run import run_campaign
from sbo.project.load import Project
from sbo.project.other_solver import with_solver
from sbo.report.outputs import write_results


def run(
    project: Project | str | Path,
    out: str | Path | None = None,
    *,
    cache: str | Path | None = None,
    jobs: int | None = None,
    offline: bool = False,
    solver: str | None = None,
) -> CampaignResult:
    """Run a project file, or a shipped project by name. With `out`, write the results there.

    A missed limit is no error: see the result's `missed`.

    `cache` is the store of finished runs, `jobs` caps the runs at once, and `offline` uses the
    store alone. `solver` is "built-in", "openems" or "emerge", in place of the project's own.

    >>> from pathlib import Path
    >>> import sbo
    >>> _ = Path("line.toml").write_text('''
    ... frequency = "10 GHz"
    ... array = { element = "isotropic", count = 4, spacing = "15 mm" }
    ... beams = { goal = "gain" }
    ... ''')
    >>> result = sbo.run("line.toml", "out")
    >>> round(result.design.beams[0].metrics.gain_dbi, 1), Path("out/report.html").is_file()
    (6.0, True)
    """
    folder = None if out is None else writable_folder(out)
    store = None if cache is None else Path(cache)
    project = with_solver(project, solver)
    result = run_campaign(project, out=folder, cache=store, jobs=jobs, offline=offline)
    if folder is not None:
        write_results(result, folder)
    return result
