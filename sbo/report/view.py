"""The files of `sbo view`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sbo.campaign.preview import Preview
from sbo.report.plots.meshed_metal import layers_figure
from sbo.report.plots.structure import draw_oblique, draw_structure, face_of
from sbo.report.svg import as_svg, report_style
from sbo.report.tables import write_csv
from solvers.files.atomic import staged_folder
from solvers.structure import AXES, Structure
from solvers.units import Floats

SUBJECTS = ("element", "array")


def write_preview(preview: Preview, out: Path) -> None:
    stale = [f"{name}.{ending}" for name in SUBJECTS for ending in ("png", "svg")]
    stale += [f"{name}-metal.png" for name in SUBJECTS]
    with staged_folder(out, stale) as folder, report_style():
        write_csv(preview.meshes, folder / "meshes.csv")
        for name, meshed in preview.subjects.items():
            figure = structure_figure(meshed.structure, meshed.lines)
            (folder / f"{name}.svg").write_text(as_svg(figure), encoding="utf-8")
            figure.savefig(folder / f"{name}.png", dpi=130)
            if meshed.layers and meshed.lines:
                figure = layers_figure(meshed.layers, meshed.lines)
                figure.savefig(folder / f"{name}-metal.png", dpi=170)


def structure_figure(structure: Structure, lines: Sequence[Floats] | None = None) -> Figure:
    """The oblique view, the face and the two sides. With `lines`, one side has the whole mesh."""
    face = face_of(structure)
    first, second = (axis for axis in AXES[::-1] if axis != face)
    sizes = np.ptp([structure.span(axis) for axis in range(3)], axis=1)
    is_flat = sizes[AXES.index(face)] < sizes.max() / 4 and face == "z" and not lines
    with report_style():
        figure = Figure((11, 6.4 if is_flat else 8.6))
        margins = {"left": 0.06, "right": 0.98, "bottom": 0.07, "top": 0.92, "hspace": 0.25}
        ratios = (1, 0.3 if is_flat else 0.7)
        panels = figure.subplots(2, 2, height_ratios=ratios, gridspec_kw=margins).ravel()
        draw_oblique(panels[0], structure)
        draw_structure(panels[1], structure, face, lines)
        draw_structure(panels[2], structure, second, lines)
        draw_structure(panels[3], structure, first, lines, whole_mesh=True)
        for panel in panels[[0, 2, 3]]:
            if legend := panel.get_legend():
                legend.remove()
        if lines:
            panels[3].set_title("The whole mesh, out to its boundary", loc="left", fontsize=8.5)
    return figure
