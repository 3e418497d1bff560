"""The least that `small_project` can be made to cost, for comparing two routes to one result."""

CHEAPEST = {
    "element.tune": ["d2", "v2"],
    # So few that the array is off centre, and a retune follows.
    "element.max_fine_runs": 2,
    "beams.search": {"starts": 2},
}
