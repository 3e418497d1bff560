"""The least that `small_project` can be made to cost, for comparing two routes to one result."""

CHEAPEST = {
    "element.tune": ["d2", "v2"],
    # So few runs from so far away leave the array off centre, and a retune follows.
    "element.dimensions": {"d2": "7.3 mm"},
    "element.max_fine_runs": 2,
    "beams.search": {"starts": 2},
}
