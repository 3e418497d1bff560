"""Frozen rules act in an offline rerun of their own edition, and nowhere else."""

import contextlib
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import sbo
import solvers
from sbo.board.assembly import Finish, bare_board
from sbo.campaign.workbench import open_workbench
from sbo.legacy import rules
from sbo.legacy.rerun import rules_of_edition
from solvers.cache.bundle import import_bundle
from solvers.cache.entry import Key
from solvers.editions import following, revised

FIXTURES = Path(__file__).parents[2] / "fixtures"
ONLINE_THEN_OFFLINE = """
import sys, sbo
cheapest = {"mesh": "sketch", "boundary": "mur"}
patch = {"antenna": "probe-fed-patch", "tune": []}
patch["substrate"] = {"laminate": "RT5880", "thickness": "3.175 mm"}
changes = {"frequency": "5.8 GHz", "element": patch, "models.fine": cheapest}
project = sbo.load_project("probe-fed-patch", changes)
for offline in (False, True):
    sbo.run(project, cache=sys.argv[1], offline=offline, jobs=1)
print([name for name in sys.modules if name.startswith(("sbo.legacy", "solvers.legacy"))])
"""


def test_an_edition_gets_the_oldest_body_that_lasted_until_it(monkeypatch):
    monkeypatch.setattr(rules, "_FROZEN", [])

    class Antenna:
        @property
        @revised
        def grid(self):
            return "today's"

    rules.replaces(Antenna.grid, until=1)(lambda own: "the first")
    rules.replaces(Antenna.grid, until=3)(lambda own: f"not {rules.todays(Antenna.grid)(own)}")
    seen = []
    for edition in (1, 2, 3, 4):
        with following(rules.rules_of(edition)):
            seen.append(Antenna().grid)
    assert seen == ["the first", "not today's", "not today's", "today's"]
    with pytest.raises(TypeError, match="not marked"):
        rules.replaces(lambda: None, until=1)


@pytest.mark.parametrize("is_interrupted", [True, False])
def test_an_earlier_campaign_is_followed_until_a_new_one_has_finished(is_interrupted, tmp_path):
    import_bundle(solvers.Store(tmp_path), FIXTURES / "campaign-0.1.zip")
    project = sbo.load_project(FIXTURES / "campaign-0.1.toml")
    with contextlib.suppress(KeyboardInterrupt), open_workbench(project, cache=tmp_path) as bench:
        bench.manifest.use(Key("0" * 64, "a solver"))
        if is_interrupted:
            raise KeyboardInterrupt
    with (
        warnings.catch_warnings(action="ignore"),
        open_workbench(project, cache=tmp_path, offline=True) as bench,
    ):
        assert bench.models.fine.solver.old_defaults == is_interrupted
    assert not project.settings.models.fine.build().old_defaults


@pytest.mark.openems
def test_a_campaign_of_today_imports_no_frozen_code(kept_cache):
    command = [sys.executable, "-c", ONLINE_THEN_OFFLINE, kept_cache]
    assert subprocess.run(command, check=True, capture_output=True, text=True).stdout == "[]\n"


def test_a_released_board_grew_past_a_port_at_its_edge():
    """The outline is the one that commit e031a5c gives."""
    strip = solvers.Sheet.rectangle("strip", (0, 6e-3), (-5e-4, 5e-4), 8e-4)
    port = solvers.Port((6e-3, -5e-4, 0), (6e-3, 5e-4, 8e-4))
    layers = solvers.Ground(0), solvers.Laminate(solvers.Material("PTFE", 3), (0, 8e-4))
    antenna = solvers.Structure(5.8e9, (strip, port), layers, ((-6e-3, 6e-3),) * 2)
    with following(rules_of_edition(2)):
        outline = bare_board(antenna, Finish()).structure.board
    assert outline == ((-0.0123, 0.0123), (-0.0084, 0.0084))
    assert outline != bare_board(antenna, Finish()).structure.board
