"""The section on the board."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sbo.board.stack import copper_layers
from sbo.campaign.result import CampaignResult
from sbo.report.blocks import FULL, HALF, Block, Plot, Section, Tables, table_block
from sbo.report.board import board_sentences
from sbo.report.plots import board
from sbo.report.plots.layers import draw_layer


def board_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    if result.board is None:
        return
    artwork, blocks = result.board.artwork, list[Block]()
    width, height = (np.ptp(span) for span in artwork.outline)
    shape = float(np.clip(height / width, 0.15, 0.8))
    whole = (FULL[0], min(6.0, 0.9 + FULL[0] * shape))
    blocks.append(Plot("board", "All layers, from above.", partial(board.board, result), whole))
    if result.board.run:
        draw = partial(board.board_pattern, result)
        blocks.append(Plot("board_pattern", "From the connector, with all losses.", draw))
    if "board_match" in tables:
        blocks.append(Plot("board_match", "At the connector.", partial(board.board_match, result)))
    if "board_waves" in tables:
        caption = "At the ports, with the array attached."
        caption += " The crosses aimed at the first weights." * result.board.has_new_weights
        for name, unit in (("amplitudes", "db"), ("phases", "deg")):
            draw = partial(board.board_waves, result, unit=unit)
            blocks.append(Plot(f"board_{name}", caption, draw))
    for index, layer in enumerate(copper_layers(artwork.structure)):
        draw, size = partial(draw_layer, artwork, index), (HALF[0], 0.9 + HALF[0] * shape)
        blocks.append(Plot(f"board_layer_{index + 1}", f"The {layer.label}.", draw, size))
    blocks += table_block(tables, "board_goals", "The element's goals, on the whole board", True)
    blocks += table_block(tables, "board_antenna", "The whole board, from its connector", True)
    blocks += table_block(tables, "board_runs", "Each run of the whole board", True)
    blocks += table_block(tables, "board_rounds", "The feed's worst errors in each round", True)
    blocks += table_block(tables, "board_cut", "Two sections in one run, against two runs", True)
    blocks += table_block(tables, "board_waves", "The wanted and the delivered waves")
    lead = " ".join(board_sentences(result)) + " The files for a board house:"
    files = ("board/", "board/stack-up.csv", "board/parts.csv")
    yield Section("board", "Board", lead, blocks, files)
