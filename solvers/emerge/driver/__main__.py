"""Solve job.json in the working folder, and write answer.npz. It runs in EMerge's environment.

Lengths are in the job's own unit, and admittances are in units of free space's.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from elements import Factors
from meshing import make_mesh
from sweep import sweep
from system import System


def say(text: str) -> None:
    print(f"{time.process_time():.1f} s: {text}", flush=True)


def solve(job: dict[str, Any]) -> dict[str, Any]:
    say("meshing")
    mesh = make_mesh(job)
    say("assembling")
    system = System(job, mesh)
    elements, wavenumbers, cells = system.elements, system.wavenumbers, len(system.permittivity)
    say(f"solving for {len(system.free)} unknowns on {cells} tetrahedra")
    points = np.load("points.npy").T
    homes = elements.locate(points)
    if (homes < 0).any():
        raise ArithmeticError("the mesh has a void")
    matrices = [term.matrix for term in system.terms]
    coefficients = np.transpose([term.coefficient for term in system.terms])
    answers = sweep(
        matrices, coefficients, system.sources, 2j * wavenumbers, Factors, job["fields"]
    )
    scattering, fields, heat = [], [], []
    for index, (waves, solution) in enumerate(answers):
        scattering.append(waves - np.eye(len(waves)))
        if solution is not None:
            # For 1 √W incident, as an rms field over the root of free space's impedance.
            solution = 2j * wavenumbers[index] * solution
            heat.append(system.heat(solution, index))
            whole = np.zeros((solution.shape[1], elements.space.n_field), complex)
            whole[:, system.free] = solution.T
            sampled = [elements.field_and_curl(each, points, homes) for each in whole]
            fields.append(np.array(sampled, np.complex64))
    say("done")
    return {"scattering": scattering, "fields": fields, "heat": heat, "cells": cells}


if __name__ == "__main__":
    try:
        np.savez("answer.npz", **solve(json.loads(Path("job.json").read_text())))
    except MemoryError:
        sys.exit("out of memory: use a coarser mesh, fewer elements or a larger machine")
