"""Field files of each layout, and the far-field transform on an exact near field."""

from types import SimpleNamespace

import h5py
import numpy as np
import pytest

from solvers.errors import SimulationError
from solvers.fdtd.mesh.grid import Grid
from solvers.fdtd.post.surface import surface_currents
from solvers.model import PatternGrid
from solvers.near_to_far import radiated_power, transform
from solvers.openems import near_field
from solvers.openems.near_field import read_dump
from solvers.results.responses import unit_vectors
from solvers.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE


def write_dump(path, field, layout):
    with h5py.File(path, "w") as file:
        for name, count in zip("xyz", field.shape[2:], strict=True):
            file[f"Mesh/{name}"] = np.arange(count, dtype="f4")
        for index, values in enumerate(field):
            name = f"FieldData/FD/f{index}"
            if layout == "0.0.35":
                file[f"{name}_real"] = values.real.transpose(0, 3, 2, 1)
                file[f"{name}_imag"] = values.imag.transpose(0, 3, 2, 1)
                continue
            file[name] = values.view([("re", "f4"), ("im", "f4")]) if "pair" in layout else values
            file[name].attrs["d_order"] = np.bytes_("NXYZ") if "pair" in layout else "NXYZ"


def random_field(shape):
    parts = np.random.default_rng(0).normal(size=(2, 2, 3, *shape))
    return (parts[0] + 1j * parts[1]).astype("c8")


# The second shape is the same in either order, so it cannot betray the layout.
@pytest.mark.parametrize("shape", [(4, 1, 5), (4, 1, 4)])
@pytest.mark.parametrize("layout", ["0.0.35", "0.37", "0.37 with named pairs"])
def test_every_layout_gives_the_same_field(tmp_path, layout, shape):
    field = random_field(shape)
    write_dump(tmp_path / "e.h5", field, layout)
    lines, found = read_dump(tmp_path / "e.h5", 2)
    assert tuple(map(len, lines)) == shape
    assert np.array_equal(found, field)


def test_a_missing_cut_off_or_diverged_field_is_an_error(tmp_path):
    path, field = tmp_path / "e.h5", random_field((4, 1, 5))
    with pytest.raises(SimulationError, match="missing or incomplete"):
        read_dump(path, 2)
    write_dump(path, field, "0.37")
    with pytest.raises(SimulationError, match="missing or incomplete"):
        read_dump(path, 3)
    write_dump(path, field * np.nan, "0.0.35")
    with pytest.raises(SimulationError, match="diverged"):
        read_dump(path, 2)


def short_dipole(places, k, moment, place):
    """Its exact E and H at a grid of places, as (frequency, component, x, y, z)."""
    offset = np.stack(np.meshgrid(*places, indexing="ij"), axis=-1) - place
    r = np.linalg.norm(offset, axis=-1, keepdims=True)
    outward, wave, near = (
        offset / r,
        1j * k * np.exp(-1j * k * r) / (4 * np.pi * r),
        1 / (1j * k * r),
    )
    radial = outward * (outward @ moment)[..., None]
    electric = (
        VACUUM_IMPEDANCE * wave * (radial - moment + (3 * radial - moment) * (near + near**2))
    )
    magnetic = wave * (1 + near) * np.cross(moment, outward)
    return [np.moveaxis(each, -1, 0)[None] for each in (electric, magnetic)]


def test_a_tilted_short_dipole_off_the_origin_has_its_exact_far_field(monkeypatch, tmp_path):
    k, moment, place = 2 * np.pi, np.array([0.6, 0.0, 0.8]), np.array([0.1, -0.05, 0.08])
    graded = 0.5 * np.sin(np.linspace(-1.2, 1.2, 81)) / np.sin(1.2)
    grid = Grid((graded,) * 3, (), (), (), (), (), (), ((3, 77),) * 3, 1.0)

    def on_yee_grid(path, places, count, order):
        """E is held half a cell along its own axis, and H half a cell along the other two."""
        magnetic = path.name.startswith("h")
        first = [np.searchsorted(graded, each + 1e-12) - 1 for each in places]
        nodes = [graded[index] for index in first]
        middles = [(graded[index] + graded[index + 1]) / 2 for index in first]
        components = []
        for own in range(3):
            at = [(middles if (axis == own) != magnetic else nodes)[axis] for axis in range(3)]
            components.append(short_dipole(at, k, moment, place)[magnetic][:, own])
        return np.stack(components, axis=1)

    monkeypatch.setattr(near_field, "read_field", on_yee_grid)
    problem = SimpleNamespace(grid=grid, field_frequencies_hz=(SPEED_OF_LIGHT,), is_lossy=False)
    faces = surface_currents(grid, near_field.read_near_field(tmp_path, problem))
    exact_watts = VACUUM_IMPEDANCE * k**2 / (12 * np.pi)
    assert radiated_power(faces, (SPEED_OF_LIGHT,)) == pytest.approx(exact_watts, rel=0.002)
    theta, phi = np.arange(-180, 181, 20.0)[:, None], np.arange(0, 360, 45.0)
    found = transform(faces, PatternGrid((SPEED_OF_LIGHT,), tuple(theta[:, 0]), tuple(phi)))
    scale = (
        -1j * k * VACUUM_IMPEDANCE / (4 * np.pi) * np.exp(1j * k * unit_vectors(theta, phi) @ place)
    )
    for seen, along in (
        (found.e_theta, unit_vectors(theta + 90, phi)),
        (found.e_phi, unit_vectors(90, phi + 90)),
    ):
        assert np.abs(seen[0] / scale - along @ moment).max() < 0.002
