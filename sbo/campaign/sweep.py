"""One project over a list or a grid of values, as one table."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbo.campaign.data_warnings import gathered_warnings
from sbo.campaign.ledger import Listener
from sbo.campaign.result import CampaignResult
from sbo.campaign.run import plan_campaign, run_campaign
from sbo.campaign.workbench import default_out
from sbo.project.load import Project, load_project
from solvers.errors import DataWarning, InputError, SimulationError

MOST_CASES = 10_000
Case = dict[str, Any]


def sweep(
    project: Project | str | Path,
    values: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    *,
    cache: str | Path | None = None,
    jobs: int | None = None,
    offline: bool = False,
    listener: Listener | None = None,
) -> pd.DataFrame:
    """Run a campaign for each case, and return a row for each case and beam.

    Keys are dotted, such as "array.spacing", and values are as in the project file. A mapping of
    lists gives every combination, the last key changing fastest. A list of mappings gives one
    case each. All cases are checked before the first run. One whose solver fails is a row with
    an `error`, and the sweep goes on.

    >>> from pathlib import Path
    >>> import sbo
    >>> _ = Path("line.toml").write_text('''
    ... frequency = "10 GHz"
    ... array = { element = "isotropic", count = 4, spacing = "15 mm" }
    ... beams = { goal = "gain" }
    ... ''')
    >>> sbo.sweep("line.toml", {"array.count": [4, 8]}).gain_dbi.round(1).tolist()
    [6.0, 9.0]
    """
    base = project if isinstance(project, Project) else load_project(project)
    store, cases, projects = None if cache is None else Path(cache), _cases(values), []
    for number, case in enumerate(cases, 1):
        with _named(number, case):
            projects.append(load_project(base.path, {**base.overrides, **case}))
            # The run gives the same warnings again, in the case's row.
            with gathered_warnings():
                plan_campaign(projects[-1], cache=store, jobs=jobs, offline=offline)
    rows = []
    for number, (case, loaded) in enumerate(zip(cases, projects, strict=True), 1):
        # An outside solver's requests go here, and must not pass for another case's.
        out = default_out(base) / f"case-{number}"
        try:
            with _named(number, case):
                result = run_campaign(
                    loaded, out=out, cache=store, jobs=jobs, offline=offline, listener=listener
                )
            found = _rows(result)
        except SimulationError as error:
            warnings.warn(f"case {number} has no result: {error}", DataWarning, stacklevel=2)
            found = [{"met": False, "error": str(error)}]
        rows += [{"case": number, **case, **row} for row in found]
    table = pd.DataFrame(rows)
    first = ["case", *dict.fromkeys(key for case in cases for key in case)]
    return table[[*first, *table.columns.drop([*first, "error"]), "error"]]


def _cases(values: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]) -> list[Case]:
    if isinstance(values, Mapping):
        lists = {key: _listed(each, f'the values of "{key}"') for key, each in values.items()}
        if math.prod(map(len, lists.values())) > MOST_CASES:
            raise InputError(f"the grid has more than {MOST_CASES} cases. Give fewer values.")
        cases = [dict(zip(lists, case, strict=True)) for case in product(*lists.values())]
    else:
        cases = _listed(values, "the sweep's cases")
    for case in cases:
        if not isinstance(case, dict) or not all(isinstance(key, str) for key in case):
            raise InputError(f'a case is {case!r}. Write it like {{"array.count": 8}}.')
    return cases


def _listed(values: object, name: str) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list. Write [{values!r}].")
    listed = [_plain(value) for value in islice(values, MOST_CASES + 1)]
    if not 0 < len(listed) <= MOST_CASES:
        raise InputError(f"{name} must number 1 to {MOST_CASES}.")
    return listed


def _plain(value: Any) -> Any:
    """Python's own types, as a project file would give."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


@contextmanager
def _named(number: int, case: Case) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        shown = ", ".join(f"{key} = {value!r}" for key, value in case.items())
        raise InputError(f"case {number} ({shown}): {error}") from error


def _rows(result: CampaignResult) -> list[dict[str, Any]]:
    shared: dict[str, Any] = {}
    if tuned := result.final_element:
        shared |= {"s11_db": tuned.s11_db, "resonance_hz": tuned.resonance_hz}
        shared |= tuned.element.shown()
    cached = int(result.costs.cached.sum())
    shared |= {
        "runs": int(result.costs.fine_runs.sum() + result.costs.coarse_runs.sum()) - cached,
        "cached": cached,
        "source": result.beam_source(),
        "met": not result.missed,
        "missed": "; ".join(result.missed),
        "warnings": " ".join(result.warnings),
        "error": "",
    }
    beams = result.design.tables["beams"].to_dict("records") if result.design else [{}]
    return [beam | shared for beam in beams]
