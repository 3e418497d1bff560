"""The package archives that hold openEMS, and the check that a mirror really is one of them."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from solvers.openems.installer.download import NotOnMirror, Source, SourceError, sha256_of

# The package also holds a viewer, and its VTK is one package for all of VTK. The solver loads none
# of these, and they would make the download four times as large.
FOR_DISPLAY = frozenset(
    """
    libqcsxcad0 libqt5core5a libqt5gui5 libqt5opengl5 libqt5widgets5 libqt5xml5 libvtk9.1-qt
    libvtk7.1p-qt libgl1 libgl2ps1.4 libglew2.2 libglx0 libopengl0 libx11-6 libtcl8.6 libtk8.6
    """.split()  # noqa: SIM905
)
UNUSED_ON_DEBIAN = FOR_DISPLAY | frozenset(
    """
    libpython3.11 libopenmpi3 libnetcdf19 libproj25 libicu72 libxml2 libsqlite3-0 libogg0 libtheora0
    """.split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Archive:
    """One release of a distribution. Its packages run on any Linux, with their own C library.

    Its release file must have the SHA-256 `known_release`, or a signature by a key in `keyring`.
    """

    name: str
    suite: str
    components: tuple[str, ...]
    keyring: Path
    unused: frozenset[str]
    known_release: str | None = None

    @property
    def release_file(self) -> str:
        return f"dists/{self.suite}/InRelease"


ARCHIVES = {
    # Debian 13 has no openEMS. The keys are bookworm's stable and automatic ones, from the package
    # debian-archive-keyring. The known release is 12.15, which both have signed.
    "debian": Archive(
        "Debian 12",
        "bookworm",
        ("main",),
        Path(__file__).with_name("debian-12-keys.gpg"),
        UNUSED_ON_DEBIAN,
        "77737fa4b34f2693e982cc9ee35736816c35a7778fc2d326cc1bbf5b301fe1aa",
    ),
    "ubuntu": Archive(
        "Ubuntu 22.04",
        "jammy",
        ("main", "universe"),
        Path("/usr/share/keyrings/ubuntu-archive-keyring.gpg"),
        FOR_DISPLAY,
    ),
}


def trusted_release(source: Source, archive: Archive, work: Path) -> str:
    """The text of the release file, which holds the checksums of the package lists."""
    path = work / "InRelease"
    try:
        source.fetch(archive.release_file, path)
    except NotOnMirror as error:
        raise SourceError(
            f"it does not carry {archive.name} ({archive.suite}), whose openEMS is installed on "
            f"any Linux: {error}",
            f"Name a mirror that has {archive.release_file}: `sbo solver install --mirror URL`. "
            "A release past its support is only in the distribution's archive.",
        ) from error
    if sha256_of(path) == archive.known_release:
        return path.read_text("utf-8")
    if not shutil.which("gpgv"):
        raise SourceError(
            "its signature cannot be checked without gpgv, which is not on PATH",
            "Install gpgv, and try again. Its package is gpgv on Debian and Ubuntu, and gnupg2 or "
            "gnupg elsewhere.",
        )
    if not archive.keyring.is_file():
        raise SourceError(f"its signature cannot be checked without {archive.keyring}")
    options = ["--status-fd", "2", "--output", "-"]
    done = subprocess.run(
        ["gpgv", "--homedir", work, "--keyring", archive.keyring, *options, path],
        capture_output=True,
    )
    # A release has several signatures, and the keyring lacks some, so the exit code won't do.
    said = {line.split()[1] for line in done.stderr.splitlines() if line.startswith(b"[GNUPG:] ")}
    if b"GOODSIG" not in said or said & {b"BADSIG", b"ERROR"}:
        raise SourceError(f"its release file is not signed by {archive.name}'s keys")
    # Only what was signed: the file itself may hold more text around that.
    return done.stdout.decode(errors="replace")
