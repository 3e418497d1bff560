"""The search for a solver, and what `sbo doctor` says of it."""

import pytest

from sbo.cli import solver as commands
from sbo.cli.doctor import check_machine
from solvers.errors import InputError
from solvers.openems.installer.install import install_openems
from solvers.openems.locate import find_openems


def finding(subject):
    return next(finding for finding in check_machine() if finding.subject == subject)


def test_the_order_of_the_search(mirror, tmp_path, monkeypatch, place_program):
    place_program(tmp_path / "home/opt/openEMS/bin/openEMS", "v0.0.34")
    assert find_openems().version == "v0.0.34"
    install_openems(mirror)
    assert find_openems().version == "v9.9"
    place_program(tmp_path / "bin" / "openEMS", "v0.0.36-62-g078483d")
    assert find_openems().version == "v0.0.36-62-g078483d"
    place_program(tmp_path / "opt" / "bin" / "openEMS", "v0.37.0-rc3")
    monkeypatch.setenv("SBO_OPENEMS", str(tmp_path / "opt"))
    assert find_openems().version == "v0.37.0-rc3"
    place_program(tmp_path / "my build", "1a4bf9e")
    assert find_openems(tmp_path / "my build").version == "1a4bf9e"
    with pytest.raises(InputError, match=r"setting names .*absent"):
        find_openems(tmp_path / "absent")


def test_doctor_tells_a_missing_a_broken_and_a_sound_solver(tmp_path, monkeypatch, place_program):
    def openems():
        return finding("openEMS")

    monkeypatch.setenv("SBO_CACHE", str(tmp_path / "cache"))
    # The built-in engine needs no openEMS, so a machine without it has nothing to mend.
    assert (openems().ok, "not installed" in openems().text) == (True, True)
    assert finding("Engine").ok and "built-in" in finding("Engine").text
    commands.doctor()
    (tmp_path / "broken").write_text("#!/bin/sh\necho libvtk.so: not found\n")
    (tmp_path / "broken").chmod(0o755)
    monkeypatch.setenv("SBO_OPENEMS", str(tmp_path / "broken"))
    assert (openems().ok, "libvtk.so: not found" in openems().text) == (False, True)
    with pytest.raises(commands.typer.Exit):
        commands.doctor()
    monkeypatch.delenv("SBO_OPENEMS")
    place_program(tmp_path / "bin" / "openEMS", "v0.0.36")
    assert (openems().ok, openems().text.split()[0]) == (True, "v0.0.36")


@pytest.mark.parametrize(
    ("version", "text"),
    [
        ("v0.0.35", "; lacks lumped L"),
        ("v0.0.36", "; lacks lumped L"),
        ("v0.0.36-156-g1a4bf9e", "series RLC; lacks PMLs"),
        ("v0.37.0-rc3", "series RLC, PMLs"),
        ("1a4bf9e", "unknown"),
    ],
)
def test_doctor_lists_the_features(tmp_path, place_program, version, text):
    place_program(tmp_path / "bin" / "openEMS", version)
    assert text in finding("Features").text


def test_doctor_minds_the_longest_path(tmp_path, monkeypatch):
    monkeypatch.setattr("sbo.cli.doctor.longest_path", lambda: 259)
    monkeypatch.setenv("SBO_CACHE", "/" + "c" * 171)
    assert "10 characters too long" in finding("Cache").text
