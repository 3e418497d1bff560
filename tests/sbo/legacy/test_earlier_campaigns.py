"""Bundles that earlier releases wrote rerun offline, to the same weights and the same copper."""

import sys
import tarfile
import zipfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbo
import solvers
from sbo.board.files import write_board
from sbo.campaign.run import run_campaign
from solvers.cache.bundle import import_bundle
from solvers.cache.upkeep import campaigns
from tests.sbo.board.readback import distance, read_copper, read_drills

CAMPAIGNS = Path(__file__).parents[2] / "fixtures/campaigns"
PROJECTS = sorted(CAMPAIGNS.glob("*/*.toml"))


@pytest.fixture
def without_meshers(monkeypatch):
    """Today's meshers refuse everything, so no later change to them can matter."""

    def refuse(*_):
        raise solvers.SimulationError("no mesh")

    for solver, name in product((solvers.OpenEMS, solvers.FDTD), ("grid", "problem")):
        monkeypatch.setattr(solver, name, refuse)
    monkeypatch.setattr(solvers.EMerge, "_job", refuse)


@pytest.mark.usefixtures("without_meshers")
@pytest.mark.parametrize("project", PROJECTS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_rerun_reads_every_run_and_gives_the_released_design(project, tmp_path, monkeypatch):
    released, store = tmp_path / "released", solvers.Store(tmp_path / "cache")
    with tarfile.open(project.with_suffix(".tar.xz")) as archive:
        archive.extractall(released, filter="data")
    import_bundle(store, released / "runs.zip")
    # A Python command's address holds the interpreter's name.
    monkeypatch.setattr(sys, "executable", str(Path(sys.executable).with_name("python")))
    asked, read = set(), solvers.Store.read
    monkeypatch.setattr(solvers.Store, "read", lambda own, key: asked.add(key) or read(own, key))

    result = run_campaign(project, out=tmp_path, cache=store.path, offline=True)

    (record,) = campaigns(store)
    assert asked >= set(record.keys)
    assert sum("made by an earlier release" in each for each in result.warnings) == 1
    with zipfile.ZipFile(released / "runs.zip") as bundle:  # So that release still reads it.
        assert record.file(store).read_bytes() == bundle.read("manifest.json")
    tables = [released / f"{name}.csv" for name in ("weights", "dimensions", "feed_parts")]
    for path in [path for path in tables if path.exists()] or pytest.fail("nothing to compare"):
        stored = pd.read_csv(path).select_dtypes("number")
        np.testing.assert_allclose(
            result.tables[path.stem][stored.columns].astype(float), stored, rtol=1e-6, atol=1e-6
        )
    if (released / "board").exists():
        write_board(result.board.artwork, today := tmp_path / "board")
        layers = zip(read_copper(today), read_copper(released / "board"), strict=True)
        assert max(distance(*pair) for pair in layers) < 1e-6
        assert read_drills(today) == read_drills(released / "board")


def test_a_campaign_of_today_reruns_without_any_mesher(tmp_path, request):
    changes = {"models": {"solver": "built-in", "coarse": {"mesh": 6}, "fine": {"mesh": 7}}}
    project = sbo.load_project(CAMPAIGNS / "edition-2/lone-board.toml", changes)
    made = run_campaign(project, cache=tmp_path / "cache")
    request.getfixturevalue("without_meshers")
    again = sbo.run(project, tmp_path / "out", cache=tmp_path / "cache", offline=True)
    assert again.board.artwork == made.board.artwork
    assert np.array_equal(again.board.run.reflected, made.board.run.reflected)
