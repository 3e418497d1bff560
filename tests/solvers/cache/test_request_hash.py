"""An offline rerun finds its entries by the request, whatever the mesher has become."""

import json
from dataclasses import dataclass, field, make_dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solvers
from solvers.cache import Manifest, upkeep
from solvers.cache.bundle import export_bundle, import_bundle
from solvers.cache.entry import seal
from solvers.cache.request_hash import request_hash
from solvers.fdtd.mesh import grid
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.running.runner import CachedModel

COARSE, FINE = solvers.OpenEMS("sketch"), solvers.OpenEMS("coarse")


def dipole(length=7e-3, wire=solvers.Conductor):
    arms = wire((0, 0, 1e-3), (0, 0, length)), wire((0, 0, -length), (0, 0, -1e-3))
    structure = solvers.Structure(10e9, (*arms, solvers.Port((0, 0, -1e-3), (0, 0, 1e-3))))
    return solvers.Request("dipole", {"length": length}, structure, (1,), (9e9, 10e9))


@dataclass(frozen=True)
class CellCounter(solvers.OpenEMS):
    """The real mesher. Its answer is the number of cells, and a long dipole fails."""

    def identity(self):
        return "cell counter"

    def solve(self, request):
        if request.dimensions["length"] > 9e-3:
            raise solvers.SimulationError("the fields did not decay")
        cells = np.full((2, 1), self.estimate(request).cells + 0j)
        return solvers.Response(np.array(request.frequencies_hz), np.ones((2, 1)) + 0j, cells)


def campaign(store, offline=False, request=None):
    with Manifest(store, "key", "name", offline) as manifest:
        solvers_ = CellCounter("medium"), CellCounter("finest")
        models = [CachedModel(each, store, 1, offline, manifest) for each in solvers_]
        return [model.simulate([request or dipole()])[0].reflected[0, 0] for model in models]


@pytest.fixture
def change_the_mesher(monkeypatch):
    def change():
        monkeypatch.setattr(MeshSettings, "open_density", property(lambda own: 2 * own.density))
        grid.discretise.cache_clear()

    yield change
    grid.discretise.cache_clear()


def test_a_bundle_reruns_under_another_mesher(store, tmp_path, change_the_mesher):
    coarse, fine = campaign(store)
    assert coarse != fine
    export_bundle(store, upkeep.find_campaign(store, "name"), tmp_path / "runs.zip")
    import_bundle(other := solvers.Store(tmp_path / "other"), tmp_path / "runs.zip")
    change_the_mesher()
    assert campaign(other, offline=True) == [coarse, fine]
    with pytest.raises(solvers.CacheError, match="not in the cache"):
        campaign(other, offline=True, request=dipole(7.001e-3))


def test_online_another_mesher_runs_again_and_its_entries_replace_the_old(store, change_the_mesher):
    before = campaign(store)
    change_the_mesher()
    after = campaign(store)
    assert not set(before) & set(after) and campaign(store, offline=True) == after
    assert len(store.files()) == 4 and len(upkeep.find_campaign(store, "name").keys) == 2


def test_a_run_that_failed_fails_offline_too(store):
    campaign(store)
    for offline, cause in ((False, "did not decay"), (True, "failed when the campaign was made")):
        with pytest.raises(solvers.SimulationError, match=cause):
            campaign(store, offline, dipole(10e-3))


def test_verify_reports_a_request_without_its_entry_and_spares_a_later_format(store):
    campaign(store)
    (path,) = store.campaigns.iterdir()
    fields = json.loads(path.read_bytes())
    assert fields.pop("sha256") and fields["format"] == 2 and len(fields["requests"]) == 2
    path.write_bytes(seal(fields | {"entries": {}}))
    assert list(upkeep.find_damage(store)) == [(path, "it lists a request without its entry")]
    path.write_bytes(seal(fields | {"format": 3}))
    assert not list(upkeep.find_damage(store))


def test_the_hash_is_the_one_that_stored_manifests_hold():
    assert request_hash(COARSE, dipole()) == (
        "78e0aa00680b4244dcba6c3d9712097df3611463059299a2b0b46a42e5c4aa1f"
    )


def test_a_field_that_a_class_gains_counts_only_when_it_is_set():
    gained = [("plating", float, field(default=0.0))]
    later = make_dataclass("Conductor", gained, bases=(solvers.Conductor,), frozen=True)
    assert request_hash(FINE, dipole(wire=later)) == request_hash(FINE, dipole())
    plated = dipole(wire=lambda start, end: later(start, end, 1e-15))
    assert request_hash(FINE, plated) != request_hash(FINE, dipole())


def test_all_that_decides_the_response_changes_the_hash():
    request = dipole()
    changes = [
        {"excitation": (1j,)},
        {"frequencies_hz": (9e9, 10.000001e9)},
        {"pattern": solvers.PatternGrid((10e9,), (0,), (0,))},
        {"mesh_like": dipole(6e-3).structure},
        {"structure": replace(request.structure, metal=solvers.Metal(thickness=35e-6))},
    ]
    others = [COARSE, solvers.EMerge("coarse"), solvers.FDTD("coarse")]
    others += [replace(FINE, **{k: v}) for k, v in (("air_margin", 1), ("crowded_edges", True))]
    others += [solvers.OpenEMS("coarse", boundary="mur")]
    hashes = [request_hash(FINE, replace(request, **change)) for change in ({}, *changes)]
    hashes += [request_hash(solver, request) for solver in others]
    assert len(set(hashes)) == len(hashes) and None not in hashes


@given(st.integers(2_000, 90_000))
def test_the_machine_the_label_and_the_way_of_writing_do_not(micrometres):
    request = dipole(micrometres / 1e6)
    parts = [
        replace(part, start=np.add(part.start, 1e-19), end=list(np.nextafter(part.end, 1)))
        for part in request.structure.parts
    ]
    structure = replace(request.structure, parts=parts)
    same = replace(request, structure=structure, excitation=(1 + 1e-17j,), label="another")
    elsewhere = replace(FINE, threads=4, program="openEMS.exe", air_margin=0.2)
    assert request_hash(elsewhere, same) == request_hash(FINE, request)
