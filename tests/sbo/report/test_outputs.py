import json
import re
from pathlib import Path

import ezdxf.bbox
import pandas as pd
import pytest
from defusedxml import ElementTree

from sbo import plots
from sbo.board.files import write_board
from sbo.report.outputs import write_results
from sbo.report.tables import write_csv
from tests.sbo.board import artworks

MANUAL = (Path(__file__).parents[3] / "docs/outputs.md").read_text(encoding="utf-8")
NAMED = set(re.findall(r"[\w./]+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL))))


def keys(value):
    if isinstance(value, list):
        return {key for inner in value for key in keys(inner)}
    if isinstance(value, dict):
        inside = (
            inner
            for key, inner in value.items()
            if key not in ("dimensions_mm", "dimensions", "versions")
        )
        return {*value, *keys(list(inside))}
    return set()


@pytest.mark.parametrize("name", ["small_campaign", "line", "planar"])
def test_the_manual_names_every_file_column_and_key(out_of, name):
    out = out_of(name)
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    files = [file for file in summary["files"] if not file.startswith("plots/")]
    words = {re.sub(r"\d+(?=p$|\.)", "N", file) for file in files} | keys(summary)
    for file in out.glob("*.csv"):
        columns = list(pd.read_csv(file))
        words |= set(columns[:2] if file.stem == "tuning" else columns)
    assert words | set(plots.__all__) <= NAMED


def test_every_table_is_a_csv_file_and_every_plot_an_svg_file(out_of, line):
    out = out_of("line")
    assert {file.stem for file in out.glob("*.csv")} == set(line.tables)
    pd.testing.assert_frame_equal(
        pd.read_csv(out / "scan.csv"), line.tables["scan"], check_dtype=False
    )
    drawings = list(out.glob("plots/*.svg"))
    assert {"beam_1", "beam_3", "feed_tree", "tolerance"} <= {file.stem for file in drawings}
    assert all(ElementTree.parse(file).getroot().tag.endswith("svg") for file in drawings)


def test_the_drawings_are_of_the_element_and_of_the_whole_array(out_of):
    element, array = (
        ezdxf.bbox.extents(ezdxf.readfile(out_of("small_campaign") / name).modelspace()).size
        for name in ("element.dxf", "array.dxf")
    )
    assert (array.x - element.x, array.y) == pytest.approx((3 * 14.9896, element.y), abs=0.01)


def test_the_solvers_version_is_recorded(out_of):
    out = out_of("small_campaign")
    (solver,) = json.loads((out / "summary.json").read_text(encoding="utf-8"))["solvers"]
    assert solver.startswith("built-in FDTD ")
    assert solver in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("has_summary", [True, False])
def test_an_earlier_runs_files_go_and_the_users_own_stay(line, planar, written, has_summary):
    out = written(line)
    (out / "plots/mine.svg").write_text("mine")
    if not has_summary:
        write_board(artworks.five_layers(), out / "board")
        for name in re.findall(r"^\| `(\w+\.csv)`", MANUAL, re.M):
            (out / name).touch()
        (out / "summary.json").unlink()
    write_results(planar, out)
    listed = json.loads((out / "summary.json").read_text(encoding="utf-8"))["files"]
    present = {file.relative_to(out).as_posix() for file in out.rglob("*") if file.is_file()}
    assert present == {*listed, "summary.json", "plots/mine.svg"}
    assert "plots/feed_tree.svg" not in present


def test_a_folder_that_no_run_wrote_keeps_its_files(planar, tmp_path):
    (tmp_path / "yield.csv").write_text("mine")
    write_results(planar, tmp_path)
    assert (tmp_path / "yield.csv").read_text() == "mine"


def test_text_is_no_formula_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", "-d", "@a", "d1"], "level": [-1.5, 2, -3, 4]})
    write_csv(table.assign(mixed=["+x", -2, None, True]), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().splitlines() == [
        "'=name,level,mixed",
        "'=1+1,-1.5,'+x",
        "'-d,2,-2",
        "'@a,-3,",
        "d1,4,True",
    ]
