"""A rerun starts each catalogue antenna from the drawing and the bounds of its own release."""

import json
from pathlib import Path

import pytest

import sbo
import solvers
from sbo.legacy.rerun import rules_of_edition
from solvers.cache.entry import address_of
from solvers.editions import following

FILE = Path(__file__).parents[2] / "fixtures/campaigns/edition-2/antennas.json"
RELEASED = json.loads(FILE.read_text("utf-8"))


@pytest.mark.parametrize("name", RELEASED)
def test_the_start_has_its_released_address_on_both_solvers(name, tmp_path):
    (path := tmp_path / "project.toml").write_text(RELEASED[name]["project"], "utf-8")
    project = sbo.load_project(path)
    with following(rules_of_edition(2)):
        element = project.starting_element()
        waves, sweep = (1,) * element.port_count, (element.frequency_hz,)
        request = solvers.Request("x", {}, element.structure(), waves, sweep)
    kinds = solvers.OpenEMS, solvers.EMerge
    frozen = [next(iter(kind("draft").earlier_solvers(request))) for kind in kinds]
    addresses = [address_of(solver.canonical_input(request)) for solver in frozen]
    assert addresses == RELEASED[name]["addresses"]
    # In order, since a manifest holds each design as a point between the bounds.
    bounds = [(key, pytest.approx(span)) for key, span in RELEASED[name]["bounds"].items()]
    assert list(element.bounds.items()) == bounds
