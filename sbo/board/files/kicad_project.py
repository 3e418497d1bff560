"""The KiCad project file, which holds the design rules."""

import json

from sbo.board.files.names import mm
from sbo.board.rules import DesignRules


def kicad_project(rules: DesignRules) -> str:
    via = mm(rules.drill + 2 * rules.ring)
    limits = {
        "allow_blind_buried_vias": True,
        "min_clearance": mm(rules.gap),
        "min_copper_edge_clearance": mm(rules.edge),
        "min_hole_clearance": mm(rules.gap),
        "min_hole_to_hole": mm(2 * rules.ring),
        "min_through_hole_diameter": mm(rules.drill),
        "min_track_width": mm(rules.trace),
        "min_via_annular_width": mm(rules.ring),
        "min_via_diameter": via,
    }
    default_class = {
        "name": "Default",
        "clearance": mm(rules.gap),
        "track_width": mm(rules.trace),
        "via_diameter": via,
        "via_drill": mm(rules.drill),
    }
    # One wide opening in the mask bares several nets, and is meant to. A loose zone is an open.
    severities = {"solder_mask_bridge": "ignore", "isolated_copper": "error"}
    settings = {"meta": {"version": 2}, "rules": limits, "rule_severities": severities}
    project = {
        "board": {"design_settings": settings},
        "meta": {"filename": "board.kicad_pro", "version": 1},
        "net_settings": {"classes": [default_class], "meta": {"version": 2}},
    }
    return json.dumps(project, indent=2) + "\n"
