"""An inset-fed patch, as an example of your own antenna. Lengths are in metres."""

from solvers import Ground, InputError, Laminate, Port, Sheet, Structure


def draw(dimensions, substrate, frequency_hz):
    """The patch resonates along y. Its line comes from −y and ends `inset` deep in a notch."""
    length, width, inset = dimensions["length"], dimensions["width"], dimensions["inset"]
    line, gap, lead = dimensions["line"], dimensions["gap"], dimensions["lead"]
    if inset >= length / 2 or line + 2 * gap >= width:
        raise InputError("the notch must stay inside the patch: shorten inset, or widen the patch")
    top, edge, start = substrate.thickness, -length / 2, -length / 2 - lead
    right_half = [
        (width / 2, length / 2),
        (width / 2, edge),
        (line / 2 + gap, edge),
        (line / 2 + gap, edge + inset),
        (line / 2, edge + inset),
        (line / 2, start),
    ]
    outline = right_half + [(-x, y) for x, y in reversed(right_half)]
    rim = (-dimensions["board"] / 2, dimensions["board"] / 2)
    return Structure(
        frequency_hz,
        parts=[
            Sheet("patch", outline, elevation=top),
            Port(start=(-line / 2, start, 0), end=(line / 2, start, top)),
        ],
        layers=[Ground(z=0), Laminate(substrate.material, z=(0, top))],
        board=(rim, rim),
        ring_cycles=36,
    )
