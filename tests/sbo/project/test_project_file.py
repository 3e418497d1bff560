"""Project files: bad ones are refused by name before any run, and untidy ones read the same."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbo
from sbo.campaign.run import plan_campaign
from sbo.project.shipped import shipped_projects
from solvers import InputError
from solvers.units import parse_quantity

QUICK = shipped_projects()["patch-array-quick"].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spacing", "spaceing", "array.spaceing is not a known key. Did you mean spacing?"),
        (
            '{ mesh = "fine"',
            '{ mseh = "fine"',
            "models.fine.mseh is not a known key. Did you mean mesh",
        ),
        ('"0.5 wavelengths"', '"15"', 'array.spacing is "15", which has no unit'),
        ('"0.5 wavelengths"', "15", 'array.spacing is "15", which has no unit'),
        ('"10 GHz"', '"10 mm"', '"mm" is not a unit of frequency'),
        ('"10 GHz"', '"-10 GHz"', "frequency is"),
        ('d2 = "7.4 mm"', 'd2 = "9 mm"', "element.dimensions.d2 is 9 mm, outside its bounds of 6"),
        ('d2 = "7.4 mm"', 'd3 = "7 mm"', 'element.dimensions names "d3"'),
        ('["6 mm", "8.5 mm"]', '["8.5 mm", "6 mm"]', "element.bounds.d2 must rise"),
        ('w0 = "1.7 mm"', 'w0 = "0.5 mm"', "the chamfer wc cuts through the feed"),
        ('"0.5 wavelengths"', '"8 mm"', "elements 1 and 2 overlap"),
        ('"fine"', '"drafty"', 'models.fine.mesh is "drafty", which is no mesh density'),
        ('{ mesh = "fine"', '{ solver = "cst", mesh = "fine"', 'models.fine.solver is "cst"'),
        ('"RF-35"', '"cheese"', 'element.substrate.laminate is "cheese"'),
        ('"slot-fed-patch"', '"horn"', 'element.antenna is "horn", which is not built in'),
        ('"slot-fed-patch"', '"mine.py:draw"', "mine.py, which does not exist"),
        ("count = 8", "count = [4000, 4000]", "The limit is 4096"),
        (
            'count = 8\nspacing = "0.5 wavelengths"\n\n[workflow]\ncorrection = "superposition"',
            'count = [4, 4]\nspacing = "15 mm"\n[workflow]\ncorrection = "envelope"',
            '"envelope" is for pencil beams',
        ),
        ("count = 8", 'count = 8\nelement = "cosine"', "exactly one source"),
        ("count = 8", "count = 8 8", "at line"),
        ("[0, 15, 30]", "[0, 95]", "beams.theta_deg[2] is 95"),
        ("control", "failed_elements = [11]\ncontrol", "beams.failed_elements names 11"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(tmp_path, old, new, message):
    path = tmp_path / "bad.toml"
    assert old in QUICK
    path.write_text(QUICK.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=rf"(?s)^{re.escape(str(path))}: .*{re.escape(message)}"):
        plan_campaign(path, cache=tmp_path / "cache")


@pytest.mark.openems
def test_a_mesh_too_large_for_memory_is_refused_before_any_run(tmp_path):
    huge = {"models.fine.mesh": 200, "array.count": 16, "models.fine.air_margin_wavelengths": 3}
    with pytest.raises(InputError, match="memory"):
        sbo.run(sbo.load_project("patch-array-quick", huge), cache=tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    "content",
    [
        QUICK.encode("utf-8-sig"),
        QUICK.encode("utf-16"),
        QUICK.replace("\n", "\r\n\r\n").encode(),
        f"My radar, 2nd try\n\n{QUICK}".encode(),
        QUICK.upper().encode(),
        QUICK.replace("0.76 mm", "0,76 mm").replace("= 1.0", "= 1,0").encode(),
        f"# 760 µm, 30°\n{QUICK}".encode("cp1252"),
    ],
    ids=["bom", "utf-16", "crlf", "title", "capitals", "decimal comma", "code page"],
)
def test_a_file_as_people_save_it_reads_the_same(tmp_path, content):
    path = tmp_path / "saved.toml"
    path.write_bytes(content)
    clean, saved = sbo.load_project("patch-array-quick"), sbo.load_project(path)
    assert saved.starting_element() == clean.starting_element()
    assert saved.settings.model_dump(exclude={"element"}) == clean.settings.model_dump(
        exclude={"element"}
    )


@given(st.integers(0, len(QUICK) - 1), st.integers(0, 12), st.text('01.,-e"[]{}=\n x', max_size=4))
def test_a_mutated_project_loads_or_gives_our_own_error(tmp_path_factory, at, cut, inserted):
    path = tmp_path_factory.mktemp("mutated") / "p.toml"
    path.write_text(QUICK[:at] + inserted + QUICK[at + cut :], encoding="utf-8")
    try:
        assert sbo.load_project(path).starting_element().frequency_hz > 0
    except InputError as error:
        assert str(error).startswith(str(path))


def test_units_are_never_guessed():
    assert parse_quantity("30 mil", "length") == pytest.approx(0.762e-3)
    assert parse_quantity("760 µm", "length") == pytest.approx(0.76e-3)
    assert parse_quantity("0.5 λ", "length", 299_792_458) == 0.5
    assert parse_quantity("27 dBm", "power") == pytest.approx(0.501, abs=1e-3)
    with pytest.raises(InputError, match="decimals or thousands"):
        parse_quantity("2,450 MHz", "frequency")


def test_a_fault_in_a_users_function_names_its_line(tmp_path):
    (tmp_path / "mine.py").write_text("def draw(size, substrate, frequency):\n    size['width']\n")
    (tmp_path / "p.toml").write_text(QUICK.replace('"slot-fed-patch"', '"mine.py:draw"'))
    with pytest.raises(InputError, match=r"mine\.py, line 2: KeyError: 'width'"):
        plan_campaign(tmp_path / "p.toml", cache=tmp_path)


@pytest.mark.parametrize("name", [n for n, p in shipped_projects().items() if p.suffix == ".toml"])
def test_every_shipped_project_can_be_planned(tmp_path, name):
    planned = plan_campaign(name, cache=tmp_path)
    assert planned.empty == (sbo.load_project(name).settings.element is None)
