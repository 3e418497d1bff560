"""The files that an earlier run left under --out. One that stayed would pass for the new run's."""

import glob
import json
from pathlib import Path

_TABLES = """
    band beams board_antenna board_cut board_goals board_match board_patterns board_rounds
    board_runs board_waves checks comparison costs couplers coupling coupling_patterns
    dimensions direct_runs efficiency error_bars feed_accuracy feed_antenna feed_outputs
    feed_parts feed_patterns finer_mesh front goals limits measured_beams measured_ports
    paper_tapers prediction prediction_sizes scan scan_levels scan_match scan_table tolerance
    reference_boundary tuning verdict weights witness yield
""".split()  # noqa: SIM905
# A board house would make whatever layers and drills it finds.
_LAYERS = ("board/board-*.gbr", "board/board-*.drl")
_OTHERS = (
    *("board/board.kicad_pcb", "board/board.kicad_pro", "board/stack-up.csv", "board/parts.csv"),
    *("array/array.s*p", "array/port_*.ffd", "element/element.s*p", "element/port_*.ffd"),
    *("excitations/hfss_*_beam_*.csv", "excitations/cst_combine_results.bas"),
    *("array.dxf", "element.dxf", "feed.s*p", "plots/beam_[0-9]*.svg"),
)
# What stands near the start of some files, if a run wrote them.
_MARKS = {
    "costs.csv": "stage,fine_runs,coarse_runs",
    "verdict.csv": "subject,goal,limit",
    "board/board.kicad_pcb": "antenna_sbo",
    "plots/*.svg": " text{white-space: pre}</style>",
}


def earlier_files(out: Path) -> list[str]:
    """Glob patterns: what the summary lists, or without it every name that a run may write.

    A folder with no sign of an earlier run is the user's, and keeps its files.
    """
    try:
        listed = json.loads((out / "summary.json").read_text(encoding="utf-8"))["files"]
        present = {path.relative_to(out).as_posix() for path in out.rglob("*")}
        return [*_LAYERS, *(glob.escape(name) for name in listed if name in present)]
    except (OSError, ValueError, KeyError, TypeError):
        marked = [
            glob.escape(path.relative_to(out).as_posix())
            for pattern, mark in _MARKS.items()
            for path in out.glob(pattern)
            if _has_mark(path, mark)
        ]
    known = (*marked, *_OTHERS, *(f"{name}.csv" for name in _TABLES))
    return [*_LAYERS, *(known if marked else ())]


def _has_mark(path: Path, mark: str) -> bool:
    try:
        with path.open("rb") as file:
            return mark.encode() in file.read(1000)
    except OSError:
        return False
