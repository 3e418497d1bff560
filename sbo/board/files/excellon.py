"""Excellon drill files in millimetres: one for each plating and span of layers."""

from sbo.board.files.names import mm
from sbo.board.stack import Drill, Stack


def drill_files(stack: Stack) -> dict[str, str]:
    groups: dict[tuple[bool, int, int], list[Drill]] = {}
    for drill in stack.drills:
        groups.setdefault((drill.plated, drill.layers[0], drill.layers[-1]), []).append(drill)
    files = {}
    for (plated, first, last), drills in groups.items():
        name = kind = "PTH" if plated else "NPTH"
        if (first, last) != stack.faces:
            name += f"-L{first + 1}-L{last + 1}"
            kind = "Blind" if {first, last} & {*stack.faces} else "Buried"
        function = f"{'Plated' if plated else 'NonPlated'},{first + 1},{last + 1},{kind}"
        files[f"board-{name}.drl"] = _text(function, drills)
    return files


def _text(function: str, drills: list[Drill]) -> str:
    """Every number has its decimal point, so no reader has to guess at zeros."""
    tools: dict[float, list[Drill]] = {}
    for drill in sorted(drills, key=lambda drill: (drill.diameter, drill.centre)):
        tools.setdefault(round(mm(drill.diameter), 3), []).append(drill)
    lines = ["M48", f"; #@! TF.FileFunction,{function}", "FMAT,2", "METRIC"]
    lines += [f"T{number}C{diameter:.3f}" for number, diameter in enumerate(tools, 1)]
    lines += ["%", "G90", "G05"]
    for number, holes in enumerate(tools.values(), 1):
        lines.append(f"T{number}")
        lines += [f"X{mm(hole.centre[0]):.4f}Y{mm(hole.centre[1]):.4f}" for hole in holes]
    return "\n".join([*lines, "M30", ""])
