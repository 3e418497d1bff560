import numpy as np
import pytest

import sbo
from sbo.campaign.preview import preview
from sbo.report.view import write_preview

DRAWING = """from solvers import *
def draw(d, substrate, frequency_hz):
    def arm(a, b):
        return Sheet("arms", ((a, -1e-3), (b, -1e-3), (b, 1e-3), (a, 1e-3)), 0)
    port = Port((-1e-3, -1e-3, 0), (1e-3, 1e-3, 0), "x")
    beyond = arm(d["arm"] + 6e-5, 9e-3)
    return Structure(frequency_hz, (arm(-7e-3, -1e-3), port, arm(1e-3, d["arm"]), beyond))
"""
PROJECT = """frequency = "10 GHz"
[element]
antenna = "strips.py:draw"
substrate = { laminate = "RF-35", thickness = "0.76 mm" }
dimensions = { arm = "6 mm" }
"""


@pytest.mark.parametrize("solver", ["built-in", "openems"])
def test_the_view_shows_the_meshed_metal_and_names_the_narrow_gap(tmp_path, solver):
    (tmp_path / "strips.py").write_text(DRAWING)
    (tmp_path / "strips.toml").write_text(PROJECT)
    project = sbo.load_project(tmp_path / "strips.toml", {"models.solver": solver})
    found = preview(project, tmp_path / "cache", 1)
    meshed = found.subjects["element"]
    (layer,) = meshed.layers
    area = np.diff(meshed.lines[0]) @ layer.faces[:-1, :-1] @ np.diff(meshed.lines[1])
    # Both meshers draw an edge a little inside the metal.
    assert layer.normal == 2 and 0.7 < area / (13.94e-3 * 2e-3) <= 1.001
    (along_x,) = [line for line in meshed.time_step.splitlines() if " x = 6.0" in line]
    assert "part 3 (Sheet)" in along_x and "part 1" not in along_x
    write_preview(found, tmp_path / "out")
    assert (tmp_path / "out/element-metal.png").is_file()
