"""A run that fails, is stopped, is watched, is cached or is sent to a cluster."""

import shutil
import signal
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solvers
from benchmarks.engine_cases import request_for
from solvers import FDTD, CachedModel, Conductor, InputError, SimulationError
from solvers.builtin import kernel, run, stepper
from solvers.errors import TooLargeError
from solvers.events import RunProgress
from solvers.running.supervision import Stopped, supervised
from tests.solvers.builtin.problems import MM, closed_cavity, dipole, figures, patch, scattered

ENGINE, DIPOLE = FDTD("sketch"), request_for(dipole())
PRELUDE = """
import sys, solvers
from tests.solvers.builtin.problems import *
store = solvers.Store(sys.argv[1])
"""


def assert_fails_and_stores_nothing(store, request, error, message):
    with pytest.raises(error, match=message):
        CachedModel(ENGINE, store).simulate([request])
    assert not store.files()


@pytest.mark.parametrize("too_long", [1.035, 1.5, 100])
def test_divergence_is_an_error(store, monkeypatch, too_long):
    """The time step is 97% of the limit."""
    request = request_for(patch(MM, 2 * MM))
    problem = ENGINE.problem(request)
    grid = replace(problem.grid, time_step=too_long * problem.grid.time_step)
    monkeypatch.setattr(FDTD, "problem", lambda *_: replace(problem, grid=grid))
    assert_fails_and_stores_nothing(store, request, SimulationError, "diverged")


def test_fields_that_never_settle_are_an_error(store):
    message = r"had not died away after 3\d\d periods.*closed cavity"
    assert_fails_and_stores_nothing(store, closed_cavity(), SimulationError, message)


def test_a_port_buried_in_metal_is_an_error(store):
    block = Conductor((-MM, -MM, -2 * MM), (MM, MM, 2 * MM))
    request = request_for(replace(dipole(), parts=(*dipole().parts, block)))
    assert_fails_and_stores_nothing(store, request, SimulationError, "port 1 is dead")


@pytest.mark.parametrize("is_foreseen", [True, False])
def test_a_grid_too_large_for_memory_is_an_error(store, monkeypatch, is_foreseen):
    if is_foreseen:
        monkeypatch.setattr("solvers.builtin.solver.usable_memory", lambda: 10_000)
    monkeypatch.setattr(run, "Run", lambda *_: np.empty(2**59, np.uint8))
    assert_fails_and_stores_nothing(store, DIPOLE, TooLargeError, r"[\d,]+ cells.*coarser mesh")


def test_no_threads_is_bad_input():
    with pytest.raises(InputError, match="threads is 0"):
        FDTD(threads=0)


def test_the_address_follows_the_physics_and_not_the_threads():
    request = request_for(patch(MM, 2 * MM))
    same = replace(ENGINE, threads=3).canonical_input(replace(request, label="b"))
    assert same == ENGINE.canonical_input(request)
    structures = (
        patch(MM, 2.001 * MM),
        patch(MM, 2 * MM, 0.001),
        replace(request.structure, metal=solvers.Metal(roughness=1e-6)),
    )
    requests = [request, *map(request_for, structures)]
    for change in ({"excitation": (1j,)}, {"pattern": None}, {"frequencies_hz": (9e9,)}):
        requests.append(replace(request, **change))
    engines = FDTD("coarse"), FDTD("sketch", 0.3), FDTD("sketch", 0.2, "mur")
    inputs = [*map(ENGINE.canonical_input, requests)]
    inputs += [each.canonical_input(request) for each in (*engines, solvers.OpenEMS("sketch"))]
    assert len(set(inputs)) == len(inputs)


def test_a_long_run_tells_its_progress(store, monkeypatch):
    monkeypatch.setattr(run, "UPDATES_PER_REPORT", 3e5)
    events, hasty = [], replace(patch(MM, 2 * MM), ring_cycles=0.1)
    CachedModel(ENGINE, store, observer=events.append).simulate([request_for(hasty)])
    shares = [event.share for event in events if isinstance(event, RunProgress)]
    assert len(shares) > 5
    assert (np.diff([0, *shares, 1]) > 0).all()


@pytest.mark.parametrize("threads", [1, 3])
def test_a_stopped_run_takes_no_further_sample_and_leaves_no_thread(monkeypatch, threads):
    monkeypatch.setattr(run, "UPDATES_PER_REPORT", 1e6)
    monkeypatch.setattr(stepper, "UPDATES_PER_THREAD", 1)
    stop, shares, before = threading.Event(), [], set(threading.enumerate())
    watched = supervised(stop=stop, progress=lambda share: (shares.append(share), stop.set()))
    with watched, pytest.raises(Stopped):
        FDTD(threads=threads).run(scattered(0))
    assert len(shares) == 1
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("in_main_thread", [True, False])
def test_a_fault_in_one_thread_ends_the_others_and_is_the_one_raised(monkeypatch, in_main_thread):
    def sweep(*_):
        if (threading.current_thread() is caller) == in_main_thread:
            raise ZeroDivisionError

    caller = threading.current_thread()
    monkeypatch.setattr(kernel, "sweep", sweep)
    monkeypatch.setattr(stepper, "UPDATES_PER_THREAD", 1)
    monkeypatch.setattr(stepper, "_blocking", lambda *_: (1, 100))
    with pytest.raises(ZeroDivisionError):
        FDTD(threads=3).run(scattered(0))


@pytest.mark.parametrize(("runs", "jobs"), [(1, 2), (2, 2)])
def test_ctrl_c_ends_runs_that_would_never_stop(spawn, store, runs, jobs):
    """A lone run has two threads of its own, and two runs have one of the batch's each."""
    script = f"""
from solvers.builtin import run, settling, stepper
run.UPDATES_PER_REPORT, stepper.UPDATES_PER_THREAD, settling.Settling.earliest = 1e6, 1, 10**6
def tell(event):
    if type(event).__name__ == "RunProgress":
        print(flush=True)
requests = [replace(request_for(patch(MM, (n + 1) * MM)), pattern=None) for n in range({runs})]
solvers.CachedModel(solvers.FDTD("medium"), store, {jobs}, observer=tell).simulate(requests)
"""
    process = spawn("-c", PRELUDE + script, store.path)
    assert process.stdout.readline() == "\n"
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=120)[1].endswith("KeyboardInterrupt\n")
    assert not store.files()


def test_a_rerun_needs_no_numba_and_a_new_process_compiles_nothing(spawn, store):
    [first] = CachedModel(ENGINE, store).simulate([DIPOLE])
    script = """
model = solvers.CachedModel(solvers.FDTD("sketch"), store)
print(model.simulate([request_for(dipole())])[0].reflected[0], "numba" in sys.modules)
model.simulate([request_for(dipole(13 * MM))])
from solvers.builtin.kernel import march
print(len(march.stats.cache_hits), len(march.stats.cache_misses))
"""
    printed = spawn("-c", PRELUDE + script, store.path).communicate()
    assert printed == (f"{first.reflected[0]} False\n1 0\n", "")


@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install_compiles_into_the_users_cache(spawn, tmp_path, has_home):
    """A file in a folder's place stops even root. Only the smallest function is compiled."""
    copy, home = tmp_path / "site/solvers", tmp_path / "home"
    shutil.copytree(Path(solvers.__file__).parent, copy, ignore=lambda *_: ["__pycache__"])
    (copy / "builtin/__pycache__").touch()
    home.mkdir() if has_home else home.touch()
    script = """
import numpy as np
from solvers.builtin.kernel import Monitors, read_probes
values, at, fields = np.zeros(1), np.arange(2), np.ones(1, np.float32)
read_probes(fields, Monitors(at, at, np.full(1, 3.0), at, fields, fields), values)
print(values)
"""
    places = {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "NUMBA_CACHE_DIR": ""}
    process = spawn("-P", "-c", script, PYTHONPATH=str(copy.parent), **places)
    assert process.communicate() == ("[3.]\n", "")
    assert not list(copy.rglob("*.nbc"))
    assert bool(list(home.rglob("*read_probes*.nbc"))) == has_home


def test_a_clusters_run_is_this_machines(cluster, store):
    here = ENGINE.solve(DIPOLE)
    cluster.add_worker()
    with closing(CachedModel(ENGINE, store, scheduler=cluster.address)) as model:
        [there] = model.simulate([DIPOLE])
    for one, other in zip(figures(there), figures(here), strict=True):
        assert one == pytest.approx(other, abs=1e-6 * np.abs(other).max())
    assert CachedModel(ENGINE, store).plan([DIPOLE]).runs[0].cached
