"""One measured figure, and how a benchmark prints it."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """`ours`, `peer` and `target` are text with units. `met` is None without a target."""

    work: str
    ours: str
    peer: str = ""
    target: str = ""
    met: bool | None = None


def show(figures: Iterable[Figure]) -> None:
    """Print a Markdown table, a row as soon as it is measured."""
    verdicts = {True: "met", False: "MISSED", None: ""}
    print("| Work | Ours | Peer | Target | |\n|---|---|---|---|---|", flush=True)
    for figure in figures:
        cells = (figure.work, figure.ours, figure.peer, figure.target, verdicts[figure.met])
        print(f"| {' | '.join(cells)} |", flush=True)
