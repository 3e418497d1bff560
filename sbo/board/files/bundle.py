"""Every file of a board, by its name."""

from sbo.board.artwork import Artwork
from sbo.board.files.excellon import drill_files
from sbo.board.files.gerber import gerber_files
from sbo.board.files.kicad import kicad_board
from sbo.board.files.kicad_project import kicad_project
from sbo.board.files.lists import parts_list, stack_up
from sbo.board.files.mask import mask_openings
from sbo.board.files.silk import silk_labels
from sbo.board.stack import board_stack


def board_files(artwork: Artwork) -> dict[str, str]:
    stack = board_stack(artwork)
    openings = mask_openings(artwork, stack)
    labels = silk_labels(artwork, stack, openings)
    return {
        **gerber_files(artwork, stack, openings, labels),
        **drill_files(stack),
        "board.kicad_pcb": kicad_board(artwork, stack, openings, labels),
        "board.kicad_pro": kicad_project(artwork.rules),
        "stack-up.csv": stack_up(artwork, stack),
        "parts.csv": parts_list(artwork, stack),
    }
