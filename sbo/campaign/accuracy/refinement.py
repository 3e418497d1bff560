"""From a figure's change on other meshes to its error, and the limits that this leaves open."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sbo.campaign.verdict import Checks
from sbo.synthesis import Check
from solvers.densities import DENSITIES, DENSITY_RANGE, cells_per_wavelength
from solvers.units import amplitude_db

# The step from "fine" to "finest". A run then costs about five times as much.
REFINEMENT = 1.6
# Roache's factor of safety where the order is known (doi:10.1115/1.2910291).
SAFETY = 1.25
WAVES = ("s11_db", "match_db", "coupling_db", "reflected_db")


def finer_mesh(mesh: str | float) -> float:
    return min(round(REFINEMENT * cells_per_wavelength(mesh)), DENSITY_RANGE[1])


def coarser_mesh(mesh: str | float) -> float | None:
    """It keeps a bar open where two meshes agree by chance. None where it would say nothing."""
    density = round(cells_per_wavelength(mesh) / REFINEMENT)
    return density if density >= DENSITIES["coarse"] else None


def error_per_change(reported: str | float, other: str | float, order: float | None) -> float:
    """The grid convergence index on the `reported` mesh, for a unit change on the `other`.

    Without a known `order`, the change stands for itself.
    """
    if order is None:
        return 1.0
    ratio = cells_per_wavelength(reported) / cells_per_wavelength(other)
    return SAFETY / abs(1 - ratio**order)


def error_of(figure: str, change: float, per_change: float) -> float:
    """In the figure's unit. `change` leads from the reported value to the other mesh's."""
    if not figure.endswith(WAVES):
        return per_change * abs(change)
    # A wave converges as an amplitude. Near a null, its decibels follow no order.
    return max(abs(change), float(amplitude_db(1 + per_change * abs(10 ** (change / 20) - 1))))


def open_limits(
    reported: Checks, repeats: Sequence[tuple[float, Sequence[Check]]]
) -> Iterator[str]:
    """A sentence for each limit that lies inside the error bar of its figure.

    Each repeat has its error per change, and the same checks on its mesh.
    """
    for n, (subject, check) in enumerate(reported):
        error = max(
            error_of(check.name, again[n].reached - check.reached, factor)
            for factor, again in repeats
        )
        if abs(check.excess) < error:
            unit = f" {check.unit}".rstrip()
            yield (
                f"{subject}: the limit of {check.limit:.4g}{unit} on {check.name} lies inside the "
                f"error bar of {check.reached:.4g} ± {error:.2g}{unit}."
            )
