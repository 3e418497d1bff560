"""How a run is repeated, lengthened and refused."""

import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.validation import patch_request
from solvers.errors import InputError, SimulationError
from solvers.openems import OpenEMS, solver
from solvers.openems.log import first_fault
from solvers.structure import Conductor

pytestmark = pytest.mark.openems
# The cheapest boundary, since these tests are about the running and not about the figures.
COARSE = OpenEMS("coarse", boundary="mur")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setenv("SBO_SCRATCH", str(tmp_path))
    return tmp_path


@pytest.fixture(scope="module")
def reference():
    return COARSE.solve(patch_request())


def with_structure(**changes):
    request = patch_request()
    return replace(request, structure=replace(request.structure, **changes))


def edit_input(monkeypatch, pattern, replacement):
    write = solver.write_input
    monkeypatch.setattr(
        solver, "write_input", lambda *args: re.sub(pattern, replacement, write(*args), count=1)
    )


def assert_fails_and_keeps_log(request, cause):
    with pytest.raises(SimulationError, match=cause) as caught:
        COARSE.solve(request)
    folder = Path(str(caught.value).partition("The log is kept in ")[2])
    assert "openEMS 64bit" in (folder / "openEMS.log").read_text()


def test_a_run_repeats_exactly_and_leaves_nothing_behind(reference, scratch):
    again = COARSE.solve(patch_request())
    assert np.array_equal(again.reflected, reference.reflected)
    assert np.array_equal(again.far_field.e_theta, reference.far_field.e_theta)
    assert not list(scratch.iterdir())


def test_a_run_that_has_not_decayed_is_lengthened(reference, monkeypatch):
    lengths, run_in = [], OpenEMS._execute

    def counted(self, folder, request, lengthening, order):
        lengths.append(lengthening)
        return run_in(self, folder, request, lengthening, order)

    monkeypatch.setattr(OpenEMS, "_execute", counted)
    hasty = COARSE.solve(with_structure(ring_cycles=4.0))
    assert len(lengths) > 1 and lengths == sorted(set(lengths))
    assert np.abs(hasty.reflected - reference.reflected).max() < 0.01


def test_a_run_that_never_decays_is_an_error():
    assert_fails_and_keeps_log(with_structure(ring_cycles=0.1), "had not died away")


def test_a_diverged_run_is_an_error(monkeypatch):
    edit_input(monkeypatch, rb'TimeStep="(.*?)"', lambda m: b'TimeStep="%g"' % (1.5 * float(m[1])))
    assert_fails_and_keeps_log(patch_request(), "diverged")


def test_metal_that_the_solver_drops_is_an_error(monkeypatch):
    stray = b'<Box Priority="9"><P1 X="0" Y="0" Z="1234.5"/><P2 X="900" Y="900" Z="1234.5"/></Box>'
    edit_input(monkeypatch, rb"<Metal [^>]*><Primitives>", lambda m: m[0] + stray)
    assert_fails_and_keeps_log(patch_request(), "(?i)unused primitive")


@pytest.mark.parametrize(
    "line",
    [
        "ERROR: ld.so: object 'libx.so' from LD_PRELOAD cannot be preloaded: ignored.",
        "/opt/bin/openEMS: /lib/libtinfo.so.6: no version information available",
        "bash: warning: setlocale: LC_ALL: cannot change locale (de_DE.UTF-8)",
        "libibverbs: Warning: couldn't open config directory '/etc/libibverbs.d'.",
        "Warning: Permanently added 'node7' to the list of known hosts.",
        "slurmstepd: error: couldn't chdir to the job's folder",
    ],
)
def test_a_line_of_the_systems_is_no_fault_and_hides_none(line):
    fault = "Operator_Ext_UPML::Create_UPML: Warning: Not enough lines in direction: 2"
    assert first_fault(f"{line}\n") is None
    assert first_fault(f"{line}\n{fault}\n{line}") == fault


@pytest.mark.skipif(sys.platform != "linux", reason="needs the GNU loader")
def test_a_loaders_warning_does_not_fail_a_good_run(reference, monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", "libnot-there.so")
    assert np.array_equal(COARSE.solve(patch_request()).reflected, reference.reflected)


def test_a_port_buried_in_metal_is_an_error():
    structure = patch_request().structure
    (x0, y, z0), (x1, _, z1) = structure.ports[0].start, structure.ports[0].end
    block = Conductor((x0 - 1e-3, y - 1e-3, z0), (x1 + 1e-3, y + 1e-3, z1))
    request = with_structure(parts=(*structure.parts, block))
    with pytest.raises(SimulationError, match="port 1 is dead"):
        COARSE.solve(request)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"excitation": (0,)}, "not all zero"),
        ({"excitation": (1, 1)}, "one for each port"),
        ({"excitation": (complex("nan"),)}, "finite waves"),
        ({"frequencies_hz": (1e9, 10e9)}, "Narrow the band"),
        ({"structure": None}, "needs a structure"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(changes, message):
    with pytest.raises(InputError, match=message):
        COARSE.canonical_input(replace(patch_request(), **changes))


def test_the_cache_address_follows_the_physics_and_not_the_label():
    request = patch_request()
    assert COARSE.canonical_input(replace(request, label="b")) == COARSE.canonical_input(request)
    others = (
        COARSE.canonical_input(request),
        COARSE.canonical_input(replace(request, excitation=(1j,))),
        COARSE.canonical_input(replace(request, pattern=None)),
        COARSE.canonical_input(replace(request, frequencies_hz=(10e9,))),
        replace(COARSE, boundary="pml").canonical_input(request),
        replace(COARSE, air_margin=0.5).canonical_input(request),
    )
    assert len(set(others)) == len(others)
