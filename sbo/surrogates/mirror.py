"""The run that a symmetric structure would give for the mirrored excitation."""

from dataclasses import replace

import numpy as np

from sbo.surrogates.secant import field_of
from solvers.model import Cost, Response


def mirrored(run: Response, images: list[tuple[int, int]], axis: int) -> Response:
    """The image of `run` across x = 0 or y = 0. `images` gives each port's image and sign.

    The field lies on a cut at φ = 0 with symmetric θ, or on a grid that is symmetric in φ.
    """
    partners, signs = np.array(images).T
    field = field_of(run)
    if len(field.phi_deg) == 1 and axis == 0:
        e_theta, e_phi = -field.e_theta[:, ::-1], field.e_phi[:, ::-1]
    else:
        wanted = (180 if axis == 0 else 0) - field.phi_deg
        gaps = (wanted[:, None] - field.phi_deg + 180) % 360 - 180
        columns = np.argmin(np.abs(gaps), axis=1)
        e_theta, e_phi = field.e_theta[:, :, columns], -field.e_phi[:, :, columns]
    return Response(
        run.frequencies_hz,
        run.incident[:, partners] * signs,
        run.reflected[:, partners] * signs,
        replace(field, e_theta=e_theta, e_phi=e_phi),
        Cost(),
    )
