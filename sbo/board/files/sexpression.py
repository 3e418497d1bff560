"""KiCad's notation: nested lists of words, numbers and quoted text."""

import re

from sbo.board.files.names import one_line

ZERO_WIDTH_SPACE = "\u200b"


class Quoted(str):
    """Text, as opposed to a keyword."""


def literal(text: str) -> Quoted:
    """A user's text. KiCad has no escape for `${X}`, `~{X}` or `%R`, so they are broken up."""
    lines = "\n".join(one_line(line) for line in text.split("\n"))
    return Quoted(re.sub(r"(?<=[$~^_])(?=\{)|(?<=\{)|(?<=%)(?=[RV])", ZERO_WIDTH_SPACE, lines))


def dumps(item: object, depth: int = 0) -> str:
    """Tuples are lists. One that is too long for a line has each inner list on its own."""
    if isinstance(item, Quoted):
        return '"' + item.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
    if isinstance(item, float):
        return f"{round(item, 6) + 0.0:.6f}".rstrip("0").rstrip(".")
    if not isinstance(item, tuple):
        return str(item)
    words = [dumps(each, depth + 1) for each in item]
    if sum(map(len, words)) < 90:
        return f"({' '.join(words)})"
    indent = "\n" + "  " * (depth + 1)
    spaced = ((indent if word.startswith("(") else " ") + word for word in words[1:])
    return f"({words[0]}{''.join(spaced)})"
