from pathlib import Path

import pytest

import sbo
from solvers import InputError, Store
from solvers.cache.bundle import export_bundle, import_bundle
from solvers.cache.manifest import Record

USES = {
    "project": sbo.load_project,
    "cache": Store,
    "import": lambda name: import_bundle(Store("cache"), Path(name)),
    "export": lambda name: export_bundle(Store("cache"), Record("", "", {}, {}), Path(name)),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    ("name", "cause"),
    [("x" * 300, "too long"), ("é" * 200, "too long"), ("a\0b", "NUL"), ("loop", "symbolic")],
    ids=["long", "long in bytes", "NUL", "loop"],
)
def test_a_name_that_no_file_can_have_gets_its_cause(tmp_path, monkeypatch, use, name, cause):
    monkeypatch.chdir(tmp_path)
    Path("loop").symlink_to("loop")
    with pytest.raises(InputError, match=cause):
        USES[use](name)


@pytest.mark.parametrize("use", USES)
def test_windows_counts_the_working_folder_in_a_paths_length(tmp_path, monkeypatch, use):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("solvers.files.names.longest_path", lambda: 259)
    with pytest.raises(InputError, match="too long"):
        USES[use]("x" * 250)


@pytest.mark.parametrize("use", ["project", "import", "export"])
def test_a_folder_is_not_taken_for_a_file(tmp_path, use):
    with pytest.raises(InputError, match=r"is a folder|is not a file"):
        USES[use](tmp_path)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert Store("~/runs").path == tmp_path / "runs"
    assert Store("~no-such-user").path == Path("~no-such-user").absolute()
