"""The tutorial's antenna, as a user gets it from `sbo init`."""

import re
import tomllib
from pathlib import Path

import pytest

import sbo
from sbo.antennas.layout import mirror_ports
from sbo.project.shipped import copy_project
from solvers import InputError

PAGE = (Path(__file__).resolve().parents[3] / "docs/tutorial.md").read_text("utf-8")


@pytest.fixture
def files(tmp_path):
    return copy_project("inset-patch", tmp_path)


def test_the_page_shows_the_shipped_files(files):
    project, drawing = (path.read_text("utf-8") for path in files)
    shown = "\n".join(re.findall(r"^```toml\n(.*?)^```", PAGE, re.M | re.S))
    assert tomllib.loads(shown) == tomllib.loads(project)
    assert drawing[drawing.index("from solvers") :] in PAGE


def test_the_patch_is_its_own_image_and_refuses_a_notch_too_deep(files):
    element = sbo.load_project(files[0]).starting_element()
    assert mirror_ports(element.structure(), 0) == [(0, 1)]
    with pytest.raises(InputError, match="notch"):
        element.with_dimensions({"inset": 7.2e-3}).structure()


def test_the_start_needs_tuning_and_ends_with_both_goals_met(files, tmp_path):
    text = files[0].read_text("utf-8").partition("[array]")[0]
    files[0].write_text(text, "utf-8")
    start, tuned = (
        sbo.run(sbo.load_project(files[0], changes), cache=tmp_path / "cache", jobs=1).tuned
        for changes in ({"element.tune": []}, {})
    )
    assert start.s11_db > -6
    assert [goal.met for goal in tuned.goals] == [True, True]
