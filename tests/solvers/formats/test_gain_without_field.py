"""Exports that print gains, with nothing in the field's columns."""

import re

import numpy as np
import pytest

from solvers import InputError, read_array, read_pattern
from solvers.formats.describe import describe
from tests.solvers.dipoles import Dipole

UPRIGHT = Dipole((0, 0, 1), efficiency=1)
SPHERE = np.arange(0, 181, 15), np.arange(0, 360, 15)


def filled(text, width, columns, filler="0", between=None):
    """The text with `filler` in some columns of every row that is `width` wide."""
    lines = []
    for line in text.splitlines():
        cells = line.split(between)
        if len(cells) == width and re.fullmatch(r"[-+\d.e]+", cells[0]):
            line = (between or " ").join(filler if n in columns else c for n, c in enumerate(cells))
        lines.append(line + "\n")
    return "".join(lines)


def nec_gains():
    rows = (
        f"{t} {p} 0 0 {10 * np.log10(max(1.5 * np.sin(np.radians(t)) ** 2, 1e-99)):.4f} 0 0 0 0 0 0"
        for p in range(0, 361, 15)
        for t in SPHERE[0]
    )
    return UPRIGHT.nec().partition("VERT.")[0] + "VERT.\n" + "\n".join(rows) + "\n"


REPORT = [(part, name, "V") for name in ("rETheta", "rEPhi") for part in ("re", "im")]
TEXTS = {
    "FEKO": filled(UPRIGHT.ffe(result="Directivity"), 9, range(2, 6)),
    "FEKO, with ones": filled(UPRIGHT.ffe(result="Directivity"), 9, range(2, 6), "1"),
    "NEC-2": nec_gains(),
    "CST": filled(UPRIGHT.cst_text(*SPHERE, total="Grlz", unit=""), 8, range(3, 7)),
    "CST, in dB": filled(UPRIGHT.cst_text(*SPHERE, total="Grlz", unit="dB"), 8, range(3, 7)),
    "HFSS": filled(UPRIGHT.report([*REPORT, ("dB", "GainTotal", "")]), 8, range(3, 7), between=","),
}


@pytest.mark.parametrize("name", TEXTS)
def test_the_gains_are_described_and_a_design_refuses_them(saved, name):
    path = saved(TEXTS[name])
    facts = describe(path)
    peak = facts[f"peak_{facts['level'].replace(' ', '_')}_dbi"]
    assert [*facts["directivity_dbi"], *peak] == pytest.approx([1.761] * 2, abs=1e-3)
    assert any("no phase" in warning for warning in facts["warnings"])
    with pytest.raises(InputError, match="no phase"):
        read_array([path], incident_power_w=1, frequencies_hz=10e9)


@pytest.mark.parametrize(
    "text",
    [
        filled(UPRIGHT.ffs(), 6, range(2, 6)),
        filled(UPRIGHT.ffd(), 4, range(4)),
        filled(UPRIGHT.ffe(), 9, range(2, 9)),
    ],
    ids=["ffs", "ffd", "ffe"],
)
def test_a_file_of_zeros_is_said_to_hold_no_field(saved, text):
    facts = describe(saved(text))
    assert "holds no field" in facts["warnings"][0]
    assert not [key for key in facts if key.startswith("peak")]


def test_one_frequency_without_a_field_is_not_mixed_with_the_others(saved):
    with pytest.raises(InputError, match="others only gains"):
        read_pattern(saved(UPRIGHT.ffe([9e9], "Directivity") + TEXTS["FEKO"]))
