"""The study on a resonator whose mesh error is known, and then on the real solver."""

import tomllib

import pandas as pd
import pytest
from typer.testing import CliRunner

import sbo
from sbo.cli import app
from solvers.builtin import FDTD
from solvers.errors import DataWarning, InputError

ARRAY = {"array": {"count": 3, "spacing": "15 mm"}, "beams": {"theta_deg": [0, 10, 20]}}


@pytest.fixture
def study(path, tmp_path):
    def run(**table):
        project = sbo.load_project(path, {"mesh_study": table})
        return sbo.study_mesh(project, cache=tmp_path / "cache", jobs=1)

    return run


def test_it_finds_the_converged_figures_the_scalings_and_the_cheapest_pair(study, resonator):
    calls = resonator(lambda density, _: -1.5 / density**2)
    found = study()
    limits = found.extrapolation.set_index("figure")
    assert limits.converged.resonance_hz == pytest.approx(10e9, rel=1e-4)
    assert limits.converged.gain_dbi == pytest.approx(6, abs=1e-4)
    density = found.convergence.density.to_numpy()
    assert found.convergence.resonance_error_percent.to_numpy() == pytest.approx(
        -150 / density**2, abs=0.01
    )
    assert len(found.pairs) == 10
    pair = found.pairs.set_index(["coarse", "fine"]).loc["coarse", "fine"]
    assert pair.cost_ratio == pytest.approx((25 / 7) ** 3)
    assert pair.alpha1 == pytest.approx((1 - 1.5 / 49) / (1 - 1.5 / 625), abs=1e-3)
    assert abs(pair.alpha0_hz) < 1e7
    assert min(pair.start_error_before, pair.nearby_error_before) > 0.3
    assert max(pair.start_error_after, pair.nearby_error_after) < 0.005
    # "draft" is 0.375% off, and the error bar is 0.117%.
    assert (found.advice.coarse, found.advice.fine, found.advice.met) == ("coarse", "draft", True)
    simulated = len(calls)
    assert study(tolerance_percent=2).advice.fine == "medium"
    strict = study(tolerance_percent=0.1).advice
    assert not strict.met and "No mesh is shown to be within 0.1%" in strict.notes[0]
    assert len(calls) == simulated == 5 * 3 + 2


def test_a_mesh_that_is_right_by_chance_is_not_recommended(study, resonator):
    errors = {7: -0.03, 12: 0.0, 20: -0.006, 25: -0.0035, 40: -0.0012}
    resonator(lambda density, _: errors[density])
    advice = study(nearby_designs=0, check_boundary=False, tolerance_percent=0.9).advice
    assert advice.fine == "fine"
    assert any("resonance (element) is not monotone" in note for note in advice.notes)


@pytest.mark.parametrize(
    ("shift", "expected"),
    [
        (lambda solver: 0, {}),
        (lambda solver: solver == FDTD(solver.mesh), {"air_margin_wavelengths": 0.4}),
        (
            lambda solver: solver.boundary != "pml",
            {"boundary": "pml", "air_margin_wavelengths": 0.7},
        ),
    ],
)
def test_the_lines_to_paste_mend_the_boundary_and_load(study, resonator, path, shift, expected):
    resonator(lambda density, solver: -0.1 / density**2 + 0.01 * shift(solver))
    lines = study(meshes=[12, 8.5, "Coarse", 10], nearby_designs=0).advice.toml
    assert tomllib.loads(lines)["models"]["fine"] == {"solver": "built-in", "mesh": 8.5, **expected}
    path.write_text(path.read_text().partition("[models]")[0] + lines)
    assert sbo.load_project(path).settings.models.coarse.build("coarse") == FDTD("coarse")


def test_a_project_on_murs_boundary_is_sent_back_to_the_default(path, resonator, tmp_path):
    resonator(lambda density, solver: -0.1 / density**2 + 0.01 * (solver.boundary == "mur"))
    table = {"meshes": [7, 8, 9, 10], "nearby_designs": 0}
    overrides = {"models.fine": {"mesh": 10, "boundary": "mur"}, "mesh_study": table}
    with pytest.warns(DataWarning, match="unsound"):
        found = sbo.study_mesh(sbo.load_project(path, overrides), cache=tmp_path, jobs=1)
    assert found.boundary.boundary.tolist() == ["mur", "thin-pml", "pml"]
    assert "boundary" not in found.advice.toml and "air" not in found.advice.toml
    assert "A full PML behind 0.7 wavelengths moves the resonance by 1.00%." in found.advice.notes


def test_a_resonance_outside_the_sweep_is_said_to_be(study, resonator):
    resonator(lambda density, _: 0.3)
    found = study(meshes=[7, 8, 9, 10], nearby_designs=0, check_boundary=False)
    assert found.convergence.resonance_hz.isna().all()
    assert not found.advice.met and "end of the sweep" in found.advice.notes[0]


def test_the_command_writes_its_files_and_exits_3_on_a_miss(path, resonator, tmp_path):
    resonator(lambda density, _: -1 / density)
    path.write_text(path.read_text() + "[mesh_study]\nmeshes = [7, 8, 9, 10]\nnearby_designs = 0\n")
    options = ["--out", tmp_path / "out", "--cache", tmp_path / "cache", "--jobs", 1]
    done = CliRunner().invoke(app, ["mesh-study", str(path), *map(str, options)])
    assert done.exit_code == 3, done.output
    assert 'fine = { solver = "built-in", mesh = 10 }' in done.stdout
    assert pd.read_csv(tmp_path / "out/convergence.csv").density.tolist() == [7, 8, 9, 10]
    assert len(pd.read_csv(tmp_path / "out/pairs.csv")) == 6
    assert "converged: 10.0" in (tmp_path / "out/convergence.svg").read_text("utf-8")
    assert tomllib.loads((tmp_path / "out/models.toml").read_text("utf-8"))["models"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"meshes": [7, 12, 20]}, "mesh_study.meshes lists 3"),
        ({"meshes": [7, 12, 25, "fine"]}, "less than 10% apart"),
        ({"meshes": [7, 12, 20, "superb"]}, "no mesh density"),
        ({"meshes": [7, 12, 20, True]}, "no mesh density"),
        ({"subject": "array"}, r"there is no \[array\]"),
    ],
)
def test_bad_settings_are_refused_before_any_run(study, resonator, table, message):
    calls = resonator(lambda density, _: 0)
    with pytest.raises(InputError, match=message):
        study(**table)
    assert not calls


def test_a_project_without_a_mesh_is_refused(tmp_path):
    (tmp_path / "ideal.toml").write_text('frequency = "1 GHz"\n')
    project = sbo.load_project(tmp_path / "ideal.toml", {**ARRAY, "array.element": "isotropic"})
    with pytest.raises(InputError, match=r"need an \[element\]"):
        sbo.study_mesh(project, cache=tmp_path)


def test_an_arrays_study_and_repeat_agree_on_the_real_solver(path, kept_cache):
    table = {"subject": "array", "meshes": [6, 8, 10, 12], "check_boundary": False, "repeat_on": 12}
    overrides = {**ARRAY, "mesh_study": table, "element.tune": [], "models.fine.mesh": 10}
    overrides |= {"beams": {"method": "conventional"}, "workflow.correction": "superposition"}
    project = sbo.load_project(path, overrides)
    found = sbo.study_mesh(project, cache=kept_cache, jobs=1).convergence.set_index("mesh")
    assert found.cells.is_monotonic_increasing
    assert found.resonance_hz.to_numpy() == pytest.approx(10e9, rel=0.08)
    tables = sbo.run(project, cache=kept_cache, jobs=1).tables
    moved, bars = tables["finer_mesh"], tables["error_bars"].set_index(["subject", "figure"])
    # The study drove the beam's very weights, but it left the lone element to the repeat.
    assert bars.mesh_check["beam 1", "sll_db"] == "extrapolated from 4 meshes, up to 12"
    assert bars.mesh_check["element", "gain_dbi"] == "5.2 times the change on mesh 12"
    beam = moved[moved.subject == "beam 1"].set_index("figure")
    for figure, column in (
        ("sll_db", "sll_db"),
        ("gain_dbi", "gain_dbi"),
        ("reflected_db", "match_db"),
    ):
        both = beam.loc[figure, ["fine", "finer"]].tolist()
        assert both == pytest.approx(found[column][["10", "12"]].tolist(), abs=0.15)
