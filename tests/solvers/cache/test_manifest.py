from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from benchmarks.stand_in import requests
from solvers.cache import Manifest, Store
from solvers.cache.entry import Key, seal, unseal
from solvers.errors import CacheError, DataWarning
from solvers.running.runner import CachedModel

DTYPES = st.sampled_from(["float32", "float64", "complex64", "complex128", "int64", "bool"])


def record(store, *values):
    manifest = Manifest(store, "key", "name")
    chosen = [manifest.choose("step", lambda value=value: value) for value in values]
    manifest.save()
    return chosen


def replay(store, count):
    manifest = Manifest(store, "key", "name", offline=True)
    return [manifest.choose("step", lambda: -1) for _ in range(count)]


@given(arrays(DTYPES, array_shapes(min_dims=0, min_side=0), elements={"allow_nan": False}))
def test_a_choice_comes_back_bit_for_bit(tmp_path_factory, array):
    store = Store(tmp_path_factory.mktemp("cache"))
    for result in (*record(store, array.T), *replay(store, 1)):
        assert (result.dtype, result.shape) == (array.dtype, array.T.shape)
        assert result.tobytes() == array.T.tobytes()


def test_offline_replays_in_order_and_computes_the_rest(store):
    record(store, 1.0, 2.0)
    assert replay(store, 3) == [1, 2, -1]


def test_with_a_solver_every_choice_is_made_afresh(store):
    record(store, 1.0, 2.0, 3.0)
    assert record(store, 1.0, 5.0) == [1, 5]
    assert replay(store, 3) == [1, 5, -1]


def test_an_interrupted_rerun_does_not_shorten_the_manifest(store):
    record(store, 1.0, 2.0, 3.0)
    record(store, 1.0)
    assert replay(store, 3) == [1, 2, 3]


def test_a_choice_inside_another_does_not_shift_the_later_ones(store):
    manifest = Manifest(store, "key", "name")
    manifest.choose("step", lambda: 1 + manifest.choose("step", lambda: 10))
    manifest.choose("step", lambda: 2)
    manifest.save()
    assert replay(store, 2) == [11, 2]


def test_offline_takes_the_entry_that_the_campaign_used(solver, store):
    def memory(solver, **options):
        [response] = CachedModel(solver, store, **options).simulate(requests(1))
        return response.cost.memory_bytes

    manifest = Manifest(store, "key", "name")
    memory(solver, manifest=manifest)
    manifest.save()
    [used] = store.files()
    memory(replace(solver, version="2", memory_bytes=2000))
    assert memory(solver, offline=True) == 2000
    following = Manifest(store, "key", "name", offline=True)
    assert memory(solver, offline=True, manifest=following) == 1000
    used.unlink()
    with pytest.raises(CacheError, match="design 1"):
        memory(solver, offline=True, manifest=following)


def test_a_damaged_manifest_is_not_followed(store):
    record(store, 1.25)
    [path] = store.campaigns.iterdir()
    path.write_text(path.read_text().replace("1.25", "1.35"))
    with pytest.warns(DataWarning, match="checksum"):
        assert replay(store, 1) == [-1]


def test_forgetting_offline_does_not_cost_an_imported_manifest(store):
    imported = Manifest(store, "key", "name")
    imported.choose("step", lambda: 1.0)
    imported.use(Key("0" * 64, "a colleague's solver"))
    imported.save()
    record(store, 1.0000001)
    assert replay(store, 1) == [1]


def test_a_choice_that_does_not_fit_is_blamed_on_the_manifest(store):
    def campaign(offline):
        with Manifest(store, "key", "name", offline) as manifest:
            return manifest.choose("step", lambda: [1.0, 2.0])[5]

    record(store, [1.0])
    with pytest.raises(CacheError, match=r'\.json: this manifest does not fit.*"step #1"'):
        campaign(offline=True)
    with pytest.raises(IndexError):
        campaign(offline=False)


@pytest.mark.parametrize(
    "fault",
    [
        {"entries": []},
        {"entries": {"../x": "solver"}},
        {"entries": {"0" * 64: "\ud800"}},
        {"choices": None},
        {"choices": {"step #1": 3}},
        {"choices": {"step #1": {"dtype": "object", "shape": [], "values": "1"}}},
        {"choices": {"step #1": {"dtype": "float64", "shape": [10**12], "values": "1"}}},
        {"campaign_key": "\ud800"},
    ],
)
def test_a_malformed_manifest_with_a_sound_checksum_is_ignored(store, fault):
    record(store, 1.0)
    [path] = store.campaigns.iterdir()
    path.write_bytes(seal(unseal(path.read_bytes(), 2) | fault))
    with pytest.warns(DataWarning, match="this manifest is ignored"):
        assert replay(store, 1) == [-1]
