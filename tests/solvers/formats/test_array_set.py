"""Sets of per-port files: finding, pairing, scaling and checking them."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.errors import DataWarning, InputError
from solvers.formats.array_set.read import read_array


def assert_is_the_line(patterns, line):
    expected = line.fields(patterns.theta_deg, patterns.phi_deg)
    np.testing.assert_allclose([patterns.e_theta[:, 0], patterns.e_phi[:, 0]], expected, atol=1e-6)


@pytest.fixture
def numbered(tmp_path, line, touchstone_text):
    """Plain .ffd files at 1 W, as a name pattern."""
    for port, dipole in enumerate(line.dipoles, 1):
        (tmp_path / f"port_{port}.ffd").write_text(dipole.ffd())
    (tmp_path / "array.s3p").write_text(touchstone_text(line.s))
    return tmp_path / "port_{port}.ffd"


def test_cst_files_by_folder_pattern_and_list(tmp_path, line):
    folder = line.write_cst(tmp_path / "set [a]")
    (folder / "notes.txt").write_text("Exported on Monday.")
    assert_is_the_line(read_array(folder), line)
    np.testing.assert_allclose(read_array(folder).scattering(10e9), line.s)
    assert_is_the_line(read_array(folder / "farfield (f=*) [{port}].ffs"), line)
    assert_is_the_line(read_array(sorted(folder.glob("*.ffs")), folder / "array.s3p"), line)


@pytest.mark.parametrize("kind", ["txt", "xml", "json"])
def test_an_index_restores_position_phase_and_pairs_by_name(tmp_path, line, kind):
    index = line.write_hfss(tmp_path, kind)
    power = 0.01 if kind == "txt" else None
    for source in (index, tmp_path, tmp_path / "field_{port}.ffd"):
        patterns = read_array(source, tmp_path / "array.s3p", incident_power_w=power)
        assert_is_the_line(patterns, line)
        np.testing.assert_allclose(patterns.positions, line.positions)


def test_an_index_of_another_spacing_is_doubted(tmp_path, line):
    with pytest.warns(DataWarning, match="stray .* by 1.5 mm"):
        read_array(line.write_hfss(tmp_path), positions=1.05 * np.array(line.positions))


def test_ten_sorts_after_two_and_modes_follow_their_port(tmp_path, dipole):
    names = [f"[{port}({mode})]" for port in range(1, 12) for mode in (1, 2)]
    for size, name in enumerate(names, 1):
        text = dipole.ffd((0, 10, 2), (0, 0, 1), watts=size**2)
        (tmp_path / f"farfield (broadband) {name}.ffd").write_text(text)
    sizes = np.abs(read_array(tmp_path, incident_power_w=1).e_theta[:, 0, 0, 0])
    np.testing.assert_allclose(sizes / sizes[0], np.arange(1, 23))


def test_text_exports_take_their_frequency_from_their_names(tmp_path, dipole):
    for name, scale in (("9500", 0.25), ("10000", 1)):
        text = replace(dipole, efficiency=scale).cst_text([0, 10], [0])
        (tmp_path / f"farfield (f={name}) [1].txt").write_text(text)
    e = read_array(tmp_path, incident_power_w=0.5, frequencies_hz=[9.5e9, 10e9]).e_theta
    assert e[0, 1, 0, 0] / e[0, 0, 0, 0] == pytest.approx(2)
    with pytest.raises(InputError, match="no pattern at 11 GHz"):
        read_array(tmp_path, incident_power_w=0.5, frequencies_hz=11e9)


def test_unknown_power_is_asked_for_and_a_wrong_one_is_caught(numbered):
    with pytest.raises(InputError, match="Give incident_power"):
        read_array(numbered)
    with pytest.raises(InputError, match=r"power check failed: port 1 .* 60 times"):
        read_array(numbered.parent, incident_power_w=0.01)
    with pytest.warns(DataWarning, match="Only 0.6.% of the power"):
        read_array(numbered.parent, incident_power_w=100)


@pytest.mark.parametrize(
    ("ratio", "refused"), [(0.88, False), (1.12, False), (0.5, True), (2, True)]
)
def test_stated_and_integrated_power(tmp_path, line, ratio, refused):
    path = line.write_cst(tmp_path) / "farfield (f=10) [2].ffs"
    stated = line.dipoles[1].efficiency / 2
    path.write_text(path.read_text().replace(f"{stated:.9e}", f"{stated / ratio:.9e}"))
    if refused:
        with pytest.raises(InputError, match=r'port 2 .*accept_failed = \["power"\]'):
            read_array(tmp_path)
    with pytest.warns(DataWarning, match="overridden: port 2" if refused else "little off.*port 2"):
        read_array(tmp_path, accept_failed=["power"] * refused)


def test_passivity(tmp_path, dipole, touchstone_text):
    (tmp_path / "port_1.ffd").write_text(dipole.ffd((0, 90, 4), (0, 0, 1)))
    (tmp_path / "a.s1p").write_text(touchstone_text([[1.1]]))
    with pytest.warns(DataWarning, match="singular value is 1.100"):
        read_array(tmp_path, incident_power_w=1)
    (tmp_path / "a.s1p").write_text(touchstone_text([[1.5]]))
    with pytest.raises(InputError, match="passivity check failed"):
        read_array(tmp_path, incident_power_w=1)


def test_a_port_that_was_not_excited(numbered, line, touchstone_text):
    (numbered.parent / "array.s3p").write_text(touchstone_text(line.s * [1, 0, 1]))
    with pytest.raises(InputError, match="only zeros for port 2"):
        read_array(numbered.parent, incident_power_w=1)


def test_swapped_files_disagree_with_the_network(tmp_path, line):
    files = sorted(line.write_cst(tmp_path).glob("*.ffs"))
    with pytest.raises(InputError, match=r"ports check failed: .* is accepted, but the S-matrix"):
        read_array(files[::-1], tmp_path / "array.s3p")


def test_patterns_must_follow_the_positions(numbered, line):
    with pytest.raises(InputError, match="run against the positions"):
        read_array(numbered, incident_power_w=1, positions=line.positions[::-1])
    for port, dipole in enumerate(line.dipoles, 1):
        (numbered.parent / f"port_{port}.ffd").write_text(dipole.ffd(origin=dipole.place))
    with pytest.raises(InputError, match="different phase origins"):
        read_array(numbered.parent, incident_power_w=1)
    with pytest.raises(InputError, match='phase_origin = "element"'):
        read_array(numbered, incident_power_w=1, positions=line.positions)
    options = {"positions": line.positions, "phase_origin": "element"}
    assert_is_the_line(read_array(numbered, incident_power_w=1, **options), line)


@pytest.mark.parametrize(("gone", "message"), [(2, "no pattern for port 2"), (3, "Port 3 has no")])
def test_a_missing_port(numbered, gone, message):
    (numbered.parent / f"port_{gone}.ffd").unlink()
    with pytest.raises(InputError, match=message):
        read_array(numbered.parent, incident_power_w=1)


def test_mixed_grids(numbered, line):
    (numbered.parent / "port_3.ffd").write_text(line.dipoles[2].ffd(phi=(-180, 180, 25)))
    with pytest.raises(InputError, match=r"port_3.ffd.*: the grids are mixed"):
        read_array(numbered, incident_power_w=1)


def test_binary_copies_spare_the_parse_but_never_hide_a_change(tmp_path, line, monkeypatch):
    monkeypatch.setenv("SBO_PARSED", str(tmp_path / "copies"))
    monkeypatch.setattr("solvers.formats.parsed.SMALLEST_FILE_BYTES", 0)
    folder = line.write_cst(tmp_path / "set")
    read_array(folder)
    with monkeypatch.context() as without_parser:
        without_parser.setattr("solvers.formats.cst.ffs.parse_ffs", None)
        assert_is_the_line(read_array(folder), line)
    for copy in (tmp_path / "copies").iterdir():
        damaged = bytearray(copy.read_bytes())
        damaged[len(damaged) // 3] ^= 1
        copy.write_bytes(damaged)
    assert_is_the_line(read_array(folder), line)
    assert read_array(line.write_cst(folder, step=15)).theta_deg.size == 13
