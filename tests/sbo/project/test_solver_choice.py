"""Which solver a project gets: for each model, for its board, as its witness, and by `--solver`."""

import pytest

import sbo
from sbo.project.other_solver import with_solver
from solvers import FDTD, DataWarning, EMerge, InputError, OpenEMS

ELEMENT = """frequency = "10 GHz"
element = { antenna = "slot-fed-patch", substrate = { laminate = "RF-35", thickness = "0.76 mm" } }
[models]
"""
BUILT_IN = 'solver = "built-in"\n'


@pytest.fixture
def project(tmp_path):
    def load(models):
        (tmp_path / "p.toml").write_text(ELEMENT + models)
        return sbo.load_project(tmp_path / "p.toml")

    return load


def solvers_of(project):
    models = project.settings.models
    return models.coarse.build("coarse"), models.fine.build(), models.board_settings.build()


@pytest.mark.parametrize(
    ("models", "expected"),
    [
        ("", (OpenEMS("medium", boundary="mur"), OpenEMS(), OpenEMS())),
        ('Solver = " Built-In"', (FDTD("medium"), FDTD(), FDTD())),
        (
            BUILT_IN + 'fine = { mesh = 30, boundary = "pml" }',
            (FDTD("medium"), FDTD(30, boundary="pml"), FDTD(30, boundary="pml")),
        ),
        (
            BUILT_IN + 'fine = { solver = "emerge", mesh = 30 }',
            (FDTD("medium"), EMerge(30), FDTD(30)),
        ),
        (
            'fine = { solver = "built-in", mesh = 30 }',
            (OpenEMS("medium", boundary="mur"), FDTD(30), FDTD(30)),
        ),
        ('solver = "emerge"', (EMerge("medium"), EMerge(), OpenEMS())),
    ],
)
def test_the_models_and_the_board_get_their_solvers(project, models, expected):
    assert solvers_of(project(models)) == expected


@pytest.mark.parametrize(
    ("models", "expected"),
    [
        ("witness = true", EMerge()),
        ('witness = "finest"', EMerge("finest")),
        ('fine = { solver = "emerge", mesh = 30 }\nwitness = true', OpenEMS(30)),
        (BUILT_IN + "witness = true", OpenEMS()),
        (BUILT_IN + "witness = 32", OpenEMS(32)),
        (BUILT_IN + "witness = {}", OpenEMS()),
        (BUILT_IN + 'witness = { Solver = "EMerge", mesh = "32" }', EMerge(32)),
        ('witness = { solver = "built-in" }', FDTD()),
    ],
)
def test_the_witness_is_another_solver(project, models, expected):
    settings = project(models).settings.models
    assert settings.witness and settings.witness_settings.build() == expected


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ('solver = "meep"', r'models\.solver is "meep", but should be .built-in'),
        ('fine = { solver = "builtin", mesh = 9 }', r'models\.fine\.solver is "builtin".*built-in'),
        (BUILT_IN + "fine = { mesh = 9, boundry = 1 }", r"models\.fine\.boundry .* boundary\?"),
        (BUILT_IN + 'witness = { solver = "built-in" }', r"models\.witness\.solver .* nothing"),
        ('witness = { mesh = "finer" }', r'models\.witness\.mesh is "finer", which is no mesh'),
        ("witness = { subjet = 1 }", r"models\.witness\.subjet .* Did you mean subject\?"),
        ('witness = "finer"', r'models\.witness is "finer", which is no mesh'),
        ("witness = [1]", r"models\.witness is \[1\]\. Write true"),
        ('fine = { solver = "python", factory = "x", mesh = 9 }', r'fine\.factory is "x"'),
    ],
)
def test_a_slip_names_its_key(project, models, message):
    with pytest.raises(InputError, match=message):
        project(models)


def test_a_key_of_openems_alone_is_reported(project):
    with pytest.warns(DataWarning, match="`program` is for openEMS"):
        loaded = project(BUILT_IN + 'fine = { mesh = 9, program = "openEMS" }')
    assert loaded.settings.models.fine.build() == FDTD(9)


def test_another_solver_keeps_the_meshes_and_is_the_campaign_that_names_it(project):
    meshes = 'coarse = { mesh = 6 }\nfine = { mesh = 30, boundary = "pml" }'
    moved = with_solver(project(meshes), "Built-in")
    assert solvers_of(moved) == (FDTD(6), *[FDTD(30, boundary="pml")] * 2)
    assert moved.key == project(BUILT_IN + meshes).key != project(meshes).key
    with pytest.warns(DataWarning, match=r"no use of models\.fine\.boundary"):
        assert solvers_of(with_solver(moved, "emerge"))[:2] == (EMerge(6), EMerge(30))
    with pytest.raises(InputError, match="built-in, openems, emerge"):
        with_solver(moved, "meep")


def test_another_solver_changes_places_with_the_witness(project):
    moved = with_solver(project(BUILT_IN + "witness = 32"), "openems").settings.models
    assert (moved.fine.build(), moved.witness_settings.build()) == (OpenEMS(), FDTD(32))


def test_another_solver_is_reported_where_nothing_is_simulated():
    with pytest.warns(DataWarning, match="simulates nothing"):
        with_solver("planar-10x10", "built-in")
