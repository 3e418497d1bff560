"""The names of the mesh densities, which every solver of ours shares."""

from solvers.errors import InputError

# Cells per wavelength in the dielectric, nominally. Cells at a metal edge are half as large.
DENSITIES = {"sketch": 5, "coarse": 7, "medium": 12, "draft": 20, "fine": 25, "finest": 40}
DENSITY_RANGE = (4, 200)


def cells_per_wavelength(mesh: str | float) -> float:
    """The density that a name or a number stands for."""
    density = DENSITIES.get(mesh.strip().lower(), 0) if isinstance(mesh, str) else mesh
    low, high = DENSITY_RANGE
    if not low <= density <= high:
        raise InputError(
            f'is "{mesh}", which is no mesh density. Write one of {", ".join(DENSITIES)}, '
            f"or cells per wavelength from {low} to {high}."
        )
    return float(density)


def is_draft_mesh(mesh: str | float) -> bool:
    """Whether it is too coarse to build from."""
    return cells_per_wavelength(mesh) < DENSITIES["fine"]


def mesh_in_words(mesh: str | float) -> str:
    return f'"{mesh}" mesh' if isinstance(mesh, str) else f"density {mesh:g}"
