"""Prisms, polyhedra, their sections, and parts that are turned or mirrored."""

import struct

import numpy as np
import pytest
import shapely
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from benchmarks.solid_shapes import MM, hull
from solvers import (
    Conductor,
    Cylinder,
    Dielectric,
    InputError,
    Laminate,
    Material,
    Polyhedron,
    Port,
    Prism,
    Sheet,
    Structure,
)
from solvers.structure import MicrostripPort
from solvers.structure.checks import checked_structure
from solvers.structure.sections import section

PTFE = Material("PTFE", 2.1)
PORT = Port((0, 0, 0), (0, 0, MM))
ELL = tuple((u * MM, v * MM) for u, v in ((0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)))
SEEDED = settings(max_examples=15, deadline=None, derandomize=True)


def cube(low, high):
    return hull(MM * np.array(np.meshgrid(*[[low, high]] * 3), dtype=float).reshape(3, -1).T)


def joined(one, other, flip=False):
    faces = np.array(other.triangles)[:, :: -1 if flip else 1] + len(one.vertices)
    return Polyhedron(one.vertices + other.vertices, np.vstack([one.triangles, faces]))


def sliced_volume(solid, axis, count=200):
    low, high = solid.span(axis)
    step = (high - low) / count
    shapes = [section(solid, axis, low + (n + 0.5) * step) for n in range(count)]
    assert shapely.is_valid(shapes).all()
    return shapely.area(shapes).sum() * step


@SEEDED
@given(st.integers(0, 1000), st.integers(0, 2))
def test_sections_add_up_to_the_volume_of_a_convex_hull(seed, axis):
    points = np.random.default_rng(seed).normal(size=(30, 3)) * MM
    assert sliced_volume(hull(points), axis) == pytest.approx(ConvexHull(points).volume, rel=1e-3)


@SEEDED
@given(st.sampled_from("xyz"), st.sampled_from("xyz"), st.integers(-180, 180), st.booleans())
def test_a_solid_keeps_its_volume_however_it_is_turned(along, about, degrees, mirror):
    solids = {
        Prism(ELL, (MM, 3 * MM), along, PTFE): 12,
        Dielectric((0, 0, 0), (MM, 2 * MM, 3 * MM), PTFE): 6,
        Cylinder((0, 0, 0), (0, 2 * MM, 0), MM, PTFE): 2 * np.pi,
    }
    for solid, volume in solids.items():
        moved = solid.turned(degrees, about, (MM, 0, 2 * MM))
        moved = moved.mirrored("y", MM) if mirror else moved
        checked_structure(Structure(1e9, (moved, PORT)))
        assert moved.material == PTFE
        assert sliced_volume(moved, 0, 60) == pytest.approx(volume * MM**3, rel=0.02)


@pytest.mark.parametrize(
    ("level", "area"), [(-1e-5, 0), (-1e-7, 8), (0, 8), (0.5, 8), (1, 8), (1.01, 2), (3, 2)]
)
def test_a_level_on_a_face_gives_that_face(level, area):
    assert section(Prism(ELL, (0, 2 * MM)), 1, level * MM).area == pytest.approx(area * MM**2)


def test_a_hollow_mesh_has_a_hole_and_bodies_that_overlap_are_joined():
    hollow = joined(cube(0, 4), cube(1, 3), flip=True)
    assert [section(hollow, 2, z * MM).area / MM**2 for z in (1, 2)] == pytest.approx([16, 12])
    assert section(joined(cube(0, 2), cube(1, 3)), 0, 1.5 * MM).area == pytest.approx(7 * MM**2)


def test_turns_are_anticlockwise_and_right_angles_keep_the_kind_of_part():
    block = Conductor((MM, 0, 0), (2 * MM, MM, 3 * MM))
    assert block.turned(90) == Conductor((0, MM, 0), (-MM, 2 * MM, 3 * MM))
    assert block.turned(90, "x").span(1) == (-3 * MM, 0)
    assert block.turned(90, "y").span(0) == (0, 3 * MM)
    assert isinstance(block.turned(30), Prism)
    assert isinstance(block.turned(30).turned(30, "x"), Polyhedron)
    upright = Sheet("top", ELL, MM).turned(90, "x")
    assert (upright.normal, upright.elevation, upright.span(2)) == ("y", -MM, (0, 3 * MM))
    assert PORT.turned(90, "y") == Port((0, 0, 0), (MM, 0, 0), "x")
    strip = MicrostripPort((0, 0, 0), (0, MM, MM), along="x", length=5 * MM).turned(-90)
    assert (strip.along, strip.reference_plane) == ("y", -5 * MM)


def test_a_tilted_layer_keeps_its_holes():
    metal = Sheet.rectangle("top", (0, 4 * MM), (0, 4 * MM), 0)
    hole = Sheet.rectangle("top", (MM, 2 * MM), (MM, 3 * MM), 0, hole=True)
    structure = Structure(1e9, (metal, hole))
    [plate] = structure.turned(20, "x").parts
    assert plate.surface.fault() is None
    assert plate.surface.volume == pytest.approx(14 * MM**2 * structure.metal.thickness, rel=1e-6)
    with pytest.raises(InputError, match="cannot be tilted alone"):
        hole.turned(20, "x")


def test_solids_are_painted_in_order_but_a_dielectric_rod_replaces_any_block():
    rod = Cylinder((0, 0, 0), (0, 0, MM), MM, PTFE)
    block, metal = Dielectric((0, 0, 0), (MM, MM, MM), PTFE), Conductor((0, 0, 0), (MM, MM, MM))
    flat, prism = Conductor((0, 0, 0), (MM, MM, 0)), Prism(ELL, (0, MM))
    parts = rod, metal, flat, block, PORT, prism
    structure = Structure(1e9, parts, (Laminate(PTFE, (-MM, 0)),), ((0, MM), (0, MM)))
    assert structure.solids == (structure.dielectrics[0], metal, block, rod, prism)
    assert metal.material is None


CORNERS, FACES = cube(0, 1).vertices, cube(0, 1).triangles


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (Polyhedron(CORNERS, FACES[1:]), r"is open: .* edge from \(.*\) mm"),
        (Polyhedron(CORNERS, (FACES[0][::-1], *FACES[1:])), "face opposite ways"),
        (Polyhedron(CORNERS, np.array(FACES)[:, ::-1]), "inside out"),
        (Polyhedron(CORNERS, np.array(FACES) + 1), "corner 8 .* from 0 to 7"),
        (Polyhedron(np.array(CORNERS) * (1, 1, 0), FACES), "no volume"),
        (Polyhedron([[0, 0], [1]], FACES), "as its vertices"),
        (Polyhedron(CORNERS, None), "needs 4 to 200,000 triangles"),
        (Polyhedron(CORNERS, FACES, "PTFE"), "needs a Material"),
        (Prism(((0, 0), (MM, MM), (MM, 0), (0, MM)), (0, MM)), r"itself at \(0.5, 0.5\) mm"),
        (Prism(ELL, (MM, MM)), "no thickness"),
        (Prism(ELL, MM), "as its extent"),
        (Prism(ELL, (0, MM), "w"), "as its axis"),
        (Prism(ELL, (0, MM), material=Material("a", 2, frequency_hz=10)), "in hertz"),
    ],
)
def test_a_faulty_solid_is_refused_by_its_number(part, message):
    with pytest.raises(InputError, match=f"part 2 .*{message}"):
        checked_structure(Structure(1e9, (PORT, part)))


def stl_text(corners):
    facets = "".join(
        "facet normal 0 0 0\n outer loop\n"
        + "".join(f"  vertex {x:e} {y:e} {z:e}\n" for x, y, z in facet)
        + " endloop\nendfacet\n"
        for facet in corners
    )
    return f"solid part\n{facets}endsolid part\n"


def stl_binary(corners):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *facet.ravel(), 0) for facet in corners)
    return b"solid, but binary".ljust(80) + struct.pack("<I", len(corners)) + facets


def test_an_stl_file_gives_the_same_solid_however_it_was_saved(tmp_path):
    corners, path = cube(0, 1.6).surface.corners / MM, tmp_path / "case.stl"
    text, found = stl_text(corners), set()
    windows = text.upper().replace("\n", "\r\n").encode("utf-8-sig")
    for data in (text.encode(), windows, text.encode("utf-16"), stl_binary(corners)):
        path.write_bytes(data)
        found.add(Polyhedron.from_stl(path, "mm", PTFE))
    [solid] = found
    assert (solid.span(2), len(solid.vertices)) == ((0, 1.6e-3), 8)
    assert Polyhedron.from_stl(path, "in").span(0)[1] == pytest.approx(1.6 * 0.0254)
    for data, unit, message in (
        (text.encode(), None, "holds no unit"),
        (stl_binary(corners)[:-60], "mm", "not a whole STL"),
        (stl_binary(corners[1:]), "mm", "is open"),
        (text.replace("vertex", "vertex x", 1).encode(), "mm", "line 4"),
    ):
        path.write_bytes(data)
        with pytest.raises(InputError, match=f"case.stl.*{message}"):
            Polyhedron.from_stl(path, unit)


def test_the_permittivity_is_that_of_scikit_rf():
    band = skrf.Frequency(0.1, 40, 9, "GHz")
    line = skrf.media.MLine(band, w=MM, h=MM, ep_r=4.4, tand=0.02, f_epr_tand=2e9)
    fr4 = Material("FR-4", 4.4, 0.02, frequency_hz=2e9)
    assert fr4.permittivity_at(band.f, 9e9) == pytest.approx(line.ep_r_f)
    assert Material("FR-4", 4.4, 0.02).permittivity_at(band.f, 2e9) == pytest.approx(line.ep_r_f)
    assert fr4.at(2e9) == Material("FR-4", 4.4, 0.02)
