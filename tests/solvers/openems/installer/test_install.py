"""Installing on Linux, from a mirror or a saved file."""

import hashlib
import shutil
import subprocess
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from sbo.cli import app
from solvers.errors import InputError, SboError
from solvers.files import install as folders
from solvers.files.install import own_folder
from solvers.openems.installer import download
from solvers.openems.installer.archives import ARCHIVES
from solvers.openems.installer.install import install_openems, save_openems
from solvers.openems.installer.unpack import unpack
from solvers.openems.locate import find_openems

APT_DOWNLOADER = download.APT_DOWNLOADER
DEBIAN = ARCHIVES["debian"]
RELEASE = "dists/bookworm/InRelease"


def sbo_install(*words):
    return CliRunner().invoke(app, ["solver", "install", *words], catch_exceptions=False).output


def installed():
    return [path.name for path in own_folder("openems").parent.glob("*") if path.suffix != ".lock"]


def change_byte(path, place):
    content = bytearray(path.read_bytes())
    content[place % len(content)] ^= 1
    path.write_bytes(content)


def test_install_takes_the_closure_once(mirror, served):
    assert "openEMS v9.9 is at" in sbo_install("--mirror", mirror)
    folder = own_folder("openems")
    libraries = sorted(path.name for path in (folder / "lib").iterdir())
    assert libraries == ["ld-linux-x86-64.so.2", "libnew.so.1", "libnew.so.1.0"]
    loader = [str(folder / "lib" / libraries[0]), "--library-path", str(folder / "lib")]
    assert find_openems().command("nf2ff") == [*loader, str(folder / "bin" / "nf2ff")]
    shutil.rmtree(served)
    assert install_openems(mirror) == find_openems() == find_openems(folder / "bin" / "openEMS")


def test_a_failed_install_leaves_nothing(mirror, served):
    (served / "pool" / "openems.deb").unlink()
    with pytest.raises(SboError, match=r"404(.|\n)*--mirror URL"):
        install_openems(mirror)
    with pytest.raises(InputError, match="sbo solver install"):
        find_openems()


@pytest.mark.skipif(not APT_DOWNLOADER.exists(), reason="there is no apt")
def test_apt_does_the_fetching_where_it_is_installed(mirror, served, monkeypatch):
    monkeypatch.setattr(download, "APT_DOWNLOADER", APT_DOWNLOADER)
    with pytest.raises(SboError, match=r"Failed to fetch .*404"):
        install_openems(f"{mirror}/absent")
    assert install_openems(mirror).version == "v9.9"
    assert install_openems(served.as_uri(), force=True).version == "v9.9"


@pytest.mark.parametrize(
    ("name", "cause"),
    [("libnew.deb", "SHA-256"), ("Packages.xz", "SHA-256"), ("InRelease", "not signed")],
)
def test_a_changed_byte_is_refused_with_nothing_installed(mirror, served, name, cause):
    for path in served.rglob(name):
        change_byte(path, 70)
    with pytest.raises(SboError, match=cause):
        install_openems(mirror)
    assert installed() == []


def test_a_changed_byte_leaves_the_old_install(mirror, served):
    install_openems(mirror)
    change_byte(served / "pool/openems.deb", -9)
    with pytest.raises(SboError, match="SHA-256"):
        install_openems(mirror, force=True)
    assert (find_openems().version, installed()) == ("v9.9", ["openems"])


def test_only_debians_keys_are_trusted(mirror, monkeypatch):
    monkeypatch.setitem(ARCHIVES, "debian", DEBIAN)
    with pytest.raises(SboError, match="not signed by Debian 12's keys"):
        install_openems(mirror)


def test_the_shipped_keys_are_debians():
    places = Path("/usr/share/keyrings").glob("debian-archive-bookworm-stable.*gp*")
    if (stable := next(places, None)) is None:
        pytest.skip("Debian's keyring is not installed")
    assert DEBIAN.keyring.read_bytes().startswith(stable.read_bytes())


def test_an_unsigned_release_is_refused(mirror, served):
    signed = (served / RELEASE).read_text()
    (served / RELEASE).write_text(
        signed[signed.index("SHA256:") : signed.index("-----BEGIN PGP SIGNA")]
    )
    with pytest.raises(SboError, match="not signed"):
        install_openems(mirror)


def test_text_around_the_signed_part_counts_for_nothing(mirror, served):
    unsigned = "".join(f" {'0' * 64} 1 main/binary-{a}/Packages.xz\n" for a in ("amd64", "arm64"))
    (served / RELEASE).write_text(unsigned + (served / RELEASE).read_text())
    assert install_openems(mirror).version == "v9.9"


@pytest.mark.parametrize("by_apt", [False, True])
@pytest.mark.parametrize("scheme", ["http", "file"])
def test_a_mirror_without_debian_12_is_named_as_that(mirror, served, monkeypatch, scheme, by_apt):
    if by_apt:
        if not APT_DOWNLOADER.exists():
            pytest.skip("there is no apt")
        monkeypatch.setattr(download, "APT_DOWNLOADER", APT_DOWNLOADER)
    (served / RELEASE).unlink()
    with pytest.raises(SboError, match=r"(?s)not carry Debian 12.*mirror that has dists/bookworm"):
        install_openems(mirror if scheme == "http" else served.as_uri())


def test_without_gpgv_only_the_known_release_passes(mirror, served, tmp_path, monkeypatch):
    (tmp_path / "bin" / "gpgv").unlink()
    with pytest.raises(SboError, match=r"(?s)without gpgv.*Install gpgv") as refusal:
        install_openems(mirror)
    assert "network" not in str(refusal.value)
    known = hashlib.sha256((served / RELEASE).read_bytes()).hexdigest()
    monkeypatch.setitem(ARCHIVES, "debian", replace(DEBIAN, known_release=known))
    assert install_openems(mirror).version == "v9.9"


def test_a_rerun_mends_a_cut_download_a_killed_install_and_a_damaged_one(mirror, served):
    (served / "pool/openems.deb.cut").touch()
    with pytest.raises(SboError, match="ended early"):
        install_openems(mirror)
    assert installed() == []
    (served / "pool/openems.deb.cut").unlink()
    (own_folder(".openems-installing") / "new" / "bin").mkdir(parents=True)
    install_openems(mirror).executable.write_bytes(b"")
    assert "openEMS v9.9 is at" in sbo_install("--mirror", mirror)
    assert installed() == ["openems"]


def test_a_failed_swap_brings_the_old_install_back(mirror, monkeypatch):
    def move(source, destination):
        if source.name == "new":
            raise PermissionError(13, "Permission denied")
        source.replace(destination)

    install_openems(mirror)
    monkeypatch.setattr(folders, "move", move)
    with pytest.raises(SboError, match="Permission denied"):
        install_openems(mirror, force=True)
    assert find_openems().version == "v9.9"


def test_an_endless_download_is_cut_off(mirror, monkeypatch):
    monkeypatch.setattr(download, "MAX_BYTES", 100)
    with pytest.raises(SboError, match="larger than"):
        install_openems(mirror)


def test_the_users_proxy_is_used(mirror, monkeypatch, capsys):
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", mirror)
    with pytest.raises(SboError, match="404"):
        install_openems(mirror)
    assert f'"GET {mirror}/{RELEASE}' in capsys.readouterr().err  # Only a proxy gets the whole URL.


def test_a_mirrors_password_is_not_shown(mirror, monkeypatch):
    monkeypatch.setattr(download, "APT_DOWNLOADER", APT_DOWNLOADER)
    lines = []
    with pytest.raises(SboError) as caught:
        install_openems(mirror.replace("://", "://me:secret@") + "/absent", progress=lines.append)
    assert "secret" not in f"{caught.value} {lines}"


def test_a_saved_file_installs_without_the_mirror(mirror, served, tmp_path):
    sbo_install("--mirror", mirror, "--save", str(tmp_path / "open ems.zip"))
    assert installed() == []
    shutil.rmtree(served)
    assert "openEMS v9.9 is at" in sbo_install("--from", str(tmp_path / "open ems.zip"))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.integers(0, 10_000))
def test_no_changed_byte_of_a_saved_file_gets_through(mirror, tmp_path, place):
    """A zip has bytes that mean nothing, such as its dates."""

    def files():
        return {p.name: p.read_bytes() for p in own_folder("openems").rglob("*") if p.is_file()}

    if not (tmp_path / "sound.zip").exists():
        save_openems(tmp_path / "sound.zip", mirror)
        install_openems(mirror)
    sound = files()
    change_byte(shutil.copyfile(tmp_path / "sound.zip", tmp_path / "changed.zip"), place)
    with suppress(SboError):
        install_openems(force=True, file=tmp_path / "changed.zip")
    assert (files(), installed()) == (sound, ["openems"])


def test_a_saved_file_is_checked_like_a_download(mirror, tmp_path):
    save_openems(tmp_path / "sound.zip", mirror)
    with (
        zipfile.ZipFile(tmp_path / "sound.zip") as sound,
        zipfile.ZipFile(tmp_path / "repacked.zip", "w") as repacked,
    ):
        repacked.comment = sound.comment
        for name in sound.namelist():
            repacked.writestr(name, sound.read(name) + b"\n" * name.endswith("libnew.deb"))
    with pytest.raises(SboError, match=r"libnew\.deb does not match"):
        install_openems(file=tmp_path / "repacked.zip")
    (tmp_path / "page.zip").write_text("<html>")
    with pytest.raises(SboError, match="not a whole zip"):
        install_openems(file=tmp_path / "page.zip")
    with pytest.raises(InputError, match="is no file"):
        install_openems(file=tmp_path)
    assert installed() == []


def test_ubuntus_compression_is_read(tmp_path):
    if not shutil.which("dpkg-deb"):
        pytest.skip("there is no dpkg")
    (tmp_path / "tree/DEBIAN").mkdir(parents=True)
    (tmp_path / "tree/DEBIAN/control").write_text("Package: a\nVersion: 1\nArchitecture: all\n")
    (tmp_path / "tree/usr/bin").mkdir(parents=True)
    (tmp_path / "tree/usr/bin/tool").write_text("code")
    command = ["dpkg-deb", "--nocheck", "-Zzstd", "-b", tmp_path / "tree", tmp_path / "a.deb"]
    subprocess.run(command, env={"PATH": "/usr/bin:/bin"}, check=True, capture_output=True)
    unpack(tmp_path / "a.deb", tmp_path / "root")
    assert (tmp_path / "root/bin/tool").read_text() == "code"


def test_a_package_cannot_write_outside_its_folder(tmp_path, make_deb):
    files = {
        "../escaped": b"x",
        "./usr/bin/../../../escaped": b"x",
        str(tmp_path / "escaped"): b"x",
        "./usr/bin/link": str(tmp_path / "escaped"),
        "usr/bin/link": b"through the link",
        "./usr/lib/libup.so": "../../escaped",
    }
    (tmp_path / "odd.deb").write_bytes(make_deb(files))
    unpack(tmp_path / "odd.deb", tmp_path / "root")
    assert not list(tmp_path.parent.glob("escaped")) + list(tmp_path.rglob("escaped"))
    assert all(tmp_path / "root" in path.resolve().parents for path in tmp_path.glob("root/*/*"))
