"""A stated input acts, or the user hears that it did not."""

import re

import pytest
from typer.testing import CliRunner

import sbo
from sbo.board.files.bundle import board_files
from sbo.campaign.run import plan_campaign, run_campaign
from sbo.cli import app
from solvers import DataWarning, InputError, Metal
from tests import stand_in

PROJECT = """frequency = "5.8 GHz"
[element]
antenna = "patch.py:draw"
substrate = { laminate = "RT5880", thickness = "3.175 mm" }
dimensions = { length = "15.2 mm" }
goals = [{ figure = "s11_db", max = -7 }]
[models]
solver = "built-in"
"""
DRAWING = """import sys
from solvers import *

def draw(d, substrate, frequency_hz):
    top, half, rim = substrate.thickness, d["length"] / 2, (-0.018, 0.018)
    parts = [
        Sheet.rectangle("patch", (-half, half), (-0.01, 0.01), top),
        CoaxialPort((-4e-3, 0, 0), (-4e-3, 0, top)),
    ]
    layers = [Ground(0), Laminate(substrate.material, (0, top))]
    return Structure(frequency_hz, parts, layers, (rim, rim))

def vswr(response):
    reflection = abs(response.s[0, 0])
    return (1 + reflection) / (1 - reflection)
"""
PATCH = 'Sheet.rectangle("patch", (-half, half), (-0.01, 0.01), top),'
HOLE = 'Sheet.disc("patch", (3e-3, 0), 0.002, top, hole=True),'
FLAT = (PATCH, "Conductor((-half, -0.01, top), (half, 0.01, top)),")
MINE = ("substrate.material", 'Material("mine", 2.2, 0.001)')
INK = {"element.substrate.conductivity_s_per_m": 1e5, "element.substrate.copper": "70 um"}
BAND = ["5.2 GHz", "6.6 GHz"]
TUNED = {"element.bounds.length": ["12 mm", "18 mm"]}
LINE = {"array": {"count": 3, "spacing": "40 mm"}, "beams": {"goal": "gain"}}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """From other keys, and (old, new) changes of the drawing. `asked` has the requests."""

    def load(keys=None, *changes):
        text = DRAWING
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "patch.py").write_text(text)
        (tmp_path / "project.toml").write_text(PROJECT)
        return sbo.load_project(tmp_path / "project.toml", keys)

    monkeypatch.chdir(tmp_path)
    load.asked = stand_in.install(monkeypatch)
    return load


def after(part, *more):
    return part, " ".join([part, *more])


def test_a_drawing_with_lists_is_clad_in_the_stated_foil(project):
    result = run_campaign(project(INK | {"board.simulate": False}))
    assert {request.structure.metal for _, request in project.asked} == {Metal(1e5, 70e-6)}
    assert result.board.artwork.structure.metal == Metal(1e5, 70e-6)
    assert "(thickness 0.07)" in board_files(result.board.artwork)["board.kicad_pcb"]


@pytest.mark.parametrize(
    ("keys", "changes", "said"),
    [
        ({"band": BAND}, [], "band is unused for the element's match"),
        ({"band": BAND} | LINE, [], "band is unused for the element's match"),
        (INK, [("(rim, rim))", "(rim, rim), metal=Metal())")], "copper has no effect.*its own"),
        (INK, [FLAT], "copper does not act on part 1"),
        ({"element.substrate.loss_tangent": 0.01}, [MINE], "loss_tangent has no effect"),
        ({}, [("= substrate.thickness", "= 3e-3")], "thickness has no effect"),
        ({"element.dimensions.width": "9 mm"}, [], "dimension width changes nothing"),
        ({"element.tolerance.permittivity": 0.4}, [MINE], "permittivity changed nothing"),
        (
            {"element.tolerance.permittivity": 0.4},
            [("top))]", 'top)), Laminate(Material("cover", 3), (top, 2 * top))]')],
            'permittivity does not act on the laminate "cover"',
        ),
        (
            {"element.tolerance.thickness": "0.1 mm"},
            [("= substrate.thickness", "= 3e-3")],
            "thickness changed nothing",
        ),
        ({"element.tolerance.etching": "50 um"}, [FLAT], "etching changed nothing"),
        (
            {"element.tolerance.etching": "50 um"},
            [after(PATCH, "Conductor((0.01, 0, top), (0.012, 0.01, top)),")],
            "etching does not act on part 2",
        ),
        ({"element.tolerance": {"etching": "9 um", "centre": True}}, [], "centre has no effect"),
        (
            {},
            [after(PATCH, HOLE, 'Sheet.disc("patch", (3e-3, 0), 0.0015, top),')],
            "Part 3 .* is erased by the hole of part 2",
        ),
        (
            {},
            [after(PATCH, HOLE, 'Sheet.rectangle("patch", (3e-3, 9e-3), (0, 1e-3), top),')],
            "Part 3 .* is cut by the hole of part 2",
        ),
        ({}, [after(PATCH, HOLE.replace("3e-3", "0.014"))], "Part 2 .* hole that cuts nothing"),
        (
            {},
            [
                after(
                    PATCH,
                    'Dielectric((0, 0, top), (1e-3, 1e-3, 2 * top), Material("bead", 9)),',
                    "Dielectric((0, 0, top), (5e-3, 5e-3, 2 * top), substrate.material),",
                )
            ],
            "Part 2 .* lies inside part 3",
        ),
        ({"element.max_coupling_db": -20}, [], "max_coupling_db has no effect"),
        ({"element.ports": 2}, [], "ports has no effect: the element has 1 port"),
        ({"workflow.retune": "scan"}, [], "workflow.retune has no effect"),
        (LINE | {"array.cosine_exponent": 2}, [], "cosine_exponent has no effect"),
        (LINE | {"array.incident_power": "2 W"}, [], "incident_power has no effect"),
        (LINE | {"beams.search.runs": 2}, [], "beams.search.runs has no effect"),
        ({"board.max_rounds": 2}, [], "max_rounds has no effect"),
    ],
)
def test_an_input_that_will_not_act_is_named_before_any_run(project, keys, changes, said):
    with pytest.warns(DataWarning) as heard:
        plan_campaign(project(keys, *changes))
    assert any(re.search(said, str(each.message)) for each in heard)


@pytest.mark.parametrize(
    ("keys", "changes"),
    [
        ({"band": BAND, "element.max_s11_db": -3}, []),
        ({"band": BAND, "element.goals": [{"figure": "s11_db", "band": BAND, "max": -3}]}, []),
        ({"element.tolerance": {"etching": "9 um", "thickness": "9 um", "permittivity": 0.1}}, []),
        ({}, [(PATCH, f"{HOLE} {PATCH}")]),
        ({}, [after(PATCH, HOLE, 'Sheet.disc("pad", (3e-3, 0), 0.0015, top),')]),
        ({}, [after(PATCH, 'Sheet.rectangle("patch", (5e-3, 9e-3), (0, 1e-3), top, hole=True),')]),
        ({"element.dimensions.count": "4 mm"}, [("0.018)", 'round(d["count"], 3) + 0.014)')]),
    ],
)
def test_inputs_that_act_give_no_warning(project, keys, changes):
    assert plan_campaign(project(keys, *changes)).runs.sum() > 0


def test_a_pad_that_tuning_moves_into_a_hole_is_named(project):
    pad = 'Sheet.disc("patch", (3e-3, 0), 0.0015 + 5 * abs(half - 7.5e-3), top),'
    keys = TUNED | {"element.dimensions.length": "16 mm", "element.goals": []}
    result = run_campaign(project(keys, after(PATCH, pad, HOLE)))
    assert any("Part 2" in text and "erased" in text for text in result.warnings)


def test_a_fixed_design_that_misses_an_own_figure_is_reported(project):
    result = run_campaign(project({"element.goals": {"figure": "patch.py:vswr", "max": 1.01}}))
    assert len(result.missed) == 1 and "nothing could be tuned" in result.diagnosis


@pytest.mark.parametrize("line", ["from solvers import *", "(-0.018, 0.018)", "s[0, 0])"])
@pytest.mark.parametrize("code", ["", "0", "3", "'no licence'"])
def test_a_function_that_calls_sys_exit_is_an_error(project, line, code):
    goal = {"element.goals": {"figure": "patch.py:vswr", "max": 2}}
    with pytest.raises(InputError, match=r"(?=.*patch\.py, line \d+).*sys\.exit"):
        run_campaign(project(goal, (line, f"{line}; sys.exit({code})")))


def test_the_command_line_ends_with_bad_input_after_sys_exit(project):
    path = project({}, ("(-0.018, 0.018)", "(-0.018, 0.018); sys.exit()")).path
    assert isinstance(CliRunner().invoke(app, ["run", str(path)]).exception, InputError)


@pytest.mark.parametrize("more", [{}, LINE | {"workflow.retune": "shift"}])
def test_a_dry_run_honours_the_caps_on_runs(project, more):
    caps = {"element.max_fine_runs": 1, "element.max_coarse_runs": 3}
    free, capped = (plan_campaign(project(TUNED | more | keys)) for keys in ({}, caps))
    for plan, is_within in ((free, False), (capped, True)):
        tuning = plan[plan.stage.str.contains("tune")]
        assert (tuning.runs[tuning.model == "fine element"].max() == 1) == is_within
        assert (tuning.runs[tuning.model == "coarse element"].iloc[0] == 3) == is_within
