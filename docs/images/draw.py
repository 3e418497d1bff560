"""Draw the manual's pictures: `sbo run patch-array-board`, then `python docs/images/draw.py`."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import sbo
from sbo.antennas.catalogue import GALLERY
from sbo.report.plots.structure import draw_oblique, draw_structure, face_of
from sbo.report.svg import report_style


def save(figure: Figure, name: str) -> None:
    target = Path(__file__).with_name(f"{name}.png")
    figure.savefig(target)
    with Image.open(target) as image:
        image.convert("RGB").quantize(128, dither=Image.Dither.NONE).save(target, optimize=True)


def draw_antenna(name: str) -> None:
    structure = sbo.load_project(name).starting_element().structure()
    with report_style():
        figure = Figure((8, 3.6), dpi=100)
        figure.subplots_adjust(left=0.02, bottom=0.13, right=0.98, top=0.85)
        left, right = figure.subplots(1, 2)
        draw_oblique(left, structure)
        draw_structure(right, structure, face_of(structure), None)
        if legend := left.get_legend():
            legend.remove()
        save(figure, name)


def draw_board() -> None:
    result = sbo.run("patch-array-board", offline=True)
    with report_style():
        figure = Figure((12, 3.9), dpi=130)
        figure.subplots_adjust(left=0.055, bottom=0.13, right=0.985, top=0.88, wspace=0.15)
        left, right = figure.subplots(1, 2, width_ratios=(1.5, 1))
        sbo.plots.board(result, left)
        sbo.plots.board_pattern(result, right)
        save(figure, "patch-array-board")


if __name__ == "__main__":
    for antenna in GALLERY:
        draw_antenna(antenna.name)
    draw_board()
