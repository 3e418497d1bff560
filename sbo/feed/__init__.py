"""Microstrip feed networks: Wilkinson dividers, delay lines and stubs for given weights."""

from sbo.feed.antenna import FedArray, join_array
from sbo.feed.design import Feed, design_feed
from sbo.feed.drawing import draw_tree
from sbo.feed.microstrip import Board

__all__ = ["Board", "FedArray", "Feed", "design_feed", "draw_tree", "join_array"]
