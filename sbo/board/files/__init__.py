"""The files for a board house."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sbo.board.artwork import Artwork


def write_board(artwork: Artwork, folder: str | Path) -> list[Path]:
    """Write all the files into `folder`, and give their paths.

    None is kept unless the board keeps the design rules, and its files read back as designed.
    """
    from sbo.board.files.bundle import board_files
    from sbo.board.files.read_back import check_files
    from sbo.board.violations import check_rules
    from solvers.files.atomic import staged_folder, write_file

    check_rules(artwork)
    files = board_files(artwork)
    # An earlier board's inner layers or drills would be made as part of this one.
    with staged_folder(Path(folder), obsolete=("board-*.gbr", "board-*.drl")) as staging:
        for name, text in files.items():
            write_file(staging / name, text)
        check_files(artwork, staging)
    return [Path(folder) / name for name in files]
