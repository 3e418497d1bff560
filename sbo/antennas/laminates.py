"""Common laminates, by the names that project files use.

Rogers gives two permittivities. The process value (clamped stripline at 10 GHz, IPC-TM-650
2.5.5.5) is for quality control. The design value (differential phase length of microstrip, 8 to
40 GHz, averaged over lots and thicknesses) is the one that an etched board shows, and is used
here. Rogers' loss tangents are at 10 GHz and 23 °C, by the clamped stripline.

Sources:
[1] Rogers, RO4000 series data sheet, publication 92-004, revision 1592 080322.
[2] Rogers, RO3000 series data sheet, publication 92-130. Second-hand: read in two transcriptions
    that agree, one of them github.com/tangkelu/blogs, llm_wiki/facts/materials.
[3] Rogers, RT/duroid 5870/5880 data sheet, publication 92-101. Second-hand, as [2].
[4] Rogers, "High Frequency Circuit Materials", the table of properties at 10 GHz
    (a copy at studylib.net/doc/18637673).
[5] Rogers, "High Frequency Laminates", the table of standard thicknesses (a copy at
    studylib.net/doc/18637693).
[6] Rogers, RO4450F and RO4460G2 bondply data sheet, publication 92-150. Second-hand: read in three
    transcriptions that agree.
"""

from dataclasses import dataclass

from solvers.structure import Material

MIL = 25.4e-6

LAMINATES = {
    material.name: material
    for material in (
        # A class of boards with no one maker, so these are customary values, from no data sheet.
        # One maker's grade, Isola 370HR, is quoted at 4.17 and 0.016 at 1 GHz, and at 3.92 and
        # 0.025 higher up. Ask the board house, and give permittivity and loss_tangent.
        Material("FR-4", 4.4, 0.02),
        # Taconic, now AGC. No data sheet and no design value was found. Users quote 3.50 ± 0.05
        # and 0.0018, with no method and no sure frequency; the loss is rounded up here.
        Material("RF-35", 3.5, 0.002),
        # [2]. Process value 3.00 ± 0.04. Rogers' web page is reported to give 3.16 for design.
        Material("RO3003", 3.0, 0.001),
        # [2]. Process value 10.2 ± 0.3.
        Material("RO3010", 11.2, 0.0022),
        # [1]. Process value 3.38 ± 0.05. The loss tangent is 0.0021 at 2.5 GHz.
        Material("RO4003C", 3.55, 0.0027),
        # [1]. Process value 3.48 ± 0.05. The loss tangent is 0.0031 at 2.5 GHz.
        Material("RO4350B", 3.66, 0.0037),
        # [4]. This is the process value, 2.33 ± 0.02: its design value was not found.
        Material("RT5870", 2.33, 0.0012),
        # [3], [4]. Process value 2.20 ± 0.02.
        Material("RT5880", 2.2, 0.0009),
    )
}

# In metres, without the foils. FR-4 comes in whatever the board house stocks.
STOCK_THICKNESSES = {
    name: tuple(mils * MIL for mils in sizes)
    for name, sizes in {
        # Second-hand and maybe not all: those that published boards use.
        "RF-35": (10, 20, 30, 60),
        # [5]. RO4350B's 60 mil is second-hand.
        "RO3003": (5, 10, 20, 30, 60),
        "RO3010": (5, 10, 25, 50),
        "RO4003C": (8, 12, 16, 20, 32, 60),
        "RO4350B": (4, 6.6, 10, 13.3, 16.6, 20, 30, 60),
        # [3], second-hand. Its lists for RT5880 stand for RT5870 too, which shares the data sheet.
        "RT5870": (5, 10, 15, 20, 31, 62, 125),
        "RT5880": (5, 10, 15, 20, 31, 62, 125),
    }.items()
}


@dataclass(frozen=True)
class BondPly:
    """One sheet of prepreg, with its thickness in metres once it is pressed."""

    material: Material
    thickness: float


BOND_PLIES = {
    # [6], at 10 GHz.
    "RO4450F": BondPly(Material("RO4450F", 3.52, 0.004), 0.102e-3),
    # By their glass cloth. These are customary values, as FR-4's are, and vary with the resin.
    "2116": BondPly(Material("FR-4 prepreg 2116", 4.2, 0.02), 0.12e-3),
    "7628": BondPly(Material("FR-4 prepreg 7628", 4.4, 0.02), 0.21e-3),
}
