"""Each key of the project file, changed in turn, changes what is requested or what is reported."""

import copy
import json
import warnings

import pytest

import sbo
import solvers
from sbo.board.files.bundle import board_files
from sbo.campaign import run as campaign
from sbo.campaign.given_patterns import given_patterns
from sbo.project.messages import tables_in
from sbo.project.settings import ProjectSettings
from solvers.running import cluster
from solvers.running.workers import ThisMachine
from tests import stand_in
from tests.sbo.project.keys.cases import CASES
from tests.sbo.project.keys.files import write_files

# Keys that hold a table, or else a value of their own.
EITHER = {"models.witness"}


def every_key(table=ProjectSettings, under=""):
    """(dotted key, its table). The tables of all solvers share the key that chooses among them."""
    for name, field in table.model_fields.items():
        inner = tables_in(field.annotation)
        if not inner or under + name in EITHER:
            yield under + name, "" if name == "solver" else table.__name__
        for each in inner:
            yield from every_key(each, f"{under}{name}.")


def file_of(keys):
    """The project file's tables. A key under a list of tables is that of the first."""
    whole = {}
    for dotted, value in keys:
        *path, name = dotted.split(".")
        table = whole
        for step in path:
            table = table.setdefault(step, {})
            table = table[0] if isinstance(table, list) else table
        table[name] = copy.deepcopy(value)
    return whole


def before_and_after(case):
    keys = list(case.project.items())
    return file_of(keys), file_of([*keys, (case.key, case.value)])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("keys"))
    return folder


@pytest.fixture(scope="module")
def seen():
    """What each project gave, since many cases start from the same."""
    return {}


@pytest.fixture
def observe(folder, monkeypatch):
    """From a project's tables to all that it asks and reports."""
    asked, plan_table = stand_in.install(monkeypatch), campaign.plan_table

    def record_plan(by_stage, jobs):
        kinds = (runs.kind for planned in by_stage.values() for runs in planned)
        asked.extend((getattr(kind.model, "solver", None), kind.request) for kind in kinds)
        return plan_table(by_stage, jobs)

    def record_cluster(address, jobs):
        asked.append((address, None))
        return ThisMachine(jobs)

    def not_installed(solver):
        raise solvers.InputError("EMerge is not installed.")

    monkeypatch.setattr(campaign, "plan_table", record_plan)
    monkeypatch.setattr(cluster, "Cluster", record_cluster)
    monkeypatch.setattr(solvers.EMerge, "identity", not_installed)
    monkeypatch.chdir(folder)

    def outcome(watch, project):
        if watch == "plan":
            return campaign.plan_campaign(project).to_csv()
        if watch == "patterns":
            read = given_patterns(project.settings)
            return [a.tobytes() for a in (read.theta_deg, read.phi_deg, read.e_theta, read.e_phi)]
        if watch == "study":
            study = sbo.study_mesh(project)
            return [table.to_csv() for table in study.tables.values()], repr(study.advice)
        result = campaign.run_campaign(project)
        if watch == "files":
            return board_files(result.board.artwork)
        return {name: table.to_csv() for name, table in result.tables.items() if name != "costs"}

    def observed(watch, tables):
        asked.clear()
        with warnings.catch_warnings(action="ignore", category=solvers.DataWarning):
            found = outcome(watch, sbo.load_project(folder / "project.toml", tables))
        return found, [(repr(solver), request) for solver, request in asked]

    return observed


def test_every_key_has_a_case(folder):
    covered = set()
    for case in CASES:
        table = sbo.load_project(folder / "project.toml", before_and_after(case)[1]).settings
        *path, name = case.key.split(".")
        for step in path:
            table = getattr(table, step)
            table = table[0] if isinstance(table, tuple) else table
        covered.add((case.key, "" if name == "solver" else type(table).__name__))
    assert sorted(set(every_key()) - covered) == []


@pytest.mark.parametrize("case", CASES, ids=[case.key for case in CASES])
def test_a_key_acts(case, observe, seen):
    before, after = before_and_after(case)
    changed, name = observe(case.watch, after), case.watch + json.dumps(before)
    if case.starts_refused:
        with pytest.raises(solvers.InputError):
            observe(case.watch, before)
        return
    if name not in seen:
        seen[name] = observe(case.watch, before)
    assert changed != seen[name]


@pytest.mark.parametrize(
    "case", {c.watch: c for c in reversed(CASES)}.values(), ids=lambda c: c.watch
)
def test_an_unchanged_project_is_seen_as_unchanged(case, observe):
    tables = before_and_after(case)[1]
    assert observe(case.watch, tables) == observe(case.watch, tables)
