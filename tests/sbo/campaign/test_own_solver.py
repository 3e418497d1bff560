"""A solver class from outside the package gets all that its abilities allow."""

import numpy as np
import pytest

import sbo
from sbo.campaign.preview import preview
from sbo.campaign.run import plan_campaign
from solvers import InputError

# A resonator whose mesh error falls as 1/density², and whose thin boundary costs 0.02%.
SOLVERS = """
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import solvers


@dataclass(frozen=True)
class Plain:
    mesh: float

    def canonical_input(self, request):
        return repr((self, request.structure, request.frequencies_hz, request.pattern)).encode()

    def identity(self):
        return "resonator 1"

    def estimate(self, request):
        return solvers.Cost(1.0, 1000, 1000)

    def solve(self, request):
        shift = -0.5 / self.mesh**2 + 2e-4 * (getattr(self, "boundary", "pml") != "pml")
        permittivity = request.structure.layers[-1].material.permittivity
        length = request.dimensions["d2"] * (permittivity / 3.5) ** 0.5
        centre = 10e9 * 6.9e-3 / length * (1 + shift)
        sweep = np.array(request.frequencies_hz)
        detuning = 20j * (sweep / centre - centre / sweep)[:, None]
        field = None
        if request.pattern:
            axes = [np.array(each) for each in vars(request.pattern).values()]
            level = np.full([len(each) for each in axes], 7.7, dtype=complex)
            field = solvers.FarField(*axes, level, 0 * level)
        return solvers.Response(sweep, np.ones_like(detuning), -detuning / (2 + detuning), field)


@dataclass(frozen=True)
class Able(Plain):
    boundary: str = "thin-pml"
    air_margin: float = 0.2

    def grid(self, structure):
        return SimpleNamespace(lines=(np.linspace(-0.01, 0.01, round(self.mesh)),) * 3)


def no_solver(mesh):
    return mesh
"""


@pytest.fixture
def project(path):
    (path.parent / "mine.py").write_text(SOLVERS)

    def load(name, **overrides):
        table = {"solver": "python", "factory": f"mine.py:{name}"}
        models = {"coarse": table | {"mesh": 8}, "fine": table | {"mesh": 25}}
        return sbo.load_project(path, {"models": models, **overrides})

    return load


def test_it_gets_a_mesh_study_and_error_bars(project, tmp_path):
    loaded = project("Able", mesh_study={"meshes": [8, 12, 25, 40], "nearby_designs": 0})
    study = sbo.study_mesh(loaded, cache=tmp_path, jobs=1, final=True)
    assert 'solver = "python", factory = "mine.py:Able"' in study.advice.toml
    result = sbo.run(loaded, cache=tmp_path, jobs=1)
    bars = result.tables["error_bars"].set_index("figure")
    assert bars.mesh_error.resonance_hz == pytest.approx(10e9 * 0.5 / 25**2, rel=0.6)
    assert bars.boundary_error.resonance_hz == pytest.approx(2e6, rel=0.1)
    assert result.source == "your solver Able, density 25"


def test_it_gets_a_yield(project, tmp_path):
    loaded = project("Plain", **{"element.tolerance": {"permittivity": 0.05}})
    assert sbo.run(loaded, cache=tmp_path, jobs=1).tuned.board_yield is not None


def test_its_mesh_is_shown_only_if_it_can_show_one(project, tmp_path):
    assert np.shape(preview(project("Able"), tmp_path).subjects["element"].lines) == (3, 25)
    assert preview(project("Plain"), tmp_path).subjects["element"].lines is None


def test_it_simulates_the_board_only_if_its_boundary_can_change(project, tmp_path):
    def cells(name):
        planned = plan_campaign(project(name, board={}), cache=tmp_path)
        return planned.query("stage == 'whole board'").cells.item()

    assert cells("Able") == 1000 < cells("Plain")


def test_what_it_cannot_do_is_refused(project, tmp_path):
    with pytest.raises(InputError, match=r"Set mesh_study\.repeat_on"):
        sbo.study_mesh(project("Plain"), cache=tmp_path)
    with pytest.raises(InputError, match="no_solver must make a frozen dataclass"):
        sbo.run(project("no_solver"), cache=tmp_path)
    with pytest.raises(InputError, match='"Absent", which is no function'):
        sbo.run(project("Absent"), cache=tmp_path)
