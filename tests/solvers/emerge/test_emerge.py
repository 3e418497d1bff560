"""The second solver: one real case where it is installed, and its faults with a stand-in."""

import hashlib
import json
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import sbo
import solvers
from solvers.emerge import install
from solvers.emerge.environment import Environment, environment_folder
from solvers.emerge.shapes import shapes_of
from solvers.errors import SboError

installed = pytest.mark.skipif(
    not Environment(environment_folder()).python.exists(), reason="EMerge is not installed"
)
PATCH = """frequency = "10 GHz"
models = { fine = { mesh = "medium" }, witness = true }
[element]
antenna = "probe-fed-patch"
substrate = { laminate = "RT5880", thickness = "1.575 mm" }
dimensions = { length = "8.77 mm", feed = "2.23 mm" }
tune = []
max_s11_db = -10
"""


@installed
@pytest.mark.openems
def test_the_witness_agrees_with_openems_and_joins_the_error_bars(tmp_path, kept_cache):
    (tmp_path / "patch.toml").write_text(PATCH)
    result = sbo.run(tmp_path / "patch.toml", tmp_path / "out", cache=kept_cache)
    table = result.tables["witness"].set_index("figure")
    assert 0 < abs(table.change["resonance_hz"]) < 0.02 * 10e9
    assert abs(table.change["gain_dbi"]) < 0.3
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    bars = {bar["figure"]: bar["solver_error"] for bar in summary["error_bars"]}
    assert bars["gain_dbi"] == pytest.approx(abs(table.change["gain_dbi"]))
    assert any(name.startswith("EMerge") for name in summary["solvers"])
    assert "once more in EMerge" in (tmp_path / "out/report.html").read_text()


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Makes a shell script the environment's Python."""
    monkeypatch.setenv("SBO_EMERGE", str(tmp_path / "emerge"))

    def write(script):
        python = Environment(environment_folder()).python
        python.parent.mkdir(parents=True, exist_ok=True)
        python.write_text(f"#!/bin/sh\n{script}\n")
        python.chmod(0o755)

    return write


def request(hertz):
    return replace(install._small_request(), frequencies_hz=(hertz,), pattern=None)


ANSWER = (
    f'{sys.executable} -c "import numpy as np; '
    "np.savez('answer.npz', scattering=np.full((1, 1, 1), 0.5), fields=[], heat=[], cells=9)\""
)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("kill -9 $$", "was killed, perhaps for lack of memory"),
        ("kill -SEGV $$", "crashed"),
        ("echo 'out of memory: use a coarser mesh' >&2; exit 1", "out of memory"),
        ("echo cut > answer.npz", "missing or cut off"),
        ("exec sleep 60", "stopped as hung"),
    ],
)
def test_a_fault_is_named_and_loses_no_run(stand_in, tmp_path, monkeypatch, script, message):
    solvers.emerge.solver._held.cache_clear()
    model = solvers.CachedModel(solvers.EMerge("sketch"), solvers.Store(tmp_path / "cache"))
    stand_in(ANSWER)
    model.simulate([request(9e9)])
    stand_in(script)
    monkeypatch.setattr("solvers.emerge.solver._time_limit_s", lambda cost: 1.0)
    with pytest.raises(solvers.SimulationError, match=message):
        model.simulate([request(9e9), request(11e9)])
    assert [run.cached for run in model.plan([request(9e9), request(11e9)]).runs] == [True, False]


def test_without_it_the_error_gives_the_command(stand_in):
    with pytest.raises(solvers.InputError, match="sbo solver install emerge"):
        solvers.EMerge().identity()


def test_a_wire_of_no_thickness_is_refused_by_its_part():
    dipole = install._small_request()
    parts = (*dipole.structure.parts, solvers.Conductor((0, 7e-3, 0), (0, 9e-3, 0)))
    wired = replace(dipole, structure=replace(dipole.structure, parts=parts))
    with pytest.raises(solvers.InputError, match=r"part 4 \(Conductor\) is a wire"):
        solvers.EMerge().canonical_input(wired)


def test_the_address_follows_the_mesh_and_the_waves_but_not_the_label():
    one = install._small_request()
    asked = [(m, one) for m in ("coarse", "fine")] + [("fine", replace(one, excitation=(1j,)))]
    assert len({solvers.EMerge(mesh).canonical_input(each) for mesh, each in asked}) == 3
    fine = solvers.EMerge("fine")
    assert fine.canonical_input(replace(one, label="x")) == fine.canonical_input(one)
    assert np.diff([solvers.EMerge(m).estimate(one).cells for m in ("coarse", "fine")]) > 0


@pytest.mark.parametrize(("mesh", "least"), [("medium", 1.9), ("fine", 3.9)])
def test_a_strips_end_is_more_than_one_element_wide(mesh, least):
    """With one element there, the printed Yagi resonates 5% low."""
    job = solvers.EMerge(mesh)._job(install._small_request())
    edges = np.array(job.content["edges"]) * job.unit
    for tip in (-7e-3, 7e-3):
        across = np.isclose(edges[:, 1], tip) & (edges[:, 4] == 0)
        assert 2e-3 / edges[across, 6].min() > least


def pin_wheels(folder, monkeypatch, **needs):
    """Stand-ins for the pinned set, each of version 1, with what it needs of the others."""
    lines = ["--no-index"]
    for name, need in needs.items():
        wheel, facts = folder / f"{name}-1-py3-none-any.whl", f"{name}-1.dist-info"
        with zipfile.ZipFile(wheel, "w") as archive:
            archive.writestr(f"{name}.py", "answer = 1")
            header = f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\nRequires-Dist: {need}\n"
            archive.writestr(f"{facts}/METADATA", header)
            archive.writestr(f"{facts}/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n")
            archive.writestr(f"{facts}/RECORD", "")
        lines.append(f"{wheel} --hash=sha256:{hashlib.sha256(wheel.read_bytes()).hexdigest()}")
    (folder / "requirements.txt").write_text("\n".join(lines))
    monkeypatch.setattr(install, "REQUIREMENTS", folder / "requirements.txt")
    return wheel


def test_a_changed_byte_in_a_wheel_installs_nothing(stand_in, tmp_path, monkeypatch):
    wheel = pin_wheels(tmp_path, monkeypatch, kernel="plots")
    wheel.write_bytes(wheel.read_bytes().replace(b"answer = 1", b"answer = 2"))
    with pytest.raises(SboError, match=r"nothing was installed.*DO NOT MATCH THE HASHES"):
        install.install_emerge(False, print)
    assert not environment_folder().exists()


def test_pins_that_contradict_each_other_install_nothing(stand_in, tmp_path, monkeypatch):
    pin_wheels(tmp_path, monkeypatch, arrays="plots", kernel="arrays<1")
    with pytest.raises(SboError, match=r"clash.*kernel 1 has requirement arrays<1"):
        install.install_emerge(False, print)
    assert not environment_folder().exists()


def test_solids_are_painted_in_order_and_a_polyhedron_is_refused_by_its_part():
    dipole = install._small_request().structure
    plate = solvers.Prism(((0, 0), (9e-3, 0), (0, 9e-3)), (5e-3, 6e-3))
    hole = solvers.Cylinder(
        (2e-3, 2e-3, 5e-3), (2e-3, 2e-3, 6e-3), 1e-3, solvers.Material("air", 1)
    )
    pin = replace(hole, radius=4e-4, material=None)
    prisms = shapes_of(replace(dipole, parts=(pin, plate, hole)), 1e-3).prisms
    areas = [prism.base.polygon.area * 1e6 for prism in prisms]
    assert areas == pytest.approx([40.5, np.pi, 0.16 * np.pi], rel=1e-3)
    with pytest.raises(solvers.InputError, match=r"part 1 \(Polyhedron\)"):
        shapes_of(replace(dipole, parts=(plate.turned(20, "x"),)), 1e-3)


def test_a_narrow_gap_round_a_disc_stays_open():
    sheets = (
        solvers.Sheet.rectangle("top", (-5e-3, 5e-3), (-5e-3, 5e-3), 0),
        solvers.Sheet.disc("top", (0, 0), 2.6e-3, 0, hole=True),
        solvers.Sheet.disc("pad", (0, 0), 2.52e-3, 0),
    )
    assert len(shapes_of(solvers.Structure(10e9, sheets), 2e-3).foils) == 2
