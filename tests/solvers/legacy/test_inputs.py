"""The frozen mesher gives the addresses that commit e031a5c gave."""

import pytest

import solvers
from solvers.cache.entry import address_of


def addresses(structure, solver, **outputs):
    waves = (1,) * len(structure.ports)
    request = solvers.Request("x", {}, structure, waves, (structure.frequency_hz,), **outputs)
    return [address_of(each.canonical_input(request)) for each in solver.earlier_solvers(request)]


def test_a_mesh_that_followed_the_hashes_of_its_process_is_found_in_any_other():
    """Two rods end at one height. The release gave either address, by chance."""
    ptfe, top, rim = solvers.Material("PTFE", 2.2), 1.5e-3, (-0.022, 0.022)
    parts = [
        solvers.Sheet.rectangle("patch", (-3e-3, 3e-3), (-2e-3, 2e-3), top),
        solvers.Cylinder((-7e-3, -7e-3, top), (-7e-3, -7e-3, 4e-3), 1e-4, ptfe),
        solvers.Cylinder((9e-3, -9e-3, top), (9e-3, -9e-3, 4e-3), 1e-4),
        solvers.Port((-3e-3, -2e-3, 0), (-3e-3, 2e-3, top)),
    ]
    layers = solvers.Ground(0), solvers.Laminate(ptfe, (0, top))
    structure = solvers.Structure(5.8e9, parts, layers, (rim, rim))
    stored = {
        "1c23d81e204c09c5e2df22fd7f87feb437abfdcf450f269522dcc29325a759c5",
        "93070f78506cd163607c035d404ca3875060d98be25041a91bbeacb6ad787e94",
    }
    assert stored <= set(addresses(structure, solvers.OpenEMS(12, crowded_edges=True)))


def test_lumped_parts_and_a_dielectric_rod_keep_their_address():
    ends = [((0, 0, z), (0, 0, z + 1e-3)) for z in (1e-3, 2e-3, 3e-3)]
    parts = [
        solvers.Conductor((0, 0, -6e-3), (0, 0, -1e-3)),
        solvers.Port((0, 0, -1e-3), (0, 0, 1e-3)),
        solvers.Resistor(*ends[0], "z", 10),
        solvers.Capacitor(*ends[1], "z", 1e-12, 100),
        solvers.Inductor(*ends[2], "z", 1e-9, 50),
        solvers.Conductor((0, 0, 4e-3), (0, 0, 7e-3)),
        solvers.Cylinder((6e-3, 0, 0), (6e-3, 0, 4e-3), 2e-3, solvers.Material("rod", 9.8, 1e-3)),
    ]
    structure, cut = solvers.Structure(10e9, parts), solvers.PatternGrid((13e9,), (0, 90), (0,))
    assert addresses(structure, solvers.OpenEMS("draft", boundary="pml"), pattern=cut)[0] == (
        "31fcab1025ab57f3411f12c0e20d568675bfb4ff6f93e5ff268442d57f9a0314"
    )


@pytest.mark.parametrize("solver", [solvers.OpenEMS("sketch"), solvers.EMerge("sketch")])
def test_a_drawing_with_a_later_part_or_field_gets_no_earlier_run(solver):
    arms = [solvers.Cylinder((0, 0, z), (0, 0, 7 * z), 2e-4) for z in (1e-3, -1e-3)]
    dipole = [*arms, solvers.Port((-1e-4, 0, -1e-3), (1e-4, 0, 1e-3))]
    corners = (2e-3, 0, 0), (4e-3, 2e-3, 2e-3)
    block = solvers.Dielectric(*corners, solvers.Material("FR-4", 4.3, 0.02))
    assert addresses(solvers.Structure(10e9, [*dipole, block]), solver)
    for later in (
        solvers.Resistor(*corners, "slanted", 50),
        solvers.Prism(((2e-3, 0), (4e-3, 0), (4e-3, 2e-3)), (0, 2e-3)),
        solvers.Dielectric(*corners, solvers.Material("FR-4", 4.3, 0.02, frequency_hz=1e9)),
    ):
        assert not addresses(solvers.Structure(10e9, [*dipole, later]), solver)
