"""For each key of the project file: a project where it should matter, and another value for it.

A project is a mapping from dotted keys, applied in order. `watch` names what must change: the
runs of a "plan", the runs and tables of a "run", the board's "files", a mesh "study", or the
"patterns" that are read for the beams.
"""

from typing import Any, NamedTuple


class Case(NamedTuple):
    watch: str
    project: dict[str, Any]
    key: str
    value: Any
    starts_refused: bool = False


def cases(watch, project, changes, under=""):
    return [Case(watch, project, under + key, value) for key, value in changes.items()]


def mended(watch, project, slips, under=""):
    """For keys whose other values are refused: from each slip back to the project's own value."""
    keys = {under + key: slip for key, slip in slips.items()}
    return [Case(watch, project | {k: slip}, k, project[k], True) for k, slip in keys.items()]


AT = {"frequency": "5.8 GHz"}
BAND = ["5.7 GHz", "5.9 GHz"]
LAMINATE = {"laminate": "RT5880", "thickness": "1.575 mm"}
SUBSTRATE = {
    "thickness": "1.2 mm",
    "laminate": "RO3003",
    "permittivity": 2.4,
    "loss_tangent": 0.01,
    "data_sheet_frequency": "1 MHz",
    "copper": "35 um",
    "copper_roughness": "2 um",
    "conductivity_s_per_m": 1e6,
}
FIXED = AT | {
    "element.antenna": "mine.py:draw",
    "element.substrate": LAMINATE,
    "element.dimensions": {"length": "15.6 mm", "width": "20 mm"},
    "models.solver": "built-in",
}
TUNED = FIXED | {"element.bounds": {"length": ["13 mm", "18 mm"]}}
MATCH = {"figure": "s11_db", "max": -3}
GAIN = {"figure": "gain_dbi", "min": 0, "theta_deg": 30}
FAR_OFF = FIXED | {
    "element.dimensions.length": "29 mm",
    "element.bounds": {"length": ["12 mm", "30 mm"]},
    "element.goals": [MATCH],
}
TWO_PORTS = AT | {
    "element": {"antenna": "dual-mode-patch", "substrate": LAMINATE, "tune": []},
    "models.solver": "built-in",
}
THEIRS = AT | {
    "element.antenna": "theirs",
    "element.dimensions": {"length": "15.6 mm"},
    "models.solver": "built-in",
}

ELEMENT = [
    *cases("plan", FIXED, {"frequency": "5.9 GHz", "band": BAND}),
    *cases("plan", FIXED, SUBSTRATE, "element.substrate."),
    *cases("plan", TWO_PORTS, {"element.antenna": "stacked-patch"}),
    *cases("plan", THEIRS, {"element.ports": 2}),
    *cases(
        "plan",
        TUNED,
        {
            "dimensions": {"length": "15 mm", "width": "20 mm"},
            "bounds": {},
            "tune": [],
            "sweep": ["5 GHz", "7 GHz"],
            "max_fine_runs": 1,
        },
        "element.",
    ),
    *cases("run", TUNED, {"element.constraints": "length > 15.4 mm"}),
    *cases("run", FAR_OFF, {"seed": 1, "element.max_coarse_runs": 3}),
    *cases("run", FIXED, {"element.max_s11_db": -3}),
    *cases("run", TWO_PORTS, {"element.max_coupling_db": -20}),
    *cases("run", TWO_PORTS | {"element.goals": [MATCH]}, {"element.goals.port": 2}),
    *cases(
        "run",
        FIXED | {"element.goals": [MATCH]},
        {"figure": "gain_dbi", "frequency": "5.7 GHz", "band": BAND, "max": -20, "min": -40},
        "element.goals.",
    ),
    *cases(
        "run",
        TUNED | {"element.goals": [MATCH], "element.max_fine_runs": 2},
        {"minimise": True, "maximise": True},
        "element.goals.",
    ),
    *cases(
        "run",
        FIXED | {"element.goals": [GAIN]},
        {"theta_deg": 60, "phi_deg": 45, "polarisation": "rhcp"},
        "element.goals.",
    ),
    *cases(
        "run",
        TUNED | {"element.goals": [MATCH], "element.tolerance": {"etching": "20 um"}},
        {"etching": "40 um", "thickness": "50 um", "permittivity": 0.1},
        "element.tolerance.",
    ),
    *cases(
        "plan", TUNED | {"element.tolerance.etching": "20 um"}, {"element.tolerance.centre": True}
    ),
]

FDTD = {"mesh": "coarse", "air_margin_wavelengths": 0.6, "boundary": "pml"}
OUTSIDE = {
    "model": "second",
    "folder": "elsewhere",
    "length_unit": "mil",
    "parameters": {"length": "L"},
    "incident_power": "2 W",
    "accept_failed": "power",
}
SOLVERS = [
    ({"solver": "built-in", "mesh": "medium"}, FDTD),
    ({"solver": "openems", "mesh": "medium"}, FDTD | {"program": "my-openems"}),
    ({"solver": "emerge", "mesh": "medium"}, {"mesh": "coarse", "air_margin_wavelengths": 0.6}),
    (
        {"solver": "python", "mesh": "medium", "factory": "mine.py:One"},
        {"mesh": "coarse", "factory": "mine.py:Other"},
    ),
    ({"solver": "hand-off", "model": "first"}, OUTSIDE),
    (
        {"solver": "command", "model": "first", "command": "mine.py"},
        OUTSIDE | {"command": ["mine.py", "--again"], "time_limit": "2 h"},
    ),
]
SWEEP = FIXED | {
    "element.dimensions.load": "2 pF",
    "element.bounds": {"length": ["14 mm", "16 mm"]},
    "element.max_fine_runs": 2,
    "models.coarse": {"solver": "sweep", "files": "range_sweep.txt"},
    "models.coarse.length_unit": "mm",
    "models.coarse.frequency_unit": "ghz",
    "models.coarse.units": {"load": "pF"},
}
LINE = {"array": {"count": 3, "spacing": "26 mm"}, "beams": {"goal": "gain"}}
WITNESSED = FIXED | LINE | {"models.witness": {"solver": "openems"}}
MODELS = [
    *(
        case
        for role in ("models.coarse", "models.fine")
        for table, changes in [*SOLVERS, (SOLVERS[0][0], {"solver": "emerge"})]
        for case in cases("plan", TUNED | {role: table}, changes, f"{role}.")
    ),
    *cases("plan", FIXED, {"solver": "openems", "witness": True}, "models."),
    *cases("plan", FIXED, {"models.scheduler": "the-scheduler"}),
    *cases(
        "plan", WITNESSED, {"solver": "emerge", "mesh": 9, "subject": "element"}, "models.witness."
    ),
    *mended(
        "run",
        FIXED | {"models.witness.solver": "emerge", "models.witness.required": False},
        {"models.witness.required": True},
    ),
    *cases(
        "run",
        SWEEP,
        {"files": "again_sweep.txt", "parameters": {"length": "span"}},
        "models.coarse.",
    ),
    *mended(
        "run",
        SWEEP,
        {"length_unit": "mil", "frequency_unit": "mhz", "units": {"load": "nF"}},
        "models.coarse.",
    ),
]

LARGE = FIXED | LINE | {"array.count": 12, "workflow.correction": "small-array"}
STUDY = TUNED | {"mesh_study": {"meshes": [5, 6, 7, 8], "nearby_designs": 1}}
WORKFLOW = [
    *cases("plan", TUNED | LINE, {"correction": "secant", "retune": False}, "workflow."),
    *cases("run", FIXED | LINE, {"workflow.compare_uncoupled": True}),
    *cases("plan", LARGE, {"small_count": 4, "confirm_beams": 1}, "workflow."),
    *cases("plan", FIXED, {"mesh_study.repeat_on": "finest", "mesh_study.error_bars": False}),
    *cases(
        "plan",
        FIXED | LINE | {"beams.theta_deg": [0, 20], "mesh_study.repeat_on": "finest"},
        {"mesh_study.repeat_beams": 1},
    ),
    *cases("study", STUDY | LINE, {"mesh_study.subject": "array"}),
    *cases(
        "study",
        STUDY,
        {
            "meshes": [5, 6, 7, 9],
            "tolerance_percent": 5,
            "max_alignment_error": 1e-9,
            "nearby_designs": 2,
            "nearby_step": 0.1,
            "check_boundary": False,
        },
        "mesh_study.",
    ),
]

PLACED = AT | {"array": {"count": 4, "spacing": "0.5 wavelengths"}}
STEERED = {"beams": {"method": "conventional", "theta_deg": 12}}
IDEAL = PLACED | STEERED | {"array.element": "cosine"}
EXPORTED = PLACED | STEERED | {"array.patterns": "port_{port}.ffd", "array.incident_power": "1 W"}
COUPLED = EXPORTED | {"array.network": "array.s4p"}
CELL = (
    PLACED
    | STEERED
    | {
        "array.element_pattern": "port_2.ffd",
        "array.incident_power": "1 W",
        "array.active_reflection": {"files": "range_scan.txt", "angle_unit": "deg"},
        "array.active_reflection.frequency_unit": "ghz",
        "array.active_reflection.phi": "phi",
    }
)
COLUMNS = {
    "files": "range.csv",
    "use": "replace",
    "theta": "Angle",
    "angle_unit": "deg",
    "port": "Port",
    "polarisation": "Pol",
    "theta_label": "V",
    "phi_label": "H",
    "gain_offset_db": 2,
}
POLAR = {"level": "Level", "level_unit": "amplitude", "phase": "Phase", "phase_unit": "rad"}
ON_A_RANGE = PLACED | STEERED | {"array.accept_failed": "ports"}
MEASURED = ON_A_RANGE | {"array.measured": COLUMNS | POLAR}
ONE_COMPONENT = {
    key: value for key, value in COLUMNS.items() if "pol" not in key and "label" not in key
}
ARRAY = [
    *cases(
        "run",
        IDEAL,
        {"count": 5, "spacing": "30 mm", "element": "isotropic", "cosine_exponent": 2},
        "array.",
    ),
    *cases(
        "run",
        AT
        | STEERED
        | {
            "array": {
                "element": "cosine",
                "positions": [["0 m", "0 m"], ["1 in", "0 m"], ["2 in", "0 m"]],
            }
        },
        {"array.positions": [["0 m", "0 m"], ["1 in", "0 m"], ["60 mm", "0 m"]]},
    ),
    *cases(
        "run",
        COUPLED,
        {
            "patterns": "other_{port}.ffd",
            "network": "other.s4p",
            "incident_power": "2 W",
            "phase_origin": "element",
        },
        "array.",
    ),
    *mended(
        "run",
        EXPORTED | {"array.network": "active.s4p", "array.accept_failed": "passivity"},
        {"array.accept_failed": "ports"},
    ),
    *mended(
        "run",
        EXPORTED | {"array.count": 2, "beams.goal": "gain", "array.ports_per_element": 2},
        {"array.ports_per_element": 1},
    ),
    *cases("run", CELL, {"array.element_pattern": "other_2.ffd"}),
    *cases("run", CELL, {"files": "again_scan.txt", "theta": "tilt"}, "array.active_reflection."),
    *mended("run", CELL, {"phi": "tilt", "frequency_unit": "mhz"}, "array.active_reflection."),
    *cases("run", CELL, {"array.active_reflection.angle_unit": "rad"}),
    *cases(
        "patterns",
        MEASURED,
        {
            "files": "again.csv",
            "theta": "Turned",
            "phi": "Behind",
            "level": "Weaker",
            "level_unit": "power",
            "phase": "Mirrored",
            "phase_unit": "deg",
            "port": "Reversed",
            "polarisation": "Swapped",
            "theta_label": "X",
            "phi_label": "X",
            "phi_deg": 180,
            "theta_sign": -1,
            "theta_offset_deg": 3,
            "step_deg": 6,
            "gain_offset_db": 1,
        },
        "array.measured.",
    ),
    *cases(
        "patterns",
        MEASURED | {"array.measured.theta": "Small"},
        {"array.measured.angle_unit": "rad"},
    ),
    *mended(
        "patterns",
        MEASURED | {"array.measured.frequency": "Tone", "array.measured.frequency_unit": "ghz"},
        {"frequency": "Carrier", "frequency_unit": "mhz"},
        "array.measured.",
    ),
    *cases(
        "patterns",
        ON_A_RANGE | {"array.measured": COLUMNS | {"real": "Real", "imaginary": "Imag"}},
        {"real": "Weaker", "imaginary": "Weaker"},
        "array.measured.",
    ),
    *cases(
        "run", EXPORTED | {"array.measured": COLUMNS | POLAR}, {"array.measured.use": "compare"}
    ),
    *cases(
        "patterns",
        ON_A_RANGE | {"array.measured": ONE_COMPONENT | POLAR | {"files": "one.csv"}},
        {"array.measured.component": "phi"},
    ),
]

FREE = IDEAL | {"array.count": 8, "beams": {"control": "amplitude-phase", "theta_deg": 12}}
QUICK = FREE | {"beams.search.starts": 1}
SHAPE = {"curve": "flat-top", "theta_deg": [5, 35], "ripple_db": 2}
SHAPED = IDEAL | {"beams": {"method": "conventional", "shape": SHAPE}}
PLANE = IDEAL | {"array.count": [4, 4]}
DUAL = EXPORTED | {"array.count": 2, "array.ports_per_element": 2}
DUAL |= {"beams": {"goal": "gain", "theta_deg": 12, "search": {"starts": 1}}}
SWARM = {"method": "pirhadi-swarm", "search": {"population": 6, "iterations": 4, "runs": 1}}
SCATTERED = IDEAL | {"beams.tolerance": {"phase_deg": 5, "trials": 20}}
BEAMS = [
    *cases(
        "run",
        IDEAL,
        {"theta_deg": 20, "field_of_view_deg": 50, "max_sll_db": -20, "failed_elements": [2]},
        "beams.",
    ),
    *cases("run", PLANE, {"phi_deg": 45, "region": "cone"}, "beams."),
    *cases("run", EXPORTED, {"beams.polarisation": "y"}),
    *cases(
        "run",
        COUPLED,
        {"max_reflected_db": -25, "reflected_margin_db": 1, "max_active_reflection_db": -25},
        "beams.",
    ),
    *cases(
        "run",
        QUICK,
        {
            "goal": "gain",
            "control": "phase",
            "phase_bits": 4,
            "amplitude_range_db": 1,
            "max_neighbour_ratio_db": 0.5,
            "max_phase_step_deg": 30,
            "max_gain_loss_db": 0.01,
            "main_lobe.half_width_u": 0.4,
            "main_lobe.half_width_deg": 25,
        },
        "beams.",
    ),
    *cases("run", FREE, {"beams.method": "conventional"}),
    *cases(
        "run",
        QUICK | {"beams.control": "phase"},
        {"symmetric": True, "search.starts": 30},
        "beams.",
    ),
    *cases("run", DUAL, {"beams.max_mode_ratio": 0.2}),
    *cases(
        "run",
        DUAL | {"beams.compare": {}},
        {"methods": "conventional", "max_mode_ratio": 0.2},
        "beams.compare.",
    ),
    *cases(
        "run", QUICK | {"array.count": 4, "beams.theta_deg": [0, 4]}, {"beams.scan_table": True}
    ),
    *cases(
        "run",
        SHAPED,
        {"curve": "cosecant-squared", "theta_deg": [5, 45], "ripple_db": 1},
        "beams.shape.",
    ),
    *cases(
        "run",
        SHAPED | {"beams.shape.curve": "table", "beams.shape.level_db": [0, -3]},
        {"beams.shape.level_db": [0, -6]},
    ),
    *cases(
        "run",
        IDEAL | {"beams.limits": [{"theta_deg": [-60, -20], "max_db": -20}]},
        {"theta_deg": [-80, -60], "max_db": -30},
        "beams.limits.",
    ),
    *cases(
        "run",
        PLANE | {"beams.nulls": [{"theta_deg": 50, "depth_db": 30}]},
        {"theta_deg": 60, "phi_deg": 30, "depth_db": 40, "width_deg": 10},
        "beams.nulls.",
    ),
    *cases(
        "run",
        IDEAL
        | {"beams": SWARM | {"shape": SHAPE, "limits": [{"theta_deg": [-90, -10], "max_db": -20}]}},
        {"population": 12, "iterations": 12, "runs": 4, "region_weights": [1, 50]},
        "beams.search.",
    ),
    *cases(
        "run",
        SCATTERED,
        {"amplitude_db": 1, "phase_deg": 10, "trials": 30, "max_sll_db": -8},
        "beams.tolerance.",
    ),
]

PAIR = IDEAL | {"array.count": 2, "beams": {"method": "conventional", "goal": "gain"}}
PAIR |= {"beams.theta_deg": 12}
FED = PAIR | {"feed.substrate": LAMINATE}
FEED_LIMITS = {
    "max_amplitude_error_db": 0.5,
    "max_phase_error_deg": 3,
    "max_input_match_db": -20,
    "max_sll_db": -10,
}
FED_SHAPE = SHAPED | {"array.count": 2, "feed.substrate": LAMINATE, "band": BAND}
FEED = [
    *cases("run", FED, SUBSTRATE, "feed.substrate."),
    *cases(
        "run",
        FED,
        {"copper": "35 um", "impedance_ohms": 75, "pitch": "60 mm"},
        "feed.",
    ),
    *cases("run", FED | {"beams.theta_deg": [12, 20]}, {"feed.beam": 2}),
    *mended("run", FED | {"feed.min_width": "0.2 mm"}, {"feed.min_width": "4 mm"}),
    *cases("run", FED | {"feed.impedance_ohms": 62}, {"feed.resistors": "E96"}),
    *cases(
        "run",
        FED | {"band": ["5.2 GHz", "6.4 GHz"], "beams.theta_deg": 60},
        {"feed.via_diameter": "1 mm"},
    ),
    *(
        case
        for where in ("feed.centre.", "feed.band.")
        for case in (
            *cases("run", FED | {"band": BAND}, FEED_LIMITS, where),
            *cases("run", FED_SHAPE, {"max_ripple_db": 1}, where),
        )
    ),
]

STRIP = AT | {
    "element": {"antenna": "slot-fed-patch", "tune": []},
    "element.substrate": {"laminate": "RO4003C", "thickness": "0.508 mm"},
    "models.solver": "built-in",
    "board.simulate": False,
}
TREE = PAIR | {"array.spacing": "40 mm", "models.solver": "built-in", "board": {}}
TREE |= {"feed.substrate": {"laminate": "RO4003C", "thickness": "0.508 mm"}}
ON_BOARD = FIXED | LINE | {"array.spacing": "40 mm", "workflow.correction": "superposition"}
BOARD = [
    *cases("files", STRIP, {"title": "Another title"}),
    *cases(
        "files",
        STRIP,
        {
            "connector": "surface-mount",
            "bond_ply": "7628",
            "surface_finish": "OSP",
            "mounting_hole": "2 mm",
            "etch_allowance": "20 um",
            "label": "Mine",
            "min_trace": "0.1 mm",
            "min_gap": "0.1 mm",
            "min_drill": "0.2 mm",
            "min_ring": "0.1 mm",
            "edge_clearance": "0.4 mm",
        },
        "board.",
    ),
    *cases(
        "plan",
        TREE,
        {"feed": "t-junction", "resistor_package": "0603", "mesh": "coarse", "max_rounds": 1},
        "board.",
    ),
    *cases("plan", FIXED | {"board": {}}, {"board.simulate": False}),
    *cases("plan", ON_BOARD | {"array.count": 2, "board.max_sll_db": -10}, {"board.max_runs": 1}),
    *cases(
        "run",
        ON_BOARD | {"board.feed": "separate"},
        {"max_input_match_db": -10, "max_sll_db": -10, "max_pointing_error_deg": 2},
        "board.",
    ),
]

CASES = [*ELEMENT, *MODELS, *WORKFLOW, *ARRAY, *BEAMS, *FEED, *BOARD]
