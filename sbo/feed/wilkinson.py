"""Equal and unequal Wilkinson dividers, and the splits that a board can make.

With K² the right side's power over the left side's, the arms end on K·Z0 and Z0/K, and quarter
waves bring those back to Z0. An input transformer lowers the impedance at the junction, and with
it that of both arms (Parad and Moynihan, 1965).
"""

import math
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import brentq

from sbo.feed.microstrip import WIDTH_RANGE, Microstrip
from sbo.feed.parts import Divider, Line, Role, Split, name_ports
from sbo.feed.tree import plan_tree, power_ratio, worst_ratio
from solvers.errors import InputError
from solvers.units import Floats

Series: TypeAlias = Literal["E12", "E24", "E48", "E96"]

# IEC 60063. The coarse series depart from the geometric rule that the fine ones follow.
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30)
_E24_UPPER = (33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_E96 = tuple(round(100 * 10 ** (step / 96)) for step in range(96))
SERIES: dict[Series, tuple[int, ...]] = {
    "E12": (*_E24, *_E24_UPPER)[::2],
    "E24": (*_E24, *_E24_UPPER),
    "E48": _E96[::2],
    "E96": _E96,
}
# A split this near to equal needs no output transformers: they would mend a reflection of 2%.
NEARLY_EQUAL = 1.08
# A plain divider reflects 0.28 of the fractional bandwidth at the band's edges. Below this
# bandwidth that is under −30 dB, and an input transformer would only add length.
NARROW_BAND = 0.1


def standard_resistor(ohms: float, series: Series) -> float:
    """The nearest value of a preferred series."""
    values = np.array(SERIES[series], dtype=float)
    decade = 10.0 ** math.floor(math.log10(ohms)) / values[0]
    candidates = np.append(values, 10 * values[0]) * decade
    return round(float(candidates[np.argmin(np.abs(np.log(candidates / ohms)))]), 6)


def arm_impedances(ratio: float, transformer: bool) -> tuple[float, float, float]:
    """The junction's impedance and the left and right arms', as multiples of Z0."""
    k = math.sqrt(ratio)
    junction = math.sqrt(k / (1 + ratio)) if transformer else 1.0
    left = math.sqrt(junction * k * (1 + ratio))
    return junction, left, left / ratio


def wilkinson(
    split: Split, ratio: float, strip: Microstrip, series: Series, thin: float = 0.0
) -> Divider:
    """The textbook divider, with an input transformer where the band or the etching needs one.

    It also gets one where an arm would be narrower than `thin`.
    """
    board, k = strip.board, math.sqrt(ratio)
    quarter_wave = partial(_quarter_wave, strip)
    too_thin = strip.width(max(arm_impedances(ratio, False)) * board.ohms) < max(
        thin, board.min_width
    )
    transformer = too_thin or np.ptp(strip.frequencies_hz) > NARROW_BAND * strip.centre_hz
    junction, left, right = arm_impedances(ratio, bool(transformer))
    unequal = max(ratio, 1 / ratio) > NEARLY_EQUAL
    return Divider(
        split,
        (quarter_wave("input transformer", math.sqrt(junction)),) if transformer else (),
        (quarter_wave("arm", left), quarter_wave("arm", right)),
        standard_resistor(board.ohms * (k + 1 / k), series),
        (
            (quarter_wave("output transformer", k**0.5),) if unequal else (),
            (quarter_wave("output transformer", k**-0.5),) if unequal else (),
        ),
    )


def t_junction(split: Split, ratio: float, strip: Microstrip, thin: float = 0.0) -> Divider:
    """A divider with no resistor, whose arms are quarter-wave transformers to Z0."""
    board, thinnest = strip.board, math.sqrt(1 + max(ratio, 1 / ratio))
    too_thin = strip.width(thinnest * board.ohms) < max(thin, board.min_width)
    transformer = too_thin or np.ptp(strip.frequencies_hz) > NARROW_BAND * strip.centre_hz
    junction = 1 / thinnest if transformer else 1.0
    left, right = (math.sqrt(junction * (1 + share)) for share in (ratio, 1 / ratio))
    inlet = (_quarter_wave(strip, "input transformer", math.sqrt(junction)),) if transformer else ()
    arms = _quarter_wave(strip, "arm", left), _quarter_wave(strip, "arm", right)
    return Divider(split, inlet, arms, math.inf, ((), ()))


def _quarter_wave(strip: Microstrip, role: Role, impedance: float) -> Line:
    width = max(strip.width(impedance * strip.board.ohms), strip.board.min_width)
    return Line(role, width, float(strip.wavelength(width)) / 4)


def max_power_ratio(strip: Microstrip) -> float:
    """The most unequal split whose thin arm is no narrower than the board allows."""
    board = strip.board
    narrowest = max(board.min_width, WIDTH_RANGE[0] * board.thickness)
    highest = float(strip.impedance(narrowest)) / board.ohms
    equal_arm = arm_impedances(1.0, True)[1]
    if highest <= equal_arm:
        raise InputError(
            f"even an equal divider needs a line {strip.width(equal_arm * board.ohms) * 1e3:.3f} "
            f"mm wide, and the feed's min_width is {board.min_width * 1e3:g} mm. Use a thicker "
            "substrate or a lower permittivity, or lower min_width."
        )
    return brentq(lambda ratio: arm_impedances(ratio, True)[1] - highest, 1.0, 1e12)


def etchable_tree(amplitudes: Floats, strip: Microstrip) -> tuple[Split, ...]:
    """The tree for these amplitudes, or an InputError that says what would work."""
    powers, limit = (amplitudes / amplitudes.max()) ** 2, max_power_ratio(strip)
    splits = plan_tree(powers, limit)
    ratios = [math.exp(abs(math.log(power_ratio(powers, split)))) for split in splits]
    worst = int(np.argmax(ratios))
    if ratios[worst] <= limit:
        return splits
    ohms = arm_impedances(ratios[worst], True)[1] * strip.board.ohms
    width = strip.width(ohms)
    beyond_model = width < 1.001 * WIDTH_RANGE[0] * strip.board.thickness
    left, right = map(name_ports, splits[worst].sides)
    raise InputError(
        f"divider D{worst + 1} of the feed, between {left} and {right}, must split the power "
        f"{ratios[worst]:.3g} to 1. That needs a line of {ohms:.0f} Ω, "
        f"{'under ' if beyond_model else ''}{width * 1e3:.3f} mm wide, but min_width is "
        f"{strip.board.min_width * 1e3:g} mm, which allows {limit:.3g} to 1. "
        f"{_range_advice(powers, limit)}use a thicker substrate, or lower min_width."
    )


def _range_advice(powers: Floats, limit: float) -> str:
    span_db = -10 * math.log10(powers.min())
    # A smaller range does not always give a milder tree, so step down instead of bisecting.
    for range_db in np.arange(min(math.floor(2 * span_db) / 2, 60), -0.25, -0.5):
        if worst_ratio(np.maximum(powers, 10 ** (-range_db / 10))) <= limit:
            weakest = math.ceil(1000 * 10 ** (-range_db / 20)) / 1000
            return (
                f"The amplitudes span {span_db:.1f} dB, and would work with the weakest raised to "
                f"a range of {range_db:g} dB ({weakest:g} to 1). Limit the "
                "amplitude range and the ratio between neighbours, "
            )
    return "No amplitude range avoids that with this many ports, so "
